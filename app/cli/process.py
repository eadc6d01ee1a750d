"""Running the service's parts in one process, until a signal says to stop."""

import asyncio
import gc
import resource
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import structlog
import uvloop

from app.jobs.upkeep import keep_recovering
from app.jobs.workers import Workers
from app.logs import configure_logs
from app.settings import Settings
from app.store.connect import migrated_database
from app.store.database import Database
from app.store.notifications import Listener

log = structlog.get_logger()


class Process:
    """What both `serve` and `worker` run: the listener, the recovery, and the workers that are asked for."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings, self.database = settings, database
        self.listener = Listener(database.conninfo)
        self.workers = Workers(settings, database, self.listener)
        self.stopping = asyncio.Event()

    def run(self, main: Callable[[], Coroutine[Any, Any, object]]) -> None:
        """`main` is to return soon after `stopping` is set."""
        # What was imported stays, so the collector need not walk it during a request.
        gc.freeze()
        # An import makes a million objects and no cycles, so collecting after every 700 only slows it.
        gc.set_threshold(20_000)
        _allow_all_file_handles()
        uvloop.run(self._run(main))

    async def _run(self, main: Callable[[], Coroutine[Any, Any, object]]) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self.stopping.set)
        async with asyncio.TaskGroup() as tasks:
            parts = (self.listener.run(), keep_recovering(self.database, self.settings), self.workers.run())
            background = [tasks.create_task(part) for part in parts]
            tasks.create_task(main())
            await self.stopping.wait()
            log.info("stopping")
            for task in background:
                task.cancel()


def _allow_all_file_handles() -> None:
    """Each long poll and stream holds one, and the usual soft limit is only 1,024."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def run_worker(settings: Settings) -> None:
    configure_logs(settings)
    with migrated_database(settings, "join") as database:
        process = Process(settings, database)
        process.run(process.stopping.wait)
