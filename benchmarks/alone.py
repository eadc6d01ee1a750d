"""Measures an engine alone, in a child process that has already imported and compiled all it needs."""

import gc
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Self

from app.examples.families import family_request
from app.railway.checker import Checker, check
from app.railway.errors import InputError
from app.railway.metrics import Metrics, measure
from app.railway.options import TIERS
from app.railway.request import Request, build_problem
from app.railway.result import CheckedPlan, Progress
from app.railway.timetable import Paths
from benchmarks import memory
from benchmarks.live import with_options
from benchmarks.records import Cost, Measurement

# A solve is given up this long after its limit. The plain model cannot be stopped while it is being built.
_GRACE_S = 10

Valuer = Callable[[Paths], int] | None


class Alone:
    """Solves one request at a time."""

    def __init__(self) -> None:
        self._child: multiprocessing.process.BaseProcess | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._child:
            self._child.kill()
            self._child.join()
            self._child = None

    def solve(self, request: Request, engine: str, value: Valuer = None) -> Measurement:
        if self._child is None:
            self._start()
        limit_s = request.options.time_limit_s + _GRACE_S
        self._pipe.send((request, engine, value))
        self._pipe.recv()
        memory.forget_peak(self._pid)
        started = time.monotonic()
        try:
            if self._pipe.poll(limit_s):
                return self._collect()
            measured = Measurement("overdue", limit_s, memory.peak_mb(self._pid), note="ended from outside")
        except EOFError:
            measured = Measurement("crashed", time.monotonic() - started, note="its process ended")
        self.__exit__()
        return measured

    def _collect(self) -> Measurement:
        self._pipe.recv()
        peak_mb = memory.peak_mb(self._pid)
        measured: Measurement = self._pipe.recv()
        measured.peak_mb = peak_mb
        if memory.is_swollen(self._pid, self._warm_mb):
            self.__exit__()
        return measured

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._child = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._child.start()
        theirs.close()
        self._pipe.recv()
        self._pid = self._child.pid or 0
        self._warm_mb = memory.resident_mb(self._pid)


def _serve(pipe: Connection) -> None:
    from app import engine

    engine.warm_up()
    small = family_request("single", 1, size=0.2, time_limit_s=2)
    for name in ("auto", "milp", "plain"):
        _measure(small, name, lambda: None)
    # As in a worker, what start-up made is never searched for garbage again.
    gc.freeze()
    pipe.send("warm")
    while True:
        request, name, value = pipe.recv()
        gc.collect()
        pipe.send("started")
        pipe.send(_measure(request, name, lambda: pipe.send("solved"), value))


def _measure(request: Request, engine: str, solved: Callable[[], None], value: Valuer = None) -> Measurement:
    """`solved` is called once the clock has stopped, before the benchmark's own check of the plans."""
    if engine == "plain":
        return _plain(request, solved)
    return _ours(with_options(request, engine=engine), solved, value)


def _cost(request: Request, metrics: Metrics) -> list[int]:
    return [getattr(metrics, tier) for tier in TIERS[request.options.objective]]


def _ours(request: Request, solved: Callable[[], None], value: Valuer) -> Measurement:
    from app import engine

    plans: dict[int, tuple[float, Cost]] = {}

    def note(plan: CheckedPlan | None) -> None:
        if plan:
            plans.setdefault(plan.revision, (time.monotonic() - started, _cost(request, plan.metrics)))

    def watch(progress: Progress) -> None:
        note(progress.plan)

    started = time.monotonic()
    try:
        result = engine.solve(request, watch=watch, started=started)
        note(result.plan)
    except InputError as error:
        return Measurement("refused", time.monotonic() - started, note=str(error))
    finally:
        end_s = time.monotonic() - started
        solved()
    bounds = [result.bounds.get(tier, 0) for tier in TIERS[request.options.objective]]
    measured = Measurement(result.outcome, end_s, plans=list(plans.values()), bounds=bounds)
    if result.plan and (violations := check(build_problem(request), result.plan.paths)):
        return Measurement("invalid", end_s, note=violations[0].message)
    if result.plan and value:
        measured.value = value(result.plan.paths)
    if result.fallback and result.diagnosis and result.diagnosis.remedy:
        remedied = build_problem(with_options(request, **dict(result.diagnosis.remedy)))
        measured.fallback = not check(remedied, result.fallback.paths)
    return measured


def _plain(request: Request, solved: Callable[[], None]) -> Measurement:
    from benchmarks.plain import solve_plain

    started = time.monotonic()
    answer = solve_plain(request)
    end_s = time.monotonic() - started
    solved()
    problem, plans = build_problem(request), list[tuple[float, Cost]]()
    checker = Checker(problem)
    for found, values in answer.solutions:
        paths = answer.paths(values)
        if violations := checker.check(paths):
            return Measurement("invalid", end_s, note=violations[0].message)
        cost = _cost(request, measure(problem, paths))
        if not plans or cost < list(plans[-1][1]):
            plans.append((found - started, cost))
    bounds = [answer.bounds.get(tier, 0) for tier in problem.tiers]
    return Measurement(answer.outcome, end_s, plans=plans, bounds=bounds, solver_s=answer.solver_s)
