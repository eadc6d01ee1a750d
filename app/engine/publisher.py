"""No plan leaves the engine but through here: tidied, checked by the rule checker, and measured."""

import math
import time
from collections.abc import Callable, Mapping

from app.engine.arrays import Compiled, Solution
from app.engine.arrays.workspace import Workspace
from app.engine.budget import Budget
from app.engine.incumbent import ANY_COST, LowerBounds
from app.engine.postprocess.simplify import tidy
from app.railway.checker import Checker
from app.railway.metrics import measure
from app.railway.options import Tier
from app.railway.result import CheckedPlan, Progress

# Tidying and checking may take this share of the time, while better plans keep coming.
PUBLISHING_SHARE = 0.2
LONGEST_RESERVE_S = 0.5
# A plan that may yet be bettered gets about this much tidying, and the last one all that it needs.
INTERIM_TIDYING_S = 0.01
# How long a plan may still be smoothed once the job has been stopped, or is out of time.
HURRY_S = 0.2
LEAST_INTERVAL_S, DETERMINISTIC_INTERVAL_S = 0.1, 1.0


class BrokenPlanError(RuntimeError):
    """The engine made a plan that breaks a rule. It is a fault of the engine, and the plan is withheld."""


class ExcerptTooShortError(Exception):
    """A plan runs into the trains that were not loaded."""


class Publisher:
    """The published plan and the proofs. Both hold for the whole timetable, whatever the excerpt."""

    def __init__(
        self, tiers: tuple[Tier, ...], started: float, watch: Callable[[Progress], None] | None
    ) -> None:
        self.tiers, self.proofs = tiers, LowerBounds(len(tiers))
        self.plan: CheckedPlan | None = None
        self.first_plan_s: float | None = None
        self._started, self._watch = started, watch
        self._checker: tuple[Compiled, Checker] | None = None
        self._told: tuple[CheckedPlan | None, Mapping[Tier, int]] = (None, {})
        self._next_at, self._polished = 0.0, False
        self._took_s = 0.0

    @property
    def cost(self) -> tuple[int, ...]:
        return tuple(getattr(self.plan.metrics, tier) for tier in self.tiers) if self.plan else ()

    @property
    def bounds(self) -> dict[Tier, int]:
        cost = self.cost if self.plan else [ANY_COST] * len(self.tiers)
        return dict(zip(self.tiers, self.proofs.bounds(cost), strict=True))

    @property
    def reserve_s(self) -> float:
        """The time to keep in hand for publishing the last plan."""
        return min(3 * self._took_s, LONGEST_RESERVE_S) + 0.02

    def rested(self, budget: Budget) -> bool:
        """Whether it is time to publish again. The first plan never waits."""
        if self.plan is not None and budget.now() < self._next_at:
            return False
        pause_s = DETERMINISTIC_INTERVAL_S if budget.deterministic else self._took_s / PUBLISHING_SHARE
        self._next_at = budget.now() + max(LEAST_INTERVAL_S, pause_s)
        return True

    def publish(
        self, compiled: Compiled, workspace: Workspace, solution: Solution, budget: Budget, last: bool
    ) -> Solution:
        """Tidy the solution and return it so, publishing it if it is better or, at the last, tidier."""
        began, problem, cost = time.monotonic(), compiled.problem, solution.cost[: len(self.tiers)]
        if self.plan is not None and (
            cost > self.cost or (cost == self.cost and (self._polished or not last))
        ):
            return solution
        hurry_at = (
            began + HURRY_S if budget.stopped() else max(began + HURRY_S, budget.deadline - HURRY_S / 2)
        )
        solution, polished = tidy(workspace, solution, hurry_at, math.inf if last else INTERIM_TIDYING_S)
        budget.charge(workspace.work_done_s())
        paths = compiled.paths(solution)
        if self.plan is not None and paths == self.plan.paths:
            return solution
        if not problem.covers(paths):
            raise ExcerptTooShortError
        if self._checker is None or self._checker[0] is not compiled:
            self._checker = compiled, Checker(problem)
        if violations := self._checker[1].check(paths):
            raise BrokenPlanError(f"The plan breaks {violations[0].code}: {violations[0].message}")
        metrics = measure(problem, paths)
        if any(getattr(metrics, tier) != cost for tier, cost in zip(self.tiers, solution.cost, strict=False)):
            raise BrokenPlanError(f"The engine reckons {solution.cost} for a plan that measures {metrics}.")
        self.plan = CheckedPlan(problem, paths, metrics, self.plan.revision + 1 if self.plan else 1)
        ended, self._polished = time.monotonic(), polished
        self.first_plan_s = self.first_plan_s or ended - self._started
        self._took_s = ended - began
        self.tell()
        return solution

    def tell(self) -> None:
        """Report a plan or a bound that is new."""
        bounds = self.bounds
        if self._watch and (self.plan is not self._told[0] or bounds != self._told[1]):
            self._told = self.plan, bounds
            self._watch(Progress(self.plan, bounds, time.monotonic() - self._started))
