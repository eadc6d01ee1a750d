"""Large neighbourhood search: CP-SAT on a few trains at once, for gains that insertion cannot reach."""

from dataclasses import replace

import numpy as np

from app.engine.arrays import Solution
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, RoundResult, Verdict
from app.engine.kernel.records import NONE, Array, Scratch

FEWEST_TRAINS = 2
# The time for one neighbourhood. More lets it free more trains, and leaves time for fewer tries.
NEIGHBOURHOOD_S = 0.4
# A train's distance in time is scaled by a random factor from this up to 1. Lower varies the choice more.
LEAST_DISTANCE_FACTOR = 0.5


class Neighbourhoods:
    """Frees some delayed trains that run close together. Unchanged trains join in when they are hit."""

    def __init__(self, root: Domains, scratch: Scratch, seed: int) -> None:
        self._root = root
        self._scratch = scratch
        self._rng = np.random.default_rng(seed)
        self._size = FEWEST_TRAINS + 1

    def improve(self, best: Solution, tier: int, budget: Budget) -> Solution | None:
        """A plan that is better on the tier and no worse on earlier ones, if one neighbourhood has it."""
        budget = budget.part(NEIGHBOURHOOD_S)
        workspace = self._root.workspace(seed=0)
        workspace.load(best)
        budget.charge(workspace.work_done_s())
        costs = workspace.state.cost
        changed = self._changed(best)
        free = self._choose(best, changed, costs[changed, tier] > self._root.lower_bounds[changed, tier])
        frozen = np.setdiff1d(changed, free)
        limits = [*best.cost[:tier], best.cost[tier] - 1]
        domains = tighten(self._freeze(best, frozen, costs), limits, self._scratch, budget)
        result = RoundResult(Verdict.NO_PLAN)
        if domains.trapped is None:
            relaxation = Relaxation(domains.instance, int(self._rng.integers(2**31)), workers=1)
            is_frozen = np.isin(np.arange(len(best.routing)), frozen)
            relaxation.around(replace(best, routing=np.where(is_frozen, best.routing, NONE)), free.tolist())
            relaxation.expect(domains, best, costs, tier)
            result = RoundResult(Verdict.GROWN)
            while result.verdict == Verdict.GROWN:
                result = relaxation.round(domains, limits, tier, 0, budget, None)
        # The size settles where a neighbourhood is just about solved in its time.
        self._size = max(FEWEST_TRAINS, self._size + (-1 if result.verdict == Verdict.UNDECIDED else 1))
        return result.solution

    def _changed(self, best: Solution) -> Array:
        """The trains that are off their kept paths."""
        instance = self._root.instance
        retracked = (best.track != instance.steps["kept_track"]) & (instance.windows["usable"] != 0)
        moved = retracked | (best.time != instance.steps["kept"])
        changed = np.logical_or.reduceat(moved, instance.routings["first"])[best.routing]
        return np.flatnonzero(changed & (best.routing != NONE) & (instance.trains["fixed"] == 0))

    def _choose(self, best: Solution, changed: Array, costly: Array) -> Array:
        """The changed trains that set out or arrive nearest in time to a costly one's arrival."""
        routings = self._root.instance.routings[best.routing[changed]]
        arrivals = best.time[routings["last"]]
        departures = best.time[routings["first"]]
        if not costly.any():
            return changed
        time = self._rng.choice(arrivals[costly])
        noise = self._rng.uniform(LEAST_DISTANCE_FACTOR, 1, len(changed))
        distance = np.minimum(abs(arrivals - time), abs(departures - time)) * noise
        self._size = min(self._size, len(changed))
        return changed[np.argsort(distance, kind="stable")[: self._size]]

    def _freeze(self, best: Solution, frozen: Array, costs: Array) -> Domains:
        """The root domains, with each frozen train held to its path in `best`."""
        instance = self._root.instance
        windows = instance.windows.copy()
        windows["hi"][instance.routings["last"][np.isin(instance.routings["train"], frozen)]] = NONE
        taken = instance.routings[best.routing[frozen]]
        for first, last in zip(taken["first"], taken["last"], strict=True):
            windows["lo"][first : last + 1] = windows["hi"][first : last + 1] = best.time[first : last + 1]
            windows["usable"][first:last] = 1 << best.track[first:last]
        trains = instance.trains.copy()
        trains["settled"][frozen] = 1
        lower_bounds = self._root.lower_bounds.copy()
        lower_bounds[frozen] = costs[frozen]
        diversions = taken["diversion"][taken["diversion"] != NONE]
        room = instance.room - np.bincount(diversions, minlength=len(instance.room))
        instance = instance._replace(windows=windows, trains=trains, room=room)
        return Domains(instance, self._root.mandatory, lower_bounds)
