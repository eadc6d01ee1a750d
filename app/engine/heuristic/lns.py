"""CP-SAT on a few trains at a time, for the improvements that placing them one by one cannot reach."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import Solution
from app.engine.bounds.propagation import Domains, narrowed
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Verdict
from app.engine.kernel.records import NONE, Array, Scratch

FEWEST_TRAINS, NEIGHBOURHOOD_S = 2, 0.4


class Neighbourhoods:
    """Frees some delayed trains that run close together. Unchanged trains join in when they are hit."""

    def __init__(self, alone: Domains, scratch: Scratch, seed: int) -> None:
        self._alone, self._scratch = alone, scratch
        self._chance = np.random.default_rng(seed)
        self._size = FEWEST_TRAINS + 1

    def improve(self, best: Solution, tier: int, budget: Budget) -> Solution | None:
        """A plan that is better on the tier and no worse on the earlier ones."""
        budget, workspace = budget.part(NEIGHBOURHOOD_S), self._alone.workspace(seed=0)
        workspace.load(best)
        budget.charge(workspace.work_done_s())
        costs = workspace.ledger.cost
        changed = self._changed(best)
        free = self._choose(best, changed, costs[changed, tier] > self._alone.lower_bounds[changed, tier])
        frozen = np.setdiff1d(changed, free)
        limits = [*best.cost[:tier], best.cost[tier] - 1]
        within = narrowed(self._freeze(best, frozen, costs), limits, self._scratch, budget)
        verdict, found = Verdict.NO_PLAN, None
        if within.trapped is None:
            verdict, found = self._solve(within, best, free, frozen, limits, budget)
        # The size settles where a neighbourhood is just about solved in its time.
        self._size = max(FEWEST_TRAINS, self._size + (-1 if verdict == Verdict.UNDECIDED else 1))
        return found

    def _solve(
        self,
        within: Domains,
        best: Solution,
        free: Array,
        frozen: Array,
        limits: Sequence[int],
        budget: Budget,
    ) -> tuple[Verdict, Solution | None]:
        relaxation = Relaxation(within.instance, int(self._chance.integers(2**31)), workers=1)
        relaxation.around(
            replace(
                best, routing=np.where(np.isin(np.arange(len(best.routing)), frozen), best.routing, NONE)
            ),
            free.tolist(),
        )
        while True:
            result = relaxation.round(within, limits, len(limits) - 1, 0, budget, None)
            if result.verdict != Verdict.GROWN:
                return result.verdict, result.solution

    def _changed(self, best: Solution) -> Array:
        instance = self._alone.instance
        steps = instance.steps
        moved = (best.time != steps["kept"]) | (
            (best.track != steps["kept_track"]) & (instance.windows["usable"] != 0)
        )
        changed = np.logical_or.reduceat(moved, instance.routings["first"])[best.routing]
        return np.flatnonzero(changed & (best.routing != NONE) & (instance.trains["fixed"] == 0))

    def _choose(self, best: Solution, changed: Array, costly: Array) -> Array:
        """The changed trains that set out or arrive nearest in time to a costly one's arrival."""
        routings = self._alone.instance.routings[best.routing[changed]]
        arrivals, departures = best.time[routings["last"]], best.time[routings["first"]]
        if not costly.any():
            return changed
        time = self._chance.choice(arrivals[costly])
        distance = np.minimum(abs(arrivals - time), abs(departures - time)) * self._chance.uniform(
            0.5, 1, len(changed)
        )
        self._size = min(self._size, len(changed))
        return changed[np.argsort(distance, kind="stable")[: self._size]]

    def _freeze(self, best: Solution, frozen: Array, costs: Array) -> Domains:
        instance = self._alone.instance
        windows, trains, lower_bounds = (
            instance.windows.copy(),
            instance.trains.copy(),
            self._alone.lower_bounds.copy(),
        )
        windows["hi"][instance.routings["last"][np.isin(instance.routings["train"], frozen)]] = NONE
        for first, last in instance.routings[["first", "last"]][best.routing[frozen]].tolist():
            windows["lo"][first : last + 1] = windows["hi"][first : last + 1] = best.time[first : last + 1]
            windows["usable"][first:last] = 1 << best.track[first:last]
        trains["settled"][frozen], lower_bounds[frozen] = 1, costs[frozen]
        diverted = instance.routings["diversion"][best.routing[frozen]]
        room = instance.room - np.bincount(diverted[diverted != NONE], minlength=len(instance.room))
        return Domains(
            instance._replace(windows=windows, trains=trains, room=room), self._alone.mandatory, lower_bounds
        )
