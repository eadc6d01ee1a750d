"""Iterative relaxation: solve a part of the problem, add whatever its solution conflicts with, and repeat."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.tiers import free_to_wait
from app.engine.arrays.workspace import Workspace
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.cpsat.model import RelaxedModel, Scope
from app.engine.cpsat.region import Region
from app.engine.cpsat.solver import run_solver
from app.engine.cpsat.train_variables import AbandonedError
from app.engine.kernel.conflicts import flag_conflicts
from app.engine.kernel.insertion import insert_undisturbed
from app.engine.kernel.records import NONE, TO_KEPT, Array, Instance

# A train is first modelled up to this much later than it is known to be, and each time that is too little, up
# to so many times as late, or as late as any train in a good plan.
FIRST_REACH_S = 900
REACH_GROWTH = 3


class Verdict(Enum):
    """How one round ended."""

    NO_PLAN = "no plan is within the limits"
    PLAN = "the plan is within the limits"
    GROWN = "the solution conflicts with what was left out, which is now taken in"
    UNDECIDED = "time ran out"


@dataclass(frozen=True)
class RoundResult:
    """A round's verdict, and its solution if it had one."""

    verdict: Verdict
    # For GROWN, paths that suit each other but for those of `conflicting`, of which only the arrivals count.
    solution: Solution | None = None
    conflicting: Sequence[int] = ()


class Relaxation:
    """The trains, places and pairs that are known to matter. Each round builds a new model of them."""

    def __init__(self, instance: Instance, seed: int, workers: int) -> None:
        self._seed = seed
        self._workers = workers
        self._frozen: Solution | None = None
        # Of the trains that are not interrupted, in the last good plan.
        self._longest_delay_s = 0
        self._region = Region(instance)
        # Until the other trains have a whole plan, those that can wait for nothing stay out.
        self._is_thinned = True
        self.scope = Scope(
            trains=set(),
            region=self._region.places,
            counted=np.zeros(len(instance.places), np.int64),
            reach_s=np.full(len(instance.trains), FIRST_REACH_S),
        )

    def expect(self, domains: Domains, plan: Solution, costs: Array, tier: int) -> None:
        """Take in the trains that a good plan delays, which saves rounds. `costs` are by train and tier."""
        weights = domains.instance.weights
        first_paid = np.arange(len(costs)), (weights > 0).argmax(axis=1)
        late_s = costs[first_paid] // np.maximum(weights[first_paid], 1)
        self.scope.reach_s = np.maximum(self.scope.reach_s, late_s + FIRST_REACH_S)
        trains = domains.instance.trains
        self._longest_delay_s = int(late_s[trains["interrupted"] == 0].max(initial=0))
        costly = (costs > domains.lower_bounds)[:, : tier + 1].any(axis=1) & (trains["present"] == 1)
        self.scope.trains.update(np.flatnonzero(costly).tolist())
        self._region.expect(plan, np.flatnonzero(costly & (trains["interrupted"] == 0)))

    def around(self, frozen: Solution, free: Iterable[int]) -> None:
        """Model the free trains everywhere, with the trains that have a routing in `frozen` on its paths."""
        self._frozen = frozen
        self._is_thinned = False
        self.scope.trains.update(free)
        self.scope.region[:] = True

    def round(
        self,
        domains: Domains,
        limits: Sequence[int],
        tier: int,
        least: int,
        budget: Budget,
        on_bound: Callable[[int], None] | None,
    ) -> RoundResult:
        """Minimise a tier that is known to cost at least `least`, with `limits` on the first tiers.

        Widens the scope if the solution is no plan. A bound, or NO_PLAN, holds for every plan in the domains.
        """
        workspace = domains.workspace(self._seed)
        rest, waiting = self._undisturbed(workspace, len(limits))
        self._region.fit(self.scope.trains)
        budget.charge(2 * workspace.work_done_s())
        try:
            model = RelaxedModel(domains, self.scope, len(limits), workspace.scratch, budget)
        except AbandonedError:
            return RoundResult(Verdict.UNDECIDED)
        totals = [model.total(index) for index in range(max(tier + 1, len(limits)))]
        for (total, others), limit in zip(totals, limits, strict=False):
            model.cp.add(total <= limit - others)
        total, others = totals[tier]
        objective = model.cp.new_int_var(least, limits[tier] if tier < len(limits) else 2**60, "")
        model.cp.add(objective >= total + others)
        model.cp.minimize(objective)
        self._seed += 1
        seed = self._seed % 2**31
        answer = run_solver(model.cp, budget, seed, self._workers, on_bound, first_only=not limits)
        if not answer.has_solution:
            return RoundResult(Verdict.NO_PLAN if answer.proven else Verdict.UNDECIDED)
        dropped = model.dropped_out(answer.solver)
        self.scope.reach_s[dropped] = (REACH_GROWTH * self.scope.reach_s[dropped]).clip(self._longest_delay_s)
        solution = model.read(answer.solver, rest)
        return self._judge(workspace, solution, dropped, waiting, solved=answer.proven or not limits)

    def _undisturbed(self, workspace: Workspace, tiers: int) -> tuple[Solution, list[int]]:
        """Every train's kept path. A train that cannot have it, even alone, is taken into the model.

        Also returns those that are left out for now, as they can wait at their origins for nothing. The order
        of their queue makes the model hard, and has little to do with the cost on the first `tiers`.
        """
        instance = workspace.instance
        trains = instance.trains
        unsettled = np.flatnonzero((trains["settled"] == 0) & (trains["present"] == 1))
        settled = (trains["settled"] == 1) & (trains["present"] == 1)
        workspace.start_from(np.where(settled, trains["first_routing"], NONE))
        schedule = workspace.schedule
        insert_undisturbed(instance, schedule, workspace.scratch, workspace.state, unsettled, TO_KEPT)
        disturbed = unsettled[schedule.statuses["routing"][unsettled] == NONE]
        may_wait = self._is_thinned and tiers > 0
        self.scope.trains.update(disturbed[~(free_to_wait(instance, tiers)[disturbed] & may_wait)].tolist())
        waiting = [train for train in disturbed.tolist() if train not in self.scope.trains]
        routings = np.where(trains["present"], trains["first_routing"], NONE)
        kept = Solution(routings, schedule.time, schedule.track)
        if self._frozen is not None:
            kept = kept.with_paths_of(self._frozen, self._frozen.routing != NONE, instance)
        return kept, waiting

    def _judge(
        self, workspace: Workspace, solution: Solution, dropped: list[int], waiting: list[int], solved: bool
    ) -> RoundResult:
        """The region grows only once it is `solved`: until then it may yet give the better bound."""
        whole = bool(self.scope.region.all())
        routings = solution.routing.copy()
        routings[dropped + waiting] = NONE
        unplaced = self._add_conflicts(workspace, replace(solution, routing=routings)) | set(dropped)
        if whole and not unplaced:
            if not waiting:
                return RoundResult(Verdict.PLAN, replace(solution, cost=workspace.cost))
            self._is_thinned = False
        if not unplaced and solved:
            self._region.grow()
        unplaced |= set(waiting) if whole else set(waiting) | self.scope.trains
        return RoundResult(Verdict.GROWN, solution, sorted(unplaced))

    def _add_conflicts(self, workspace: Workspace, solution: Solution) -> set[int]:
        """Add to the scope, and return, the trains that a modelled train is in conflict with."""
        scope = self.scope
        conflicting: set[int] = set()
        workspace.load(solution)
        instance = workspace.instance
        for train in sorted(it for it in scope.trains if solution.routing[it] != NONE):
            flags = np.zeros(len(instance.trains), np.int64)
            flag_conflicts(instance, workspace.schedule, solution.routing[train], flags, scope.counted)
            others = np.flatnonzero(flags).tolist()
            conflicting.update(others)
            scope.met.update((min(train, other), max(train, other)) for other in others)
        scope.trains |= conflicting
        return conflicting
