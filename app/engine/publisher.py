"""No plan leaves the engine but through here: tidied, checked by the rule checker, and measured."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from app.engine.arrays import CompiledProblem, Solution
from app.engine.arrays.workspace import Workspace
from app.engine.budget import Budget
from app.engine.incumbent import ANY_COST, LowerBounds
from app.engine.postprocess.simplify import tidy
from app.railway.checker import Checker
from app.railway.metrics import measure
from app.railway.options import Tier
from app.railway.problem import Problem
from app.railway.result import CheckedPlan, Progress, WayOut
from app.railway.timetable import Paths

# Tidying and checking may take this share of the time, while better plans keep coming.
PUBLISHING_SHARE = 0.1
# The search ends early by this many times the last publication's duration, within these limits,
# and by the time that its check took, which cannot be hurried.
# A larger reserve overruns the time limit less often, and leaves less time to search.
RESERVE_FACTOR = 3
LONGEST_RESERVE_S = 0.5
RESERVE_MARGIN_S = 0.02
# While the search is still running, each new plan gets only a quick clean-up. The last gets all it needs.
INTERIM_TIDYING_S = 0.01
# Somebody waits for a job with `improve_s`, so clearing the open line gets only this share of that time.
UNBLOCKING_SHARE = 0.5
# How long a plan may still be tidied once the job has been stopped, or is out of time.
HURRY_S = 0.2
# The least time between two plans: shorter gives the user fresher plans, and the search less time.
LEAST_INTERVAL_S = 0.1
DETERMINISTIC_INTERVAL_S = 1.0


class BrokenPlanError(RuntimeError):
    """The engine made a plan that breaks a rule. It is a fault of the engine, and the plan is withheld."""


class ExcerptTooShortError(Exception):
    """A plan runs into the trains that were not loaded."""


class Publisher:
    """The published plan and the lower bounds. Both hold for the whole timetable, whatever the excerpt."""

    def __init__(
        self, tiers: tuple[Tier, ...], started: float, watch: Callable[[Progress], None] | None
    ) -> None:
        self.tiers = tiers
        self.proven = LowerBounds(len(tiers))
        self.plan: CheckedPlan | None = None
        self.first_plan_s: float | None = None
        self._started = started
        self._watch = watch
        self.alternatives: tuple[WayOut, ...] = ()
        self.infeasible = False
        self._checker: Checker | None = None
        self._reported = Progress(None, {}, 0)
        self._next_at = 0.0
        self._fully_tidied = False
        self._took_s = 0.0
        self._checking_s = 0.0

    @property
    def cost(self) -> tuple[int, ...]:
        return tuple(getattr(self.plan.metrics, tier) for tier in self.tiers) if self.plan else ()

    @property
    def bounds(self) -> dict[Tier, int]:
        cost = self.cost if self.plan else [ANY_COST] * len(self.tiers)
        return dict(zip(self.tiers, self.proven.bounds(cost), strict=True))

    @property
    def reserve_s(self) -> float:
        """The time to keep in hand for publishing the last plan."""
        return min(RESERVE_FACTOR * self._took_s, LONGEST_RESERVE_S) + self._checking_s + RESERVE_MARGIN_S

    def is_due(self, budget: Budget) -> bool:
        """Whether it is time to publish again; if so, the next interval begins. A first plan never waits."""
        if self.plan is not None and budget.now() < self._next_at:
            return False
        pause_s = DETERMINISTIC_INTERVAL_S if budget.deterministic else self._took_s / PUBLISHING_SHARE
        self._next_at = budget.now() + max(LEAST_INTERVAL_S, pause_s)
        return True

    def publish(
        self, compiled: CompiledProblem, workspace: Workspace, solution: Solution, budget: Budget, last: bool
    ) -> Solution:
        """Tidy, check and publish a solution that is cheaper than the plan or, if `last`, can be tidier.

        Returns the tidied solution. Overwrites the workspace. Raises BrokenPlanError, ExcerptTooShortError.
        """
        began = time.monotonic()
        problem = compiled.problem
        if self.plan is not None and not self._is_news(solution.cost[: len(self.tiers)], last):
            return solution
        tidied_by = budget.deadline - HURRY_S / 2 - self._checking_s
        hurry_at = max(began + HURRY_S, 0 if budget.stopped() else tidied_by)
        improve_s = problem.options.improve_s
        unblocking_s = math.inf if improve_s is None or budget.deterministic else UNBLOCKING_SHARE * improve_s
        allowance_s = math.inf if last else INTERIM_TIDYING_S
        solution, finished = tidy(workspace, solution, hurry_at, allowance_s, unblocking_s)
        budget.charge(workspace.work_done_s())
        tidied = time.monotonic()
        paths = compiled.paths(solution)
        if self.plan is not None and paths == self.plan.paths:
            return solution
        if not problem.covers(paths):
            raise ExcerptTooShortError
        if violations := self._checker_of(problem).check(paths):
            raise BrokenPlanError(f"The plan breaks {violations[0].code}: {violations[0].message}")
        metrics = measure(problem, paths)
        if any(getattr(metrics, tier) != cost for tier, cost in zip(self.tiers, solution.cost, strict=False)):
            raise BrokenPlanError(f"The engine reckons {solution.cost} for a plan that measures {metrics}.")
        self._fully_tidied = finished
        self._took_s = time.monotonic() - began
        self._checking_s = time.monotonic() - tidied
        self.adopt(CheckedPlan(problem, paths, metrics, 0))
        return solution

    def _is_news(self, cost: tuple[int, ...], last: bool) -> bool:
        return cost < self.cost or (cost == self.cost and last and not self._fully_tidied)

    def draft(self, problem: Problem) -> "Draft":
        draft = Draft(self.tiers, self._started, None)
        draft._checker = self._checker_of(problem)
        return draft

    def adopt(self, plan: CheckedPlan) -> None:
        """Publish a checked plan, whatever it costs. Ways out of having no plan are then needless."""
        if self.plan is None:
            self.alternatives = ()
        self.plan = replace(plan, revision=self.plan.revision + 1 if self.plan else 1)
        self.first_plan_s = self.first_plan_s or time.monotonic() - self._started
        self.report_progress()

    def adopt_if_valid(self, problem: Problem, paths: Paths) -> bool:
        """Publish paths that no search has made, if they pass the checker. Raises ExcerptTooShortError."""
        if not problem.covers(paths):
            raise ExcerptTooShortError
        if valid := not self._checker_of(problem).check(paths):
            self.adopt(CheckedPlan(problem, paths, measure(problem, paths), 0))
        return valid

    def offer(self, way_out: WayOut) -> None:
        self.alternatives += (way_out,)
        self.report_progress()

    def amend(self, change: Callable[[WayOut], WayOut]) -> None:
        """Change each alternative that has been offered."""
        self.alternatives = tuple(map(change, self.alternatives))
        self.report_progress()

    def _checker_of(self, problem: Problem) -> Checker:
        if self._checker is None or self._checker.problem is not problem:
            self._checker = Checker(problem)
        return self._checker

    def report_progress(self) -> None:
        """Report a plan, a bound or an alternative that is new."""
        last = self._reported
        same = (
            self.plan is last.plan and self.alternatives is last.alternatives and self.bounds == last.bounds
        )
        if self._watch and not same:
            self._reported = Progress(
                self.plan, self.bounds, time.monotonic() - self._started, self.alternatives, self.infeasible
            )
            self._watch(self._reported)


class Draft(Publisher):
    """For a plan that another publisher may then `adopt`. It tells nobody, and has bounds of its own."""

    # If set, a plan is not worth tidying and checking unless it saves more than this.
    least_saving_s: int | None = None

    def is_due(self, budget: Budget) -> bool:
        """Nobody waits for the plans between the first and the last."""
        return self.plan is None

    def _is_news(self, cost: tuple[int, ...], last: bool) -> bool:
        if self.least_saving_s is None:
            return super()._is_news(cost, last)
        return saving_s(self.cost, cost) > self.least_saving_s


def saving_s(cost: tuple[int, ...], other: tuple[int, ...]) -> int:
    """What the other plan saves on the tier where it saves most; nothing unless it is the better plan."""
    return max(ours - theirs for ours, theirs in zip(cost, other, strict=True)) if other < cost else 0
