"""A worker's solver process, whose crash costs one attempt and nothing else, and the watch over it.

The supervisor passes on stops, makes way for jobs of a higher rank, and deals with crashes.
"""

import asyncio
import json
import os
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from typing import Literal

import psutil
import structlog

from app.jobs import lifecycle, queue
from app.jobs.documents import JobError
from app.jobs.rank import rank
from app.jobs.recorder import PATIENCE_S
from app.settings import Settings
from app.store import jobs
from app.store.database import OUTAGE, Database
from app.store.notifications import WORKERS, Listener

log = structlog.get_logger()

_LONGEST_PAUSE_S = 30

# A small job spends a quarter of its time on page faults, unless glibc keeps the last job's memory for it.
_ENVIRONMENT = {
    "MALLOC_MMAP_THRESHOLD_": str(16 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    "NUMPY_MADVISE_HUGEPAGE": "0",
    "OPENBLAS_NUM_THREADS": "1",
}


class SolverProcess:
    def __init__(self, conninfo: str) -> None:
        self._conninfo = conninfo
        self._process: asyncio.subprocess.Process | None = None
        self._warm: asyncio.subprocess.Process | None = None
        # Whether it had the compiled kernel when it last replied.
        self.compiled = False

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    @property
    def has_been_warm(self) -> bool:
        return self._warm is not None

    @property
    def ready(self) -> bool:
        return self.alive and self._warm is self._process

    def memory_mb(self) -> float:
        """What it holds in memory; 0 if the system does not say."""
        with suppress(psutil.Error):
            if self._process:
                return float(psutil.Process(self._process.pid).memory_info().rss) / 2**20
        return 0

    async def warm(self) -> None:
        """Return once there is a process that a job would not have to wait for."""
        pause_s = 1
        while not self.alive:
            self._process = await asyncio.create_subprocess_exec(
                # -P: a folder named `app` in the working directory is not ours.
                *(sys.executable, "-P", "-m", "app.jobs.solver_main"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                # NumPy's own threads would only cost memory and start-up time.
                env=_ENVIRONMENT | os.environ,
                start_new_session=True,
            )
            self.send(conninfo=self._conninfo)
            try:
                crash = await self.reply()
            except asyncio.CancelledError:
                await self.kill()
                raise
            if crash is None:
                log.info("solver_ready", solver_pid=self._process.pid)
                self._warm = self._process
            else:
                log.error("solver_did_not_start", cause=f"The solver {crash}.")
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def send(self, **order: object) -> None:
        """A process that has died gets no order; `reply` tells of its death."""
        if self._process and self._process.stdin and not self._process.stdin.is_closing():
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    async def reply(self) -> str | None:
        """Wait until the process is idle again. If it has ended instead, say how."""
        process = self._process
        assert process and process.stdout
        line = await process.stdout.readline()
        answer = json.loads(line) if line else {"crash": _ending(await process.wait())}
        crash: str | None = answer["crash"]
        self.compiled = bool(answer.get("compiled"))
        if crash:
            await self.kill()
        return crash

    async def ended(self) -> None:
        if self._process:
            await self._process.wait()

    async def kill(self) -> None:
        if self._process and self.alive:
            with suppress(ProcessLookupError):
                self._process.kill()
        await self.ended()


def _ending(status: int) -> str:
    if status == -signal.SIGKILL:
        return "was killed, as happens when the machine runs out of memory"
    if status < 0:
        return f"crashed: {signal.strsignal(-status)}"
    return f"ended with exit status {status}"


# How long a solver may take to obey a stop, and how far it may overrun its time limit, before it is killed.
_OBEY_S = PATIENCE_S + 2
_OVERRUN_S = 30
# A job may also have to wait for the kernel to be compiled.
_COMPILING_S = 900
# How often to look at the job and the queue, unless told of a change: with and without other jobs waiting.
_LOOK_SOON_S, _LOOK_LATER_S = 0.02, 0.5
# Time for an idle worker to take a new job, before a running one makes way for it.
_PICK_UP_S = 0.05
# How long a job of a lower rank has to make way first. Its worker may be slow, or dead.
_OTHERS_FIRST_S = 0.7

Cause = Literal["stop", "suspend", "overdue", "memory"]
_KILLED_FOR: dict[Cause, JobError] = {
    "overdue": JobError(code="solver_overdue", message="The solver ran far past its time limit."),
    "memory": JobError(code="solver_crashed", message="The solver took more memory than it is allowed."),
}


@dataclass(frozen=True)
class Ticket:
    """A job's ticket, as a worker has taken it."""

    id: int
    job_id: str
    time_limit_s: float
    # The solving time of the earlier attempts.
    spent_before_s: float
    taken: float = field(default_factory=time.monotonic)

    @property
    def spent_s(self) -> float:
        return self.spent_before_s + time.monotonic() - self.taken


class _Watch:
    """Whether one attempt is to end: because it was stopped, or because its worker is needed."""

    def __init__(self, database: Database, ticket: Ticket) -> None:
        self._database, self._ticket = database, ticket
        # When each waiting ticket was first seen to outrank this one.
        self._outranked_since: dict[int, float] = {}
        self._was_due = False
        self.others_wait = False

    def cause_to_end(self) -> Cause | None:
        now, ticket = time.monotonic(), self._ticket
        with self._database.begin() as session:
            job = jobs.without_documents(session, ticket.job_id)
            if job is None or job.ticket != ticket.id or job.finished_at or job.stop_requested:
                return "stop"
            standing = queue.standing(session, ticket.id, rank(job, ticket.time_limit_s, ticket.spent_s))
        self.others_wait = standing.others_wait
        since = self._outranked_since = {
            it: self._outranked_since.get(it, now) for it in standing.outranked_by
        }
        due = len(since) > standing.lower_running or now - min(since.values(), default=now) > _OTHERS_FIRST_S
        # It takes two looks in a row, as a worker that has just become free may be about to take the job.
        was_due, self._was_due = self._was_due, due
        return "suspend" if due and was_due else None


class Supervisor:
    def __init__(self, settings: Settings, database: Database, listener: Listener) -> None:
        self._settings, self._database, self._listener = settings, database, listener
        self.solver = SolverProcess(database.conninfo)

    async def run_attempt(self, ticket: Ticket) -> None:
        """Cancelling it, at a shutdown or when the database goes, hands the job back with its best plan."""
        self.solver.send(job_id=ticket.job_id, ticket=ticket.id)
        reply = asyncio.create_task(self.solver.reply())
        watch = asyncio.create_task(self._watch(ticket))
        cause: Cause = "suspend"
        try:
            await asyncio.wait([reply, watch], return_when=asyncio.FIRST_COMPLETED)
            cause = watch.result() if watch.done() else cause
        finally:
            watch.cancel()
            await self._conclude(ticket, reply, cause)

    async def _watch(self, ticket: Ticket) -> Cause:
        watch, pause_s = _Watch(self._database, ticket), _LOOK_SOON_S
        deadline = ticket.taken + ticket.time_limit_s + (_OVERRUN_S if self.solver.compiled else _COMPILING_S)
        with self._listener.subscribe(WORKERS) as news:
            while time.monotonic() < deadline:
                await news.changed(pause_s)
                await asyncio.sleep(_PICK_UP_S)
                # Watched from here, since a process whose own allocations are refused may hang.
                if self.solver.memory_mb() > (self._settings.solver_memory_mb or inf):
                    return "memory"
                with suppress(*OUTAGE):
                    if cause := await asyncio.to_thread(watch.cause_to_end):
                        return cause
                pause_s = _LOOK_SOON_S if watch.others_wait else _LOOK_LATER_S
        return "overdue"

    async def _conclude(self, ticket: Ticket, reply: asyncio.Task[str | None], cause: Cause) -> None:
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
        log.error(
            "solver_lost", job_id=ticket.job_id, cause=error.message if error else "It did not obey a stop."
        )
        # Without the database, the job is left to be found when that is back.
        with suppress(*OUTAGE):
            await asyncio.to_thread(self._hand_back, ticket, error)

    def _hand_back(self, ticket: Ticket, error: JobError | None) -> None:
        with self._database.begin() as session:
            if job := lifecycle.held(session, ticket.job_id, ticket.id):
                if error is None:
                    job.spent_s = ticket.spent_s
                lifecycle.hand_back(session, job, error, self._settings.max_failures)
