"""A process's workers: some that solve, each with a warm solver process, and one for the rest."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, LiteralString

import structlog
from procrastinate import App, JobContext, PsycopgConnector
from procrastinate.connector import Notify
from psycopg import AsyncConnection
from psycopg_pool import AsyncConnectionPool

from app.jobs.queue import DELIVER, SOLVE
from app.jobs.supervisor import Supervisor, Ticket
from app.jobs.upkeep import forget_old
from app.jobs.webhooks import WebhookSender
from app.settings import Settings
from app.store import workers
from app.store.database import OUTAGE, Database
from app.store.notifications import WORKERS, Listener
from app.store.tables import new_id

log = structlog.get_logger()

# A notification can be missed, and a delivery that falls due sends none.
_POLL_S = 0.25
_DELIVERIES_AT_ONCE = 8

Task = Callable[..., Awaitable[None]]


class _Connector(PsycopgConnector):
    """Hears of new tickets through the process's listener, and so needs no connection for that."""

    def __init__(self, listener: Listener) -> None:
        super().__init__()
        self._listener = listener
        self._failure: Exception | None = None

    async def execute_query_async(self, query: LiteralString, **arguments: Any) -> None:
        try:
            await super().execute_query_async(query, **arguments)
        except Exception as error:
            # A ticket that could not be given up would stay with this worker for good, so it must end.
            self._failure = error
            self._listener.wake(WORKERS)
            raise

    async def listen_notify(self, on_notification: Notify, channels: Iterable[str]) -> None:
        with self._listener.subscribe(WORKERS) as news:
            while self._failure is None:
                await on_notification(channel=WORKERS, payload='{"type": "job_inserted"}')
                await news.wait()
                news.clear()
        raise self._failure


class Workers:
    def __init__(self, settings: Settings, database: Database, listener: Listener) -> None:
        self._settings, self._database, self._listener = settings, database, listener
        self._supervisors = [Supervisor(settings, database, listener) for _ in range(settings.workers)]

    @property
    def warm(self) -> bool:
        return all(supervisor.solver.has_been_warm for supervisor in self._supervisors)

    async def run(self) -> None:
        """Until cancelled, whatever happens to the database or the solvers."""
        if not self._supervisors:
            return
        async with self._pool() as pool, asyncio.TaskGroup() as tasks:
            for supervisor in self._supervisors:
                tasks.create_task(self._solve(pool, supervisor))
            tasks.create_task(self._deliver(pool))
            tasks.create_task(self._keep_reporting())

    async def _keep_reporting(self) -> None:
        """procrastinate's own list does not tell a worker that solves from one that delivers."""
        process_id = new_id()

        def report() -> None:
            with suppress(*OUTAGE), self._database.begin() as session:
                workers.report(session, process_id, sum(it.solver.ready for it in self._supervisors))

        while True:
            await asyncio.to_thread(report)
            await asyncio.sleep(self._settings.worker_timeout_s / 5)

    async def _solve(self, pool: AsyncConnectionPool, supervisor: Supervisor) -> None:
        solver, busy = supervisor.solver, asyncio.Lock()

        async def solve(context: JobContext, job_id: str, time_limit_s: float, spent_s: float = 0) -> None:
            async with busy:
                if solver.alive and context.job.id:
                    await supervisor.run_attempt(Ticket(context.job.id, job_id, time_limit_s, spent_s))
            if not solver.alive:
                # Keep the worker's one place taken until it is stopped, so that it takes no job while cold.
                await asyncio.Future()

        try:
            while True:
                await solver.warm()
                async with asyncio.TaskGroup() as tasks:
                    working = tasks.create_task(self._work(pool, SOLVE, solve, concurrency=1))
                    await solver.ended()
                    async with busy:
                        working.cancel()
        finally:
            await solver.kill()

    async def _deliver(self, pool: AsyncConnectionPool) -> None:
        sender = WebhookSender(self._settings, self._database)

        async def deliver(_: JobContext, job_id: str, attempt: int) -> None:
            await sender.deliver(job_id, attempt)

        await self._work(pool, DELIVER, deliver, concurrency=_DELIVERIES_AT_ONCE)

    async def _work(self, pool: AsyncConnectionPool, queue: str, task: Task, concurrency: int) -> None:
        """procrastinate's worker ends, with or without an error, when the database goes. Start another."""
        this = asyncio.current_task()
        while this and not this.cancelling():
            app, cause = self._app(queue, task), None
            try:
                async with app.open_async(pool):
                    await self._run_worker(app, queue, concurrency)
            except Exception as error:
                cause = repr(error.__cause__ or error)
            if not this.cancelling():
                log.warning("worker_reconnecting", queue=queue, cause=cause)
                await asyncio.sleep(0.5)

    def _app(self, queue: str, task: Task) -> App:
        app = App(connector=_Connector(self._listener))
        app.task(name=queue, queue=queue, pass_context=True)(task)

        # Every worker needs a periodic task: without one, procrastinate misses the death of its heartbeat.
        @app.periodic(cron="*/10 * * * *")
        @app.task(name="forget_old", queue=DELIVER)
        def retention(timestamp: int) -> None:
            with self._database.begin() as session:
                forget_old(session, self._settings.retention_days)

        return app

    def _pool(self) -> AsyncConnectionPool:
        """One connection for all the workers' tickets and heartbeats, which no request can keep from them."""
        return AsyncConnectionPool(
            self._database.conninfo,
            min_size=1,
            max_size=1,
            timeout=2,
            # The pool's waits between tries keep growing. After this long, they start anew.
            reconnect_timeout=1,
            open=False,
            configure=_hurry,
        )

    async def _run_worker(self, app: App, queue: str, concurrency: int) -> None:
        await app.run_worker_async(
            queues=[queue],
            concurrency=concurrency,
            delete_jobs="always",
            install_signal_handlers=False,
            fetch_job_polling_interval=_POLL_S,
            update_heartbeat_interval=self._settings.worker_timeout_s / 5,
            # It is `recovery` that judges a worker lost. This only says when its row is forgotten.
            stalled_worker_timeout=24 * 3600,
            # Heartbeats stop when a shutdown begins, so a running job is handed back at once.
            shutdown_graceful_timeout=0,
        )


async def _hurry(connection: AsyncConnection) -> None:
    """The taking of a ticket need not wait for the disk: if it is lost, the ticket is taken again."""
    await connection.set_autocommit(True)
    await connection.execute("SET synchronous_commit = off")
