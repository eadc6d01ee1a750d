"""Solving before the kernel is compiled: after an installation, or on another kind of processor."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from app.engine import warmup
from app.engine.interpreter import KernelInterruptedError, interpreting
from app.engine.pipeline import solve
from app.railway.errors import InputError
from app.railway.options import TIERS
from app.railway.request import Request
from app.railway.result import CheckedPlan, Progress, Result
from app.railway.timetable import Paths

log = logging.getLogger(__name__)

# The least time for the interpreted kernel, which the job's own limit was not meant for.
_LEAST_LIMIT_S = 60
# A solve that ends within this share of its limit has had all the time that it wanted.
_UNHURRIED = 0.5
# When the job's time is up, a plan within this share of its bounds is not worth a wait for the compiler.
_NEAR = 0.05
_LOOK_S = 0.05


class Solver:
    """Solves one request at a time, from the moment when it is made.

    If the kernel is not compiled, another process compiles it, and meanwhile it is interpreted. A request
    that is not settled, or nearly so, keeps its plan, and gets its whole time limit once the kernel is there.
    """

    def __init__(self, milp: bool = True, on_compiled: Callable[[], None] = lambda: None) -> None:
        """`on_compiled` is called from another thread, when `warm_up` has become quick."""
        self._milp, self._compiled = milp, threading.Event()
        self.warm = False
        if warmup.is_compiled():
            self.warm_up()
            return

        def announce() -> None:
            self._compiled.set()
            on_compiled()

        warmup.compile_in_background(announce)

    def warm_up(self) -> None:
        if not self.warm:
            warmup.warm_up(self._milp)
            self.warm = True

    def solve(
        self,
        request: Request,
        *,
        watch: Callable[[Progress], None],
        stop: threading.Event,
        started: float | None = None,
        resume: Paths | None = None,
    ) -> Result:
        """As `app.engine.solve`."""
        if self.warm:
            return solve(request, watch=watch, stop=stop, started=started, resume=resume)
        began = time.monotonic()
        started = began if started is None else started
        early = _EarlyFindings(request, watch, started)
        # The clock would cut a deterministic job's work short, so it waits.
        if not request.options.deterministic and (result := self._interpret(request, early, stop, resume)):
            return result
        while not self._compiled.is_set():
            if stop.wait(_LOOK_S) or early.will_do():
                return early.result()
        self.warm_up()
        return early.go_on(stop, time.monotonic() - began, resume)

    def _interpret(
        self, request: Request, early: "_EarlyFindings", stop: threading.Event, resume: Paths | None
    ) -> Result | None:
        """The result, if more speed would not change it."""
        limit_s = max(request.options.time_limit_s, _LEAST_LIMIT_S)
        # Interpreted threads would only take turns, and the other core is the compiler's.
        options = request.options.model_copy(update={"time_limit_s": limit_s, "threads": 1})
        patient = replace(request, options=options)
        ending = _When(lambda: stop.is_set() or self._compiled.is_set() or early.will_do())
        try:
            with interpreting(give_up=ending.is_set):
                result = solve(patient, watch=early.note, stop=ending, started=early.started, resume=resume)
        except KernelInterruptedError:
            return None
        except InputError:
            raise
        except Exception:
            log.exception("The interpreted kernel failed. The job waits for the compiled one.")
            return None
        return None if ending.is_set() or result.solve_s > _UNHURRIED * limit_s else result


class _When(threading.Event):
    """A stop that the engine can ask about."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return self._condition()


class _EarlyFindings:
    """What the interpreted kernel has found, and the solve that goes on from there."""

    def __init__(self, request: Request, watch: Callable[[Progress], None], started: float) -> None:
        self._request, self._watch, self.started = request, watch, started
        self._latest = Progress(None, dict.fromkeys(TIERS[request.options.objective], 0), 0)
        self._first_plan_s: float | None = None

    def note(self, progress: Progress) -> None:
        self._latest = progress
        if progress.plan and self._first_plan_s is None:
            self._first_plan_s = progress.elapsed_s
        self._watch(progress)

    def will_do(self) -> bool:
        plan, bounds = self._latest.plan, self._latest.bounds
        if plan is None or time.monotonic() < self.started + self._request.options.time_limit_s:
            return False
        return all(getattr(plan.metrics, tier) <= (1 + _NEAR) * bound for tier, bound in bounds.items())

    def result(self) -> Result:
        """Of a job that ends here."""
        plan = self._latest.plan
        return Result(
            outcome="feasible" if plan else "unknown",
            interrupted=tuple(plan.problem.interrupted) if plan else (),
            plan=plan,
            bounds=self._latest.bounds,
            first_plan_s=self._first_plan_s,
            solve_s=time.monotonic() - self.started,
            reproducible=False if self._request.options.deterministic else None,
            alternatives=self._latest.alternatives,
        )

    def go_on(self, stop: threading.Event, waited_s: float, resume: Paths | None) -> Result:
        """Solve with the compiled kernel. The wait for it counts in the times, but not in the limit."""
        first = self._latest.plan

        def numbered(plan: CheckedPlan) -> CheckedPlan:
            return replace(plan, revision=plan.revision + first.revision) if first else plan

        def watch(progress: Progress) -> None:
            plan = numbered(progress.plan) if progress.plan else first
            self.note(replace(progress, plan=plan, elapsed_s=progress.elapsed_s + waited_s))

        resume = first.paths if first else resume
        result = solve(self._request, watch=watch, stop=stop, started=self.started + waited_s, resume=resume)
        if first and not result.plan:
            return self.result()
        return replace(
            result,
            plan=result.plan and numbered(result.plan),
            first_plan_s=self._first_plan_s,
            solve_s=result.solve_s + waited_s,
        )
