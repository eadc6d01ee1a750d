"""A process's workers: some that solve, each with a warm solver process, and one for the rest."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog
from procrastinate import App, JobContext, PsycopgConnector
from psycopg import AsyncConnection
from psycopg_pool import AsyncConnectionPool

from app.jobs.queue import DELIVER, SOLVE
from app.jobs.supervisor import Supervisor
from app.jobs.upkeep import forget_old
from app.jobs.webhooks import WebhookSender
from app.settings import Settings
from app.store.database import Database
from app.store.notifications import Listener

log = structlog.get_logger()

# A notification can be missed, and a delivery that falls due sends none.
_POLL_S = 0.25
_DELIVERIES_AT_ONCE = 8

Task = Callable[..., Awaitable[None]]


class Workers:
    def __init__(self, settings: Settings, database: Database, listener: Listener) -> None:
        self._settings, self._database = settings, database
        self._supervisors = [Supervisor(settings, database, listener) for _ in range(settings.workers)]

    @property
    def warm(self) -> bool:
        return all(supervisor.solver.has_been_warm for supervisor in self._supervisors)

    async def run(self) -> None:
        """Until cancelled, whatever happens to the database or the solvers."""
        async with asyncio.TaskGroup() as tasks:
            for supervisor in self._supervisors:
                tasks.create_task(self._solve(supervisor))
            if self._supervisors:
                tasks.create_task(self._deliver())

    async def _solve(self, supervisor: Supervisor) -> None:
        solver, busy = supervisor.solver, asyncio.Lock()

        async def solve(context: JobContext, job_id: str, time_limit_s: float) -> None:
            async with busy:
                if solver.alive and context.job.id:
                    await supervisor.run_attempt(job_id, context.job.id, time_limit_s)
            if not solver.alive:
                # Keep the worker's one place taken until it is stopped, so that it takes no job while cold.
                await asyncio.Future()

        try:
            while True:
                await solver.warm()
                async with asyncio.TaskGroup() as tasks:
                    working = tasks.create_task(self._work(SOLVE, solve, concurrency=1))
                    await solver.ended()
                    async with busy:
                        working.cancel()
        finally:
            await solver.kill()

    async def _deliver(self) -> None:
        sender = WebhookSender(self._settings, self._database)

        async def deliver(_: JobContext, job_id: str, attempt: int) -> None:
            await sender.deliver(job_id, attempt)

        await self._work(DELIVER, deliver, concurrency=_DELIVERIES_AT_ONCE)

    async def _work(self, queue: str, task: Task, concurrency: int) -> None:
        """procrastinate's worker ends, with or without an error, when the database goes. Start another."""
        this = asyncio.current_task()
        while this and not this.cancelling():
            app, cause = self._app(queue, task), None
            try:
                async with self._pool() as pool, app.open_async(pool):
                    await pool.wait(timeout=2)
                    await self._run_worker(app, queue, concurrency)
            except Exception as error:
                cause = repr(error.__cause__ or error)
            if not this.cancelling():
                log.warning("worker_reconnecting", queue=queue, cause=cause)
                await asyncio.sleep(0.5)

    def _app(self, queue: str, task: Task) -> App:
        app = App(connector=PsycopgConnector())
        app.task(name=queue, queue=queue, pass_context=True)(task)

        # Every worker needs a periodic task: without one, procrastinate misses the death of its heartbeat.
        @app.periodic(cron="*/10 * * * *")
        @app.task(name="forget_old", queue=DELIVER)
        def retention(timestamp: int) -> None:
            with self._database.begin() as session:
                forget_old(session, self._settings.retention_days)

        return app

    def _pool(self) -> AsyncConnectionPool:
        return AsyncConnectionPool(
            self._database.conninfo, min_size=1, max_size=2, timeout=2, open=False, configure=_hurry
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
