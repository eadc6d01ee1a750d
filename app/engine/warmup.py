"""Paying for compilation and imports before the first job."""

import fcntl
import hashlib
import sys
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numba
import numpy as np

from app.engine.arrays import compile_problem
from app.engine.bounds.propagation import Domains
from app.engine.kernel import (
    annealing,
    conflicts,
    insertion,
    occupancy,
    propagation,
    records,
    simplify,
    swapping,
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

    # Workers that start together wait for one compilation, in place of all doing it.
    with (cache_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        _load_kernel()
        _receipt().touch()
    for engine in ("auto", "milp") if milp else ("auto",):
        solve(_rehearsal(JobOptions.model_validate({"engine": engine, "arrival_window_s": 0})))


def _receipt() -> Path:

    sources = sorted(KERNEL_FOLDER.glob("*.py"))
    state = [(str(source), fingerprint(source.stem), source.stat().st_mtime) for source in sources]
    return (
        cache_folder()
        / hashlib.sha256(repr((state, numba.__version__, sys.version)).encode()).hexdigest()[:16]
    )


def _load_kernel() -> None:

    instance = compile_problem(build_problem(_rehearsal(JobOptions()))).instance
    space = Domains.of(instance).workspace(seed=0)
    plan, scratch, books, numbers = space.mandatory, space.scratch, space.ledger, space.ledger.flags
    calls = [
        (occupancy.insert_all, instance, plan, numbers),
        (undo_log.book_all, instance, plan, books),
        (propagation.narrow, instance, plan, scratch, numbers, books.lower_bound, 0),
        (propagation.propagate_earliest, instance, plan, scratch, 0, 0),
        (occupancy.copy_stays, instance, plan, plan.stays),
        (propagation.propagate, instance, plan, scratch, 0),
        (conflicts.flag_clashes, instance, plan, 0, numbers, numbers),
        (insertion.place_undisturbed, instance, plan, scratch, books, numbers, 0),
        (insertion.place_queued, instance, plan, plan, scratch, books, 0),
        (insertion.keep_move, instance, plan, scratch, books),
        (annealing.anneal, instance, plan, plan, scratch, books, np.zeros(1, records.TUNING), numbers),
        (swapping.swap_back, instance, plan, 0),
        (simplify.off_reference, instance, plan, numbers),
        (simplify.restore, instance, plan, scratch, books, 0, 0),
        (simplify.restore_together, instance, plan, plan, scratch, books, 0),
        (simplify.smooth, instance, plan, scratch, books, 0, True),
    ]
    for function, *arguments in calls:
        function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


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
