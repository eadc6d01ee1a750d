"""Iterative relaxation: solve a part of the problem, add whatever its solution conflicts with, and repeat."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import Workspace
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.cpsat.model import RelaxedModel, Scope
from app.engine.cpsat.solver import run_solver
from app.engine.cpsat.train_variables import AbandonedError
from app.engine.kernel.conflicts import flag_conflicts
from app.engine.kernel.insertion import insert_undisturbed
from app.engine.kernel.records import NONE, TO_KEPT, Array, Instance

# A model takes in every place if it has no more steps than this, or already has this share of them.
# That saves rounds, at the price of a larger model.
SMALL_STEPS = 150
NEARLY_ALL_SHARE = 0.6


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
        self._hops = _hops_from_disruption(instance)
        self._reach = 1
        self.scope = Scope(set(), self._hops <= self._reach, np.zeros(len(instance.places), np.int64))

    def around(self, frozen: Solution, free: Iterable[int]) -> None:
        """Model the free trains everywhere, with the trains that have a routing in `frozen` on its paths."""
        self._frozen = frozen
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
        rest = self._undisturbed(workspace)
        self._fit_region(domains.instance)
        budget.charge(2 * workspace.work_done_s())
        try:
            model = RelaxedModel(domains, self.scope, workspace.scratch, budget)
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
        return self._judge(workspace, model.read(answer.solver, rest), solved=answer.proven or not limits)

    def _undisturbed(self, workspace: Workspace) -> Solution:
        """Every train's kept path. A train that cannot have it, even root, is taken into the model."""
        instance = workspace.instance
        trains = instance.trains
        unsettled = np.flatnonzero((trains["settled"] == 0) & (trains["present"] == 1))
        settled = (trains["settled"] == 1) & (trains["present"] == 1)
        workspace.start_from(np.where(settled, trains["first_routing"], NONE))
        schedule = workspace.schedule
        insert_undisturbed(instance, schedule, workspace.scratch, workspace.state, unsettled, TO_KEPT)
        self.scope.trains.update(unsettled[schedule.statuses["routing"][unsettled] == NONE].tolist())
        routings = np.where(trains["present"], trains["first_routing"], NONE)
        kept = Solution(routings, schedule.time, schedule.track)
        if self._frozen is None:
            return kept
        frozen = self._frozen.routing != NONE
        steps = frozen[instance.steps["train"]]
        return Solution(
            np.where(frozen, self._frozen.routing, kept.routing),
            np.where(steps, self._frozen.time, kept.time),
            np.where(steps, self._frozen.track, kept.track),
        )

    def _fit_region(self, instance: Instance) -> None:
        """A region that leaves out little is not worth a round of its own."""
        steps = instance.steps
        scope = self.scope
        ahead = np.isin(steps["train"], list(scope.trains)) & (steps["entered"] == 0)
        inside = scope.region[steps["place"][ahead]]
        if len(inside) <= SMALL_STEPS or inside.mean() > NEARLY_ALL_SHARE:
            scope.region[:] = True

    def _judge(self, workspace: Workspace, solution: Solution, solved: bool) -> RoundResult:
        """The region grows only once it is `solved`: until then it may yet give the better bound."""
        whole = bool(self.scope.region.all())
        conflicting = self._add_conflicts(workspace, solution)
        if not conflicting and whole:
            return RoundResult(Verdict.PLAN, replace(solution, cost=workspace.cost))
        if not conflicting and solved:
            self._reach = 2 * self._reach + 1
            self.scope.region |= (self._hops <= self._reach) | (self._reach >= len(self._hops))
        return RoundResult(
            Verdict.GROWN, solution, sorted(conflicting if whole else conflicting | self.scope.trains)
        )

    def _add_conflicts(self, workspace: Workspace, solution: Solution) -> set[int]:
        """Add to the scope, and return, the trains that a modelled train is in conflict with."""
        scope = self.scope
        conflicting: set[int] = set()
        workspace.load(solution)
        instance = workspace.instance
        for train in sorted(scope.trains):
            flags = np.zeros(len(instance.trains), np.int64)
            flag_conflicts(instance, workspace.schedule, solution.routing[train], flags, scope.counted)
            others = np.flatnonzero(flags).tolist()
            conflicting.update(others)
            scope.met.update((min(train, other), max(train, other)) for other in others)
        scope.trains |= conflicting
        return conflicting


def _hops_from_disruption(instance: Instance) -> Array:
    """For each place, how many places lie between it and the nearest closed yard or blocked track."""
    place = instance.steps["place"]
    count = len(instance.places)
    joined = np.ones(len(place), bool)
    joined[instance.routings["last"]] = False
    one, other = np.divmod(np.unique(place[joined] * count + np.roll(place, -1)[joined]), count)
    one = np.concatenate([one, instance.routings["origin"]])
    other = np.concatenate([other, place[instance.routings["first"]]])
    blocked = np.flatnonzero(instance.tracks["first_blockage"] < instance.tracks["end_blockage"])
    hops = np.full(count, count)
    hops[instance.closures["yard"]] = 0
    hops[np.searchsorted(instance.places["first_track"], blocked, side="right") - 1] = 0
    for distance in range(count):
        beside = np.concatenate([other[hops[one] == distance], one[hops[other] == distance]])
        if not len(beside):
            break
        hops[beside] = np.minimum(hops[beside], distance + 1)
    return hops
