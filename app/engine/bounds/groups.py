"""A bound from solving groups of trains apart: one group for each queue at a closed yard.

Without the other groups' trains, a group can only cost less. So the groups' bounds add up, and each comes
from a far smaller problem.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import mandatory_schedule
from app.engine.bounds.propagation import Domains
from app.engine.bounds.prover import Prover
from app.engine.budget import Budget
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.kernel.records import NONE, Array, Instance, Scratch

# The groups get the first share of a turn while theirs is the best bound, and their last turn closed this
# much of the gap. Otherwise they get the second.
LEADING_SHARE = 0.9
TRAILING_SHARE = 0.2
GAINING_SHARE = 0.1


class _TierIncumbent(Incumbent):
    """Takes any plan within `given` on the earlier tiers, and goes by the next tier alone."""

    def __init__(self, given: Sequence[int], tiers: int) -> None:
        super().__init__(LowerBounds(tiers), 0)
        self._given = tuple(given)
        for tier, limit in enumerate(given):
            self.prove(given[:tier], limit)

    def offer(self, solution: Solution | None) -> None:
        given = self._given
        if solution is not None and all(a <= b for a, b in zip(solution.cost, given, strict=False)):
            later = [0] * (self.proven.tiers - len(given) - 1)
            super().offer(replace(solution, cost=(*given, solution.cost[len(given)], *later)))


class _Group:
    """The railway without the other groups' trains, in which only this group's pay on the tier."""

    def __init__(
        self, root: Domains, members: Array, absent: Array, given: Sequence[int], scratch: Scratch, seed: int
    ) -> None:
        self.members = members
        self._absent = absent
        self._given = given
        self._tier = tier = len(given)
        instance = root.instance._replace(
            trains=root.instance.trains.copy(), weights=root.instance.weights.copy()
        )
        lower_bounds = root.lower_bounds.copy()
        instance.trains["present"][absent] = lower_bounds[absent] = 0
        instance.weights[~members, tier] = lower_bounds[~members, tier] = 0
        self._incumbent = _TierIncumbent(given, len(instance.measures))
        self._incumbent.prove(given, int(lower_bounds[:, tier].sum()))
        domains = Domains(instance, mandatory_schedule(instance), lower_bounds)
        self._prover = Prover(domains, self._incumbent, scratch, seed, workers=1)

    @property
    def bound(self) -> int:
        return self._incumbent.proven.bound(self._given)

    @property
    def gap(self) -> int:
        best = self._incumbent.best
        return max(0, best.cost[self._tier] - self.bound) if best else 0

    def take_part_of(self, plan: Solution, costs: Array, budget: Budget) -> None:
        """A plan for all trains is one for the group. `costs` are those of each train on the tier."""
        cost = (*self._given, int(costs[self.members].sum()))
        self._incumbent.offer(replace(plan, routing=np.where(self._absent, NONE, plan.routing), cost=cost))
        self._prover.bound_quickly(budget)

    def work(self, budget: Budget) -> None:
        budget = budget.unless(self._incumbent.over.is_set)
        self._prover.price(budget, self._tier)
        self._prover.work(budget, self._tier)


class GroupedBound:
    """Bounds one tier among the plans in `root` that are no worse than `plan` on the earlier ones."""

    def __init__(self, root: Domains, plan: Solution, tier: int, scratch: Scratch, seed: int) -> None:
        self.root = root
        self.given = plan.cost[:tier]
        self._tier = tier
        self._workspace = root.workspace(seed)
        excess = self._workspace.costs_of(plan)[:, tier] - root.lower_bounds[:, tier]
        labels = _partition(root.instance, plan, tier, excess)
        self._groups = [
            _Group(root, labels == name, (labels != name) & (labels != NONE), self.given, scratch, seed)
            for name in np.unique(labels[labels != NONE])
        ]
        self._others = int(root.lower_bounds[labels == NONE, tier].sum())
        self._is_gaining = True

    @property
    def bound(self) -> int:
        return self._others + sum(group.bound for group in self._groups)

    def work(self, incumbent: Incumbent, plan: Solution, turn: Budget) -> None:
        """Raise the groups' bounds for a share of the turn, and give their sum to the incumbent."""
        before = incumbent.proven.bound(self.given)
        costs = self._workspace.costs_of(plan)[:, self._tier]
        for group in self._groups:
            group.take_part_of(plan, costs, turn)
        if self.bound + sum(group.gap for group in self._groups) <= before:
            return
        budget = turn.share(LEADING_SHARE if self._is_gaining and self.bound >= before else TRAILING_SHARE)
        # What a group with a small gap leaves of its time goes to the others.
        waiting = sorted((group for group in self._groups if group.gap), key=lambda group: group.gap)
        incumbent.prove(self.given, self.bound)
        while waiting and not budget.over():
            share = waiting[0].gap / sum(group.gap for group in waiting)
            waiting.pop(0).work(budget.share(share))
            incumbent.prove(self.given, self.bound)
        self._is_gaining = self.bound - before >= GAINING_SHARE * (plan.cost[self._tier] - before)


def has_several_queues(instance: Instance) -> bool:
    return sum(len(yards) for yards in _closed_yards(instance)) > 1


def _closed_yards(instance: Instance) -> tuple[Array, Array]:
    """Those that are closed to arrivals, and to departures."""
    closures = instance.closures
    return np.unique(closures["yard"][closures["arrivals"] == 1]), np.unique(
        closures["yard"][closures["departures"] == 1]
    )


def _partition(instance: Instance, plan: Solution, tier: int, excess: Array) -> Array:
    """By train, its group; NONE if it cannot move, pays nothing on the tier, or only one queue has delay."""
    trains = instance.trains
    own = instance.routings[trains["first_routing"]]
    pays = (plan.routing != NONE) & (trains["fixed"] == 0) & (instance.weights[:, tier] > 0)
    to_arrivals, to_departures = _closed_yards(instance)
    arrives = np.isin(own["end"], to_arrivals) & (trains["freight"] == 1)
    leaves = np.isin(own["origin"], to_departures) & (trains["interrupted"] == 1)
    labels = np.select([pays & arrives, pays & leaves], [2 * own["end"], 2 * own["origin"] + 1], NONE)
    names = np.unique(labels[(labels != NONE) & (excess > 0)])
    if len(names) < 2:
        return np.full(len(trains), NONE)
    return np.where(
        pays & ~np.isin(labels, names), _nearest(instance, plan, names, labels, excess > 0), labels
    )


def _nearest(instance: Instance, plan: Solution, names: Array, labels: Array, delayed: Array) -> Array:
    """By train, the group whose delayed trains run on most of its tracks in the plan."""
    routings = instance.routings[plan.routing[plan.routing != NONE]]
    steps = np.concatenate([np.arange(start, last) for start, last in routings[["start", "last"]].tolist()])
    train = instance.steps["train"][steps]
    tracks = instance.places["first_track"][instance.steps["place"][steps]] + plan.track[steps]
    shared = [
        np.bincount(train, np.isin(tracks, tracks[(labels[train] == name) & delayed[train]]), len(labels))
        for name in names
    ]
    return np.asarray(names[np.argmax(shared, axis=0)])
