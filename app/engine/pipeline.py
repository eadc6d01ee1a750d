"""One job from its request to its result."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.alternatives.search import AlternativeSearch
from app.engine.arrays import CompiledProblem, compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.auto import SearchHooks, solve_auto
from app.engine.budget import Budget
from app.engine.diagnosis import diagnose
from app.engine.publisher import ExcerptTooShortError, Publisher
from app.engine.steady_replan import SteadyReplan
from app.railway.errors import InputError
from app.railway.options import TIERS
from app.railway.orders.build import itineraries_of
from app.railway.orders.itinerary import LINE_BLOCKED_S
from app.railway.problem import Problem
from app.railway.request import Request, build_problem
from app.railway.result import CheckedPlan, Diagnosis, ModelSize, Outcome, Progress, Result
from app.railway.timetable import Paths

# The first excerpt reaches at least this far past the disruption, and each next one this many times as far.
# A longer excerpt is slower to load and compile, but less often has to be solved again.
LEAST_AHEAD_S = 12 * 3600
AHEAD_GROWTH = 4
# With no plan after this long, beyond what loading took, one thread turns to the first alternative.
PATIENCE_S = 0.3
# A search that has no plan, or one that blocks the line, leaves the rest of the time to the alternatives.
SEARCH_SHARE = 0.7
# The alternatives' share of the time left, where the search or the diagnosis comes after them.
ALTERNATIVES_SHARE = 0.5
# With so many freight trains to reroute, a plan on the planned routes comes first, in a share of the time.
# Compiling with the other routes takes about this many times as long as loading and compiling without.
MANY_TO_REROUTE = 200
UNROUTED_SHARE = 0.3
LISTING_FACTOR = 6


@dataclass
class _SolveState:
    """What is known so far. It carries over from one excerpt of the timetable to the next."""

    publisher: Publisher
    interrupted: tuple[str, ...] = ()
    diagnosis: Diagnosis | None = None
    fallback: CheckedPlan | None = None
    model_size: ModelSize | None = None
    orders_still_work: bool | None = None
    keeps_orders: bool | None = None
    _ways_out: AlternativeSearch | None = None

    @property
    def ways_out(self) -> AlternativeSearch:
        """Those of having no plan or, once there is one, of blocking the line."""
        has_plan = self.publisher.plan is not None
        if self._ways_out is None or self._ways_out.clearing_the_line != has_plan:
            self._ways_out = AlternativeSearch(self.publisher, clearing_the_line=has_plan)
        return self._ways_out

    @property
    def may_need_way_out(self) -> bool:
        plan = self.publisher.plan
        if plan is None:
            return True
        options = plan.problem.options
        forbidden = options.max_line_wait_s is not None and options.max_line_wait_s <= LINE_BLOCKED_S
        return plan.metrics.line_wait_s > LINE_BLOCKED_S and (bool(options.decisions) or not forbidden)

    @property
    def needs_way_out(self) -> bool:
        if (plan := self.publisher.plan) is None or not self.may_need_way_out:
            return plan is None
        return any(it.blocking_waits for it in itineraries_of(plan.problem, plan.paths))

    @property
    def outcome(self) -> Outcome:
        if self.publisher.plan is None:
            return "infeasible" if self.publisher.infeasible else "unknown"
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
            if budget.over() and not found.publisher.infeasible:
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
        bounds=dict.fromkeys(found.publisher.tiers, 0)
        if found.publisher.infeasible
        else found.publisher.bounds,
        first_plan_s=found.publisher.first_plan_s,
        solve_s=ended - started,
        diagnosis=found.diagnosis,
        fallback=found.fallback,
        model_size=found.model_size,
        reproducible=not budget.cut_short(found.publisher.reserve_s) if options.deterministic else None,
        alternatives=found.publisher.alternatives if found.needs_way_out else (),
        orders_still_work=found.orders_still_work,
        keeps_orders=found.keeps_orders,
    )


def first_ahead_s(request: Request) -> int:
    """How far past the disruption the first excerpt of the timetable reaches."""
    return max([LEAST_AHEAD_S, *(2 * (c.period().end - c.period().start) for c in request.closures)])


def _solve_excerpt(
    request: Request, problem: Problem, found: _SolveState, budget: Budget, resume: Paths | None
) -> None:
    """Run the job's engine, and look for ways out and a diagnosis if need be. Writes `found`."""
    found.interrupted = tuple(problem.interrupted)
    start = found.publisher.plan.paths if found.publisher.plan else resume
    start = start and problem.without_set_aside(start)
    if start and not (start.keys() <= problem.timetable.trains.keys() and problem.covers(start)):
        if problem.timetable.complete_until is not None:
            raise ExcerptTooShortError
        start = None
    compiled = None if start else _plan_without_rerouting(request, problem, found.publisher, budget)
    if not start and found.publisher.plan:
        start = found.publisher.plan.paths
    if compiled is None:
        # Until a plan is published, the one to start from may need the other routes.
        has_plan = found.publisher.plan is not None
        compiled = compile_problem(problem, request.keep_to, hurried=lambda: has_plan and budget.cut_short())
        budget.charge(len(compiled.instance.steps) * COMPILE_S)
    stuck: Sequence[int] | None
    if found.publisher.infeasible:
        # It is the remedy that needs more of the timetable.
        stuck = ()
    elif problem.options.engine == "milp":
        # MathOpt takes a third of a second to import, which `auto` need not pay.
        from app.engine.milp_adapter import MilpRun

        answer = MilpRun(compiled, found.publisher, budget).run(start)
        found.model_size = answer.size
        stuck = () if answer.status == "infeasible" else None
    else:
        stuck = _search(compiled, found, budget, start)
    found.publisher.infeasible = stuck is not None
    if found.needs_way_out:
        ids = [compiled.train_id(train) for train in stuck or ()]
        found.ways_out.run(
            problem, ids, budget.share(ALTERNATIVES_SHARE) if found.publisher.infeasible else budget
        )
    if stuck is not None:
        found.diagnosis, found.fallback = diagnose(compiled, stuck, budget)


def _plan_without_rerouting(
    request: Request, problem: Problem, publisher: Publisher, budget: Budget
) -> CompiledProblem | None:
    """Where listing the other routes takes long, first publish a plan that needs none of them.

    Returns that smaller problem if the job must stay with it, for lack of time.
    """
    options = problem.options
    freight = sum(train.kind == "freight" for train in problem.timetable.trains.values())
    plain_search = options.engine == "auto" and problem.in_force is None and not publisher.infeasible
    if not (options.reroute and plain_search and freight >= MANY_TO_REROUTE):
        return None
    compiled = compile_problem(problem, request.keep_to, hurried=lambda: True)
    budget.charge(len(compiled.instance.steps) * COMPILE_S)
    listing_s = LISTING_FACTOR * budget.spent_s()
    hooks = SearchHooks(enough=lambda: publisher.plan is not None)
    solve_auto(compiled, publisher, budget.share(UNROUTED_SHARE), None, hooks)
    return compiled if budget.over() or (publisher.plan and budget.left() < listing_s) else None


def _search(
    compiled: CompiledProblem, found: _SolveState, budget: Budget, start: Paths | None
) -> Sequence[int] | None:
    """The `auto` engine, with time kept for alternatives. If there is no plan, returns the stuck trains."""
    problem = compiled.problem
    publisher = found.publisher
    patient_until = budget.now() + PATIENCE_S + budget.spent_s()
    give_way_at = budget.now() + SEARCH_SHARE * budget.left()

    improve_until = math.inf

    def is_good_enough() -> bool:
        nonlocal improve_until
        if publisher.plan is not None and problem.options.improve_s is not None:
            improve_until = min(improve_until, budget.now() + problem.options.improve_s)
        return budget.now() >= improve_until

    def enough() -> bool:
        return is_good_enough() or (found.may_need_way_out and budget.now() >= give_way_at)

    def first_alternative(has_plan: Callable[[], bool]) -> None:
        if budget.now() < patient_until or publisher.alternatives or not found.may_need_way_out:
            return
        if publisher.plan is None:
            found.ways_out.run(
                problem, (), budget.share(ALTERNATIVES_SHARE).unless(has_plan), first_only=True
            )
        elif not budget.deterministic and found.ways_out.is_line_blocked_for_certain(problem, budget):
            found.ways_out.run(problem, (), budget.share(ALTERNATIVES_SHARE), first_only=True)

    def is_time_left() -> bool:
        # The clock may end a deterministic job only where its result then says so.
        reserves = 1 if budget.deterministic else 2
        return not (budget.over() or budget.cut_short(reserves * publisher.reserve_s))

    def go_on() -> bool:
        """Whatever time the alternatives leave goes to the search again."""
        nonlocal give_way_at
        if budget.now() < give_way_at or not is_time_left():
            return False
        give_way_at = math.inf
        if found.needs_way_out:
            found.ways_out.run(problem, (), budget)
        return is_time_left() and not is_good_enough()

    hooks = SearchHooks(enough, first_alternative, go_on)
    if problem.in_force is not None and problem.options.min_gain_s is not None:
        replan = SteadyReplan(compiled, publisher, budget, hooks)
        stuck = replan.run(start)
        found.orders_still_work = replan.orders_still_work
        found.keeps_orders = replan.keeps_orders
        return stuck
    return solve_auto(compiled, publisher, budget, start, hooks)
