"""Paying for compilation and imports before the first job."""

import fcntl
import hashlib
import math
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any, TextIO
from zoneinfo import ZoneInfo

import numba
from llvmlite.binding import get_host_cpu_name
from numba.core.codegen import get_host_cpu_features

from app.engine.arrays import compile_problem
from app.engine.bounds.lagrangian import LagrangianBound
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.heuristic.construction import construct
from app.engine.heuristic.reordering import Reordering
from app.engine.kernel import (
    annealing,
    conflicts,
    insertion,
    occupancy,
    propagation,
    records,
    simplify,
    undo_log,
)
from app.engine.kernel.jit import KERNEL_FOLDER, cache_folder, fingerprint
from app.engine.pipeline import solve
from app.railway.clock import to_time
from app.railway.closure import Closure
from app.railway.network import Location, Network, Segment, SegmentTrack, StationTrack
from app.railway.options import JobOptions
from app.railway.request import Request, build_problem
from app.railway.timetable import Timetable, Train, TrainPath


def is_compiled() -> bool:
    """Whether `warm_up` will find the kernel compiled, and so take about a second and not a minute."""
    return _receipt().exists()


def warm_up(milp: bool = True) -> None:
    """Load the kernel, compiling it if need be, and run each part of the engine once."""
    with _lock_file() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        _load_kernel()
        _receipt().touch()
    for engine in ("auto", "milp") if milp else ("auto",):
        solve(_rehearsal(JobOptions.model_validate({"engine": engine, "arrival_window_s": 0})))


def compile_in_background(then: Callable[[], None]) -> None:
    """Compile in a process of its own, which goes on if this one ends. `then` is called once it has ended."""
    # -P: a folder named `app` in the working directory is not ours.
    command = [sys.executable, "-P", "-c", f"from {__name__} import _compile_alone; _compile_alone()"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache_folder().parent)}
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with _lock_file() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            compiler = None
        else:
            # It inherits the lock, so nobody starts a second one.
            compiler = subprocess.Popen(
                command, env=environment, pass_fds=[lock.fileno()], start_new_session=True, **quiet
            )

    def wait() -> None:
        if compiler:
            compiler.wait()
        with _lock_file() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
        then()

    threading.Thread(target=wait, name="compiler", daemon=True).start()


def _compile_alone() -> None:
    # A solver process ignores this signal, and its children would too.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A plan that is being made meanwhile comes first.
    os.nice(5)
    _load_kernel()
    _receipt().touch()


def _lock_file() -> TextIO:
    """Processes that start together wait for one compilation, in place of all doing it."""
    return (cache_folder() / "lock").open("w")


def _receipt() -> Path:
    """The file whose existence shows that this very kernel has been compiled for this processor."""
    sources = sorted(KERNEL_FOLDER.glob("*.py"))
    state = [(str(source), fingerprint(source.stem), source.stat().st_mtime) for source in sources]
    features = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    target = (numba.config.CPU_NAME or get_host_cpu_name(), features, numba.__version__, sys.version)
    return cache_folder() / hashlib.sha256(repr((state, target)).encode()).hexdigest()[:16]


def _load_kernel() -> None:
    """Compile, or load from the cache, every function that Python calls."""
    instance = compile_problem(build_problem(_rehearsal(JobOptions()))).instance
    space = Domains.of(instance).workspace(seed=0)
    schedule = space.mandatory
    scratch = space.scratch
    state = space.state
    numbers = space.state.flags
    calls: list[tuple[Any, ...]] = [
        (occupancy.insert_all, instance, schedule, numbers),
        (undo_log.update_costs, instance, schedule, state),
        (propagation.narrow, instance, schedule, scratch, numbers, state.lower_bound, 0),
        (propagation.propagate_earliest, instance, schedule, scratch, 0, 0),
        (occupancy.copy_stays, instance, schedule, schedule.stays),
        (propagation.propagate, instance, schedule, scratch, 0),
        (conflicts.flag_conflicts, instance, schedule, 0, numbers, numbers),
        (insertion.insert_undisturbed, instance, schedule, scratch, state, numbers, 0),
        (insertion.insert_queued, instance, schedule, schedule, scratch, state, 0),
        (insertion.keep_move, instance, schedule, state),
        (
            annealing.anneal,
            instance,
            schedule,
            schedule,
            scratch,
            state,
            records.new_record(records.TUNING),
            numbers,
        ),
        (simplify.swap_back, instance, schedule, 0),
        (simplify.flag_off_reference, instance, schedule, numbers),
        (simplify.restore, instance, schedule, scratch, state, 0, 0),
        (simplify.restore_together, instance, schedule, schedule, scratch, state, 0),
        (simplify.simplify_path, instance, schedule, scratch, state, 0, True),
    ]
    for function, *arguments in calls:
        function.compile(tuple(map(numba.typeof, arguments)))
    # The arrays of these two are made from a plan, so their functions are compiled by running them.
    budget = Budget.of_work(1, math.inf)
    if (plan := construct(space, budget, 0)) is not None:
        Reordering(space, plan, tier=0, heat=0).advance(done=0, work_s=0)
        LagrangianBound(Domains.of(instance), 1, plan, scratch).improve(plan.cost[1], budget)


def _rehearsal(options: JobOptions) -> Request:
    """Two trains for one siding. With no arrival window, only a remedy gives them a plan."""
    start = 1_800_000_000
    siding = StationTrack(id="1", hold=True)
    locations = [
        Location(id="A", kind="yard"),
        Location(id="S", tracks=(siding,)),
        Location(id="B", kind="yard"),
    ]
    segments = [
        Segment.model_validate({"id": a + b, "from": a, "to": b, "tracks": [SegmentTrack(id="1")]})
        for a, b in ("AS", "SB")
    ]
    trains = {}
    for name, leaves in (("1", start), ("2", start + 900)):
        path = TrainPath(("A", "S", "B"), (leaves, leaves + 300, leaves + 300, leaves + 600), ("1",) * 3)
        trains[name] = Train(name, "freight", path, (300, 0, 300), (True, False, True))
    timetable = Timetable("Rehearsal", ZoneInfo("UTC"), Network(locations, segments), trains, start)
    return Request(
        timetable,
        (Closure(yard="B", start=to_time(start), end=to_time(start) + timedelta(hours=1)),),
        options,
    )
