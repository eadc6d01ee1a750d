"""One attempt at a job, inside the solver process. Its plans are stored away from the engine's threads."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import structlog
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.engine import Solver
from app.jobs import lifecycle
from app.jobs.recorder import Recorder
from app.jobs.stored import request_of
from app.railway.errors import InputError
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.result import Progress, Result
from app.store.database import OUTAGE, Database
from app.store.encoding import decode_paths
from app.store.tables import JobRow
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()

# Many jobs are proven within this time, and then only their last plan is worth describing.
_HOLD_OFF_S = 0.05
# An incident reads only its replan's last plan, and most replans have ended after this long.
_INCIDENT_HOLD_OFF_S = 2.0
# Publishing takes the engine's time, so it rests this many times as long as it has worked.
_REST_FACTOR = 10
_SHORTEST_REST_S, _LONGEST_REST_S = 0.1, 1.0
# The engine does not wait longer than this for a slow database.
_LONGEST_PAUSE_S = 0.2


@contextmanager
def publishing(
    store: Callable[[Progress], None], hold_off_s: float = _HOLD_OFF_S
) -> Iterator[Callable[[Progress], None]]:
    """Yields a quick function that takes progress. The latest is stored, and what it supersedes is not.

    The first alternative cuts a rest short, since until then there may be nothing to act on. The engine
    waits for it to be stored, which would take twice as long if the two shared the interpreter.
    """
    latest: list[Progress] = []
    fresh, urgent, stored, over = (threading.Event() for _ in range(4))

    def watch(progress: Progress) -> None:
        is_first = bool(progress.alternatives) and not (latest and latest[0].alternatives)
        stored.clear()
        latest[:] = [progress]
        fresh.set()
        if is_first:
            urgent.set()
            stored.wait(_LONGEST_PAUSE_S)

    def publish() -> None:
        rest_s = hold_off_s
        while True:
            urgent.wait(rest_s)
            fresh.wait()
            urgent.clear()
            fresh.clear()
            if over.is_set():
                return
            began = time.thread_time()
            try:
                store(latest[0])
            except OUTAGE:
                fresh.set()
            except Exception:
                # The final plan is stored the same way, and a fault there fails the attempt.
                log.exception("plan_not_published")
            stored.set()
            rest_s = min(max(_SHORTEST_REST_S, _REST_FACTOR * (time.thread_time() - began)), _LONGEST_REST_S)

    thread = threading.Thread(target=publish, name="publisher", daemon=True)
    thread.start()
    try:
        yield watch
    finally:
        over.set()
        urgent.set()
        fresh.set()
        thread.join()


# A job that cannot go on from a stored plan starts afresh, until it has lost this many times its time limit.
_MOST_LIMITS_LOST = 3


@dataclass
class Attempt:
    job_id: str
    ticket: int
    taken: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)
    # Whether the stop is for another's sake, so that the job is to go on later.
    suspended: bool = False


def solve_job(database: Database, timetables: TimetableCache, solver: Solver, attempt: Attempt) -> None:
    with database.begin() as session:
        job = lifecycle.held(session, attempt.job_id, attempt.ticket)
        if job is None:
            return
        lifecycle.begin_attempt(session, job)
        request = _request(session, job, database, timetables)
        afresh = _starts_afresh(job, request.options)
        resume = decode_paths(job.plan_paths) if not afresh and job.plan_paths else None
    log.info("job_started", attempt=job.attempts, from_revision=job.revision)
    recorder = Recorder(database, job, attempt.ticket, afresh=afresh)
    started = attempt.taken if afresh else attempt.taken - min(job.spent_s, request.options.time_limit_s)
    try:
        with publishing(recorder.progress, _INCIDENT_HOLD_OFF_S if job.incident_id else _HOLD_OFF_S) as watch:
            solve = partial(
                solver.solve, request, watch=watch, stop=attempt.stop, started=started, resume=resume
            )
            result = _giving_way(solve) if job.priority == "study" else solve()
    except InputError as error:
        recorder.refusal(error)
    else:
        recorder.result(result, suspended=attempt.suspended)


def _starts_afresh(job: JobRow, options: JobOptions) -> bool:
    """Otherwise it has only the rest of its time limit, so that no job can be pushed aside for ever."""
    # The same job must give the same plan, so a deterministic one does not go on from where it was.
    nothing_kept = options.deterministic or not job.revision
    return nothing_kept and job.spent_s < _MOST_LIMITS_LOST * options.time_limit_s


def _giving_way(solve: Callable[[], Result]) -> Result:
    """Leave the cores to live jobs. On Linux a niceness belongs to one thread and to those that it starts."""
    with ThreadPoolExecutor(
        1, initializer=os.nice, initargs=(10 if sys.platform == "linux" else 0,)
    ) as thread:
        return thread.submit(solve).result()


def _request(session: Session, job: JobRow, database: Database, timetables: TimetableCache) -> Request:
    request = request_of(job, timetables.get(database.begin, job.timetable_id))
    if job.leader_id is None:
        return request
    plan = func.coalesce(JobRow.plan_paths, JobRow.fallback_paths)
    paths = session.scalar(select(plan).where(JobRow.id == job.leader_id))
    return replace(request, keep_to=decode_paths(paths) if paths else None)
