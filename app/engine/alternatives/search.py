"""Trying each kind of way out in turn, the mildest first."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import replace

from app.engine.alternatives import concessions
from app.engine.alternatives.fewest import FewestConcessions, WorkingSet
from app.engine.alternatives.last_resort import leave_the_rest_to_people
from app.engine.alternatives.one_more_siding import one_more_siding, with_siding_named
from app.engine.arrays import compile_problem
from app.engine.auto import solve_auto
from app.engine.budget import Budget
from app.engine.diagnosis.conflict_sets import attempt
from app.engine.diagnosis.relaxed_options import recovery_needed_s, window_needed_s
from app.engine.publisher import HURRY_S, ExcerptTooShortError, Publisher
from app.railway.alternatives import describe_alternative
from app.railway.checker import check
from app.railway.orders.itinerary import LINE_BLOCKED_S
from app.railway.problem import Problem
from app.railway.result import AlternativeCode, CheckedPlan, WayOut

# The most time for finding one kind, and for improving its plan. A dispatcher is waiting for the list, and
# sending an alternative's options back gives its plan the whole time limit.
KIND_S = 1.5
IMPROVING_S = 0.2
TIDYING_S = 0.4
QUICK_TRIAL_S = 0.3
# The share of the time left that one kind may take, so that the later ones get some.
KIND_SHARE = 0.4
# Somebody waits for the plan of a job with `improve_s`. If it blocks the line, the ways to clear that get so
# many times as long, or the least time, before only `manual` is left to try.
CLEARING_FACTOR = 3
LEAST_CLEARING_S = 0.6

_BY_THEMSELVES: tuple[AlternativeCode, ...] = ("admit", "divert", "wait_on_line", "passenger", "relax")
# Each of these is tried only if nothing before it works.
_LAST_RESORTS: tuple[AlternativeCode, ...] = ("mixture", "manual")


class AlternativeSearch:
    """Offers ways out through the publisher. It can be run in parts, and goes on where it left off."""

    def __init__(self, publisher: Publisher, clearing_the_line: bool) -> None:
        self._publisher = publisher
        self.clearing_the_line = clearing_the_line
        self._untried = [*_BY_THEMSELVES, *_LAST_RESORTS]
        self._blocked_for_certain: bool | None = None
        self._siding_sought = False
        if clearing_the_line:
            self._untried.remove("wait_on_line")

    def is_line_blocked_for_certain(self, asked: Problem, budget: Budget) -> bool:
        """Whether a short trial proves that every plan blocks the line. Only the first call makes one."""
        if self._blocked_for_certain is None:
            compiled = compile_problem(_with_clear_line(asked), hurried=budget.cut_short)
            self._blocked_for_certain = attempt(compiled, budget.part(QUICK_TRIAL_S)).impossible
        return self._blocked_for_certain

    def run(self, asked: Problem, stuck: Collection[str], budget: Budget, first_only: bool = False) -> None:
        """Unless it is stopped, there is at least one alternative afterwards. Raises ExcerptTooShortError."""
        problem = asked
        if not self._untried:
            return
        patience = budget
        if self.clearing_the_line and asked.options.improve_s is not None:
            patience = budget.part(max(LEAST_CLEARING_S, CLEARING_FACTOR * asked.options.improve_s))
        if self.clearing_the_line:
            problem = _with_clear_line(asked)
        if self.clearing_the_line and not budget.over():
            compiled = compile_problem(problem, hurried=budget.cut_short)
            trial = attempt(compiled, budget.share(KIND_SHARE).part(KIND_S))
            stuck = [compiled.train_id(train) for train in trial.suspects]
            if trial.solution is not None and not self._publisher.alternatives:
                self._untried.clear()
                self._offer(
                    "relax",
                    asked,
                    _improved(WorkingSet((), compiled, compiled.paths(trial.solution)), budget),
                )
                return
        fewest = FewestConcessions(problem, stuck)
        while self._untried and not budget.over():
            code = self._untried[0]
            if self._publisher.alternatives and (first_only or code in _LAST_RESORTS):
                break
            part = budget.share(KIND_SHARE).part(KIND_S if code == "manual" else min(KIND_S, patience.left()))
            found = _working_set(code, problem, fewest, part)
            if found is not None:
                self._offer(code, asked, _improved(found, budget))
            self._untried.remove(code)
        if not self._publisher.alternatives and not budget.stopped():
            self._untried.clear()
            self._offer("manual", asked, leave_the_rest_to_people(problem))
        if not (first_only or self._siding_sought or patience.over()):
            self._siding_sought = True
            if siding := one_more_siding(problem, stuck, budget.share(KIND_SHARE).part(KIND_S)):
                self._publisher.amend(lambda way_out: with_siding_named(way_out, siding))

    def _offer(self, code: AlternativeCode, asked: Problem, plan: CheckedPlan | None) -> None:
        if plan is not None:
            plan = _with_least_limits(_without_idle_waivers(replace(plan, revision=1), asked), asked)
            self._publisher.offer(WayOut(describe_alternative(code, asked, plan), plan))


def _with_clear_line(problem: Problem) -> Problem:
    options = problem.options
    wait_s = min(
        LINE_BLOCKED_S, LINE_BLOCKED_S if options.max_line_wait_s is None else options.max_line_wait_s
    )
    decisions = tuple(decision for decision in options.decisions if decision.code != "wait_on_line")
    return problem.under(options.model_copy(update={"max_line_wait_s": wait_s, "decisions": decisions}))


def _working_set(
    code: AlternativeCode, problem: Problem, fewest: FewestConcessions, budget: Budget
) -> WorkingSet | None:
    match code:
        case "admit":
            return fewest.among(concessions.admissions(problem), budget)
        case "divert":
            return fewest.among(concessions.diversions(problem), budget)
        case "wait_on_line":
            return fewest.among(concessions.waits_on_line(problem), budget)
        case "passenger":
            return _passenger(problem, fewest, budget)
        case "relax":
            return fewest.among((), budget, given=list(concessions.relaxations(problem)))
        case "mixture":
            return _mixture(problem, fewest, budget)
        case "manual":
            return fewest.among(concessions.left_to_people(problem), budget)


def _passenger(problem: Problem, fewest: FewestConcessions, budget: Budget) -> WorkingSet | None:
    """Ever more leeway for passenger trains. If the most does not help, the steps up to it are not tried."""
    levers = list(concessions.passenger_levers(problem))
    if (found := fewest.among(levers[:1], budget)) or len(levers) < 2:
        return found
    return None if fewest.rules_out(levers[-1:], budget) else fewest.among(levers[1:], budget)


def _mixture(problem: Problem, fewest: FewestConcessions, budget: Budget) -> WorkingSet | None:
    """Admissions beside the job's relaxed limits; and beside ever more leeway for passenger trains."""
    relaxed = list(concessions.relaxations(problem))
    levers = list(concessions.passenger_levers(problem))
    admissions = concessions.admissions(problem)
    for lever in [[], *([it] for it in levers)] if relaxed else [[it] for it in levers]:
        # An admitted train may not run early, so fewer admissions can work where all do not. That is rare,
        # and is looked into only with the last lever.
        if lever != levers[-1:] and fewest.rules_out([*relaxed, *lever, *admissions], budget):
            continue
        if found := fewest.among(admissions, budget, given=[*relaxed, *lever]):
            return found
    return None


def _improved(found: WorkingSet, budget: Budget) -> CheckedPlan | None:
    publisher = Publisher(found.compiled.problem.tiers, time.monotonic(), None)
    # The plan is at hand, so it is worth a moment even when the job's time is up.
    deadline = max(budget.deadline, time.monotonic() + HURRY_S / 2)
    soon = math.inf if budget.deterministic else time.monotonic() + IMPROVING_S + TIDYING_S
    roomy = replace(budget, deadline=min(deadline, soon))
    improve_s = found.compiled.problem.options.improve_s
    improving_s = IMPROVING_S if improve_s is None else min(IMPROVING_S, improve_s / 2)
    only_time_to_tidy = not budget.deterministic and budget.cut_short(HURRY_S)
    try:
        solve_auto(
            found.compiled, publisher, roomy.part(0 if only_time_to_tidy else improving_s), found.paths
        )
    except ExcerptTooShortError:
        if publisher.plan is None:
            raise
    return publisher.plan


def _without_idle_waivers(plan: CheckedPlan, asked: Problem) -> CheckedPlan:
    """The plan without leave to wait on the line for those trains that, once it is tidied, do not."""
    options = plan.problem.options
    new = [it for it in options.decisions if it.code == "wait_on_line" and it not in asked.options.decisions]
    if len(new) < 2:
        return plan
    strict = plan.problem.under(
        options.model_copy(update={"decisions": tuple(it for it in options.decisions if it not in new)})
    )
    waiting = {train for violation in check(strict, plan.paths) for train in violation.trains}
    decisions = tuple(it for it in options.decisions if it not in new or it.train in waiting)
    return replace(plan, problem=plan.problem.under(options.model_copy(update={"decisions": decisions})))


def _with_least_limits(plan: CheckedPlan, asked: Problem) -> CheckedPlan:
    """The plan under limits that are eased only as far as it needs, to the next whole minute."""
    needs: dict[str, Callable[[], int]] = {
        "recovery_s": lambda: recovery_needed_s(plan.problem, plan.paths),
        "arrival_window_s": lambda: window_needed_s(plan.problem, plan.paths),
        "max_passenger_delay_s": lambda: _passenger_delay_needed_s(plan),
    }
    options = plan.problem.options
    least = {
        limit: max(getattr(asked.options, limit) or 0, -(-needed_s() // 60) * 60)
        for limit, needed_s in needs.items()
        if getattr(options, limit) != getattr(asked.options, limit)
    }
    tighter = plan.problem.under(options.model_copy(update=least))
    return replace(plan, problem=tighter) if least and not check(tighter, plan.paths) else plan


def _passenger_delay_needed_s(plan: CheckedPlan) -> int:
    problem = plan.problem
    moved = (it for it in map(problem.timetable.trains.__getitem__, plan.paths) if it.kind == "passenger")
    times = (
        zip(plan.paths[it.id].times, problem.forecast[it.id].times, it.planned.times, strict=True)
        for it in moved
    )
    return max(
        (time - planned for its in times for time, expected, planned in its if time > expected), default=0
    )
