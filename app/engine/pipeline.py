"""One job from its request to its result."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.auto import solve_auto
from app.engine.budget import Budget
from app.engine.diagnosis import diagnose
from app.engine.publisher import ExcerptTooShortError, Publisher
from app.railway.errors import InputError
from app.railway.options import TIERS
from app.railway.problem import Problem
from app.railway.request import Request, build_problem
from app.railway.result import CheckedPlan, Diagnosis, ModelSize, Outcome, Progress, Result
from app.railway.timetable import Paths

# The first excerpt reaches at least this far past the disruption, and each next one this many times as far.
# A longer excerpt is slower to load and compile, but less often has to be solved again.
LEAST_AHEAD_S = 12 * 3600
AHEAD_GROWTH = 4


@dataclass
class _SolveState:
    """What is known so far. It carries over from one excerpt of the timetable to the next."""

    publisher: Publisher
    interrupted: tuple[str, ...] = ()
    infeasible: bool = False
    diagnosis: Diagnosis | None = None
    fallback: CheckedPlan | None = None
    model_size: ModelSize | None = None

    @property
    def outcome(self) -> Outcome:
        if self.publisher.plan is None:
            return "infeasible" if self.infeasible else "unknown"
        return "feasible" if self.publisher.proven.open_tiers(self.publisher.cost, 0) else "optimal"


def solve(
    request: Request,
    *,
    watch: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    started: float | None = None,
    resume: Paths | None = None,
) -> Result:
    """Answer a request within its time limit, counted from `started` on `time.monotonic`.

    `watch` hears of each better plan and bound, on one of the engine's threads. Setting `stop` ends the solve
    with its best plan. `resume` is a valid plan to start from. Raises InputError for bad input.
    """
    options = request.options
    started = time.monotonic() if started is None else started
    budget = Budget.of_job(
        started, options.time_limit_s, (stop or threading.Event()).is_set, options.deterministic
    )
    found = _SolveState(Publisher(TIERS[options.objective], started, watch))
    ahead_s = first_ahead_s(request)
    while True:
        try:
            _solve_excerpt(request, build_problem(request, ahead_s), found, budget, resume)
            break
        except ExcerptTooShortError:
            if budget.over() and not found.infeasible:
                break
            ahead_s *= AHEAD_GROWTH
        except InputError as error:
            if found.publisher.plan is None or error.faults[0].code != "model_too_large":
                raise
            break
    ended = time.monotonic()
    return Result(
        outcome=found.outcome,
        interrupted=found.interrupted,
        plan=found.publisher.plan,
        bounds=dict.fromkeys(found.publisher.tiers, 0) if found.infeasible else found.publisher.bounds,
        first_plan_s=found.publisher.first_plan_s,
        solve_s=ended - started,
        diagnosis=found.diagnosis,
        fallback=found.fallback,
        model_size=found.model_size,
        reproducible=not budget.cut_short(found.publisher.reserve_s) if options.deterministic else None,
    )


def first_ahead_s(request: Request) -> int:
    """How far past the disruption the first excerpt of the timetable reaches."""
    return max([LEAST_AHEAD_S, *(2 * (c.period().end - c.period().start) for c in request.closures)])


def _solve_excerpt(
    request: Request, problem: Problem, found: _SolveState, budget: Budget, resume: Paths | None
) -> None:
    """Run the job's engine, and diagnose if there is no plan. Writes `found`."""
    found.interrupted = tuple(problem.interrupted)
    start = found.publisher.plan.paths if found.publisher.plan else resume
    if start and not (start.keys() <= problem.timetable.trains.keys() and problem.covers(start)):
        if problem.timetable.complete_until is not None:
            raise ExcerptTooShortError
        start = None
    compiled = compile_problem(problem, request.keep_to)
    budget.charge(len(compiled.instance.steps) * COMPILE_S)
    stuck: Sequence[int] | None
    if found.infeasible:
        # It is the remedy that needs more of the timetable.
        stuck = ()
    elif problem.options.engine == "milp":
        # MathOpt takes a third of a second to import, which `auto` need not pay.
        from app.engine.milp_adapter import MilpRun

        answer = MilpRun(compiled, found.publisher, budget).run(start)
        found.model_size = answer.size
        stuck = () if answer.status == "infeasible" else None
    else:
        stuck = solve_auto(compiled, found.publisher, budget, start)
    if stuck is not None:
        found.infeasible = True
        found.diagnosis, found.fallback = diagnose(compiled, stuck, budget)
