"""The solver process. It warms up once, then solves the jobs that its worker names, one at a time.

Both ways there is one JSON object a line. It ends when its standard input does, so it outlives no worker.
"""

import gc
import json
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

import structlog

from app.engine import Solver
from app.jobs.attempt import Attempt, solve_job
from app.logs import configure_logs
from app.settings import load_settings
from app.store.database import OUTAGE, Database
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()


def main() -> None:
    # Whatever a solver library prints must not be taken for a reply.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    # A signal to the whole service is for the worker, which then has this process hand its job back.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    settings = load_settings()
    configure_logs(settings)
    conninfo = json.loads(sys.stdin.readline())["conninfo"]
    database = Database(conninfo, connections=1, idle_limit_s=settings.worker_timeout_s)
    # None says that the kernel has been compiled.
    attempts: SimpleQueue[Attempt | None] = SimpleQueue()
    threading.Thread(target=_take_orders, args=(attempts,), daemon=True).start()
    timetables = TimetableCache()
    solver = Solver(on_compiled=lambda: attempts.put(None))
    _warm_up(database, timetables, solver)
    _go_first_when_memory_ends()
    crash = None
    while crash is None:
        print(json.dumps({"crash": None, "compiled": solver.warm}), file=replies)
        while (attempt := attempts.get()) is None:
            solver.warm_up()
            _freeze()
            log.info("kernel_compiled")
        crash = _crash_of(database, timetables, solver, attempt)
    print(json.dumps({"crash": crash}), file=replies)
    # Threads of the broken solve may still be running.
    os._exit(1)


def _take_orders(attempts: SimpleQueue[Attempt | None]) -> None:
    attempt = Attempt("", 0)
    for line in sys.stdin:
        order = json.loads(line)
        if "job_id" in order:
            attempt = Attempt(**order)
            attempts.put(attempt)
        else:
            attempt.suspended = order["suspend"]
            attempt.stop.set()
    os._exit(0)


def _warm_up(database: Database, timetables: TimetableCache, solver: Solver) -> None:
    if not solver.warm:
        log.info("compiling_kernel", note="It takes a minute or two, once. Until then, plans are slower.")
    # No job has this id: it only opens the connection and prepares the tables' mapping.
    with suppress(*OUTAGE):
        solve_job(database, timetables, solver, Attempt("", 0))
    _freeze()


def _freeze() -> None:
    # What was imported stays, so the collector need not walk it during a solve.
    gc.collect()
    gc.freeze()
    # Each full collection walks the cached timetables, and a replan makes few cycles.
    gc.set_threshold(20_000)


def _go_first_when_memory_ends() -> None:
    """When the machine runs out of memory, Linux is to end this process and not the database or the API."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("800")


def _crash_of(database: Database, timetables: TimetableCache, solver: Solver, attempt: Attempt) -> str | None:
    """Solve one job. Returns what went wrong, if this process cannot be trusted with another."""
    structlog.contextvars.bind_contextvars(job_id=attempt.job_id)
    try:
        solve_job(database, timetables, solver, attempt)
    except OUTAGE:
        log.warning("attempt_abandoned", cause="The database is away.")
    except MemoryError:
        return "ran out of memory"
    except Exception as error:
        log.exception("solver_failed")
        return f"failed with {type(error).__name__}: {str(error)[:500]}"
    return None


if __name__ == "__main__":
    main()
