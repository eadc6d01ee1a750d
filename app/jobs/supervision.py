"""A worker's watch over one attempt: it passes on stops, makes way for live jobs, and deals with crashes."""

import asyncio
import time
from contextlib import suppress
from math import inf
from typing import Literal

import structlog
from sqlalchemy import text

from app.jobs import lifecycle
from app.jobs.documents import JobError
from app.jobs.recorder import PATIENCE_S
from app.jobs.solver_process import SolverProcess
from app.settings import Settings
from app.store.database import OUTAGE, Database
from app.store.notifications import WORKERS, Listener

log = structlog.get_logger()

# How long a solver may take to obey a stop, and how far it may overrun its time limit, before it is killed.
_OBEY_S = PATIENCE_S + 2
_OVERRUN_S = 30
# Time for an idle worker to take a new live job, before a study makes way for it.
_PICK_UP_S = 0.05

_STANDING = text("""
    SELECT stop_requested, priority = 'study' AND EXISTS (
        SELECT FROM jobs AS other JOIN procrastinate_jobs AS ticket ON ticket.id = other.ticket
        WHERE other.finished_at IS NULL AND other.priority = 'live' AND ticket.status = 'todo'
    ) FROM jobs WHERE id = :job AND ticket = :ticket AND finished_at IS NULL
""")

Cause = Literal["stop", "suspend", "overdue", "memory"]
_KILLED_FOR: dict[Cause, JobError] = {
    "overdue": JobError(code="solver_overdue", message="The solver ran far past its time limit."),
    "memory": JobError(code="solver_crashed", message="The solver took more memory than it is allowed."),
}


class Supervisor:
    def __init__(self, settings: Settings, database: Database, listener: Listener) -> None:
        self._settings, self._database, self._listener = settings, database, listener
        self.solver = SolverProcess(database.conninfo)

    async def run_attempt(self, job_id: str, ticket: int, time_limit_s: float) -> None:
        """Cancelling it, at a shutdown or when the database goes, hands the job back with its best plan."""
        self.solver.send(job_id=job_id, ticket=ticket)
        reply = asyncio.create_task(self.solver.reply())
        watch = asyncio.create_task(self._watch(job_id, ticket, time_limit_s))
        cause: Cause = "suspend"
        try:
            await asyncio.wait([reply, watch], return_when=asyncio.FIRST_COMPLETED)
            cause = watch.result() if watch.done() else cause
        finally:
            watch.cancel()
            await self._conclude(job_id, ticket, reply, cause)

    async def _watch(self, job_id: str, ticket: int, time_limit_s: float) -> Cause:
        deadline = time.monotonic() + time_limit_s + _OVERRUN_S
        with self._listener.subscribe(WORKERS) as news:
            while time.monotonic() < deadline:
                await news.changed(0.5)
                await asyncio.sleep(_PICK_UP_S)
                # Watched from here, since a process whose own allocations are refused may hang.
                if self.solver.memory_mb() > (self._settings.solver_memory_mb or inf):
                    return "memory"
                with suppress(*OUTAGE):
                    if cause := await asyncio.to_thread(self._cause_to_end, job_id, ticket):
                        return cause
        return "overdue"

    def _cause_to_end(self, job_id: str, ticket: int) -> Cause | None:
        with self._database.begin() as session:
            standing = session.execute(_STANDING, {"job": job_id, "ticket": ticket}).first()
        stop, make_way = standing or (True, False)
        return "stop" if stop else "suspend" if make_way else None

    async def _conclude(
        self, job_id: str, ticket: int, reply: asyncio.Task[str | None], cause: Cause
    ) -> None:
        if not reply.done() and cause != "memory":
            self.solver.send(suspend=cause == "suspend")
            await asyncio.wait([reply], timeout=_OBEY_S)
        if not reply.done():
            await self.solver.kill()
            await reply
            error = _KILLED_FOR.get(cause)
        elif crash := reply.result():
            error = JobError(code="solver_crashed", message=f"The solver {crash}.")
        else:
            return
        log.error("solver_lost", job_id=job_id, cause=error.message if error else "It did not obey a stop.")
        # Without the database, the job is left to be found when that is back.
        with suppress(*OUTAGE):
            await asyncio.to_thread(self._hand_back, job_id, ticket, error)

    def _hand_back(self, job_id: str, ticket: int, error: JobError | None) -> None:
        with self._database.begin() as session:
            if job := lifecycle.held(session, job_id, ticket):
                lifecycle.hand_back(session, job, error, self._settings.max_failures)
