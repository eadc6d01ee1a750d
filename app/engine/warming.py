"""Paying for compilation and imports before the first job."""

import fcntl
import hashlib
import sys
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numba
import numpy as np

from app.engine.compiling import compile_problem
from app.engine.kernel import (
    annealing,
    board,
    clashes,
    ledger,
    narrowing,
    placing,
    records,
    swapping,
    tidying,
)
from app.engine.kernel.jit import KERNEL_FOLDER, cache_folder, fingerprint
from app.engine.proof.narrowed import Narrowed
from app.engine.solving import solve
from app.railway.clock import to_time
from app.railway.closure import Closure
from app.railway.network import Location, Network, Segment, SegmentTrack, StationTrack
from app.railway.options import JobOptions
from app.railway.posing import Request, pose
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

    layout = compile_problem(pose(_rehearsal(JobOptions()))).layout
    space = Narrowed.of(layout).workspace(seed=0)
    plan, scratch, books, numbers = space.bare, space.scratch, space.ledger, space.ledger.flags
    calls = [
        (board.lay_all, layout, plan, numbers),
        (ledger.book_all, layout, plan, books),
        (narrowing.narrow, layout, plan, scratch, numbers, books.floor, 0),
        (narrowing.glance, layout, plan, scratch, 0, 0),
        (board.copy_stays, layout, plan, plan.stays),
        (narrowing.survey, layout, plan, scratch, 0),
        (clashes.flag_clashes, layout, plan, 0, numbers, numbers),
        (placing.place_undisturbed, layout, plan, scratch, books, numbers, 0),
        (placing.place_queued, layout, plan, plan, scratch, books, 0),
        (placing.keep_move, layout, plan, scratch, books),
        (annealing.anneal, layout, plan, plan, scratch, books, np.zeros(1, records.TUNING), numbers),
        (swapping.swap_back, layout, plan, 0),
        (tidying.off_reference, layout, plan, numbers),
        (tidying.restore, layout, plan, scratch, books, 0, 0),
        (tidying.restore_together, layout, plan, plan, scratch, books, 0),
        (tidying.smooth, layout, plan, scratch, books, 0, True),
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
