"""A bound from prices on track time (Lagrangian relaxation).

The trains may ignore each other, but pay for each moment that they take of a track, of a yard's entrance or
of a diversion's room. The sum of their cheapest paths, less the price of all the capacity that there is, is
a lower bound whatever the prices. They rise where too many trains want to be. So it counts every queue at
once: of arrivals, of departures, for sidings and on single track, with the trains that these displace.

To be quick, times are rounded to bands. A train is in the band of the arrival that it could still make, so
the rounding does not add up along its route. It pays only for the moments that it takes all through the band.
"""

import math

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.passages import Grid
from app.engine.arrays.priced_paths import PricedPaths
from app.engine.arrays.workspace import EFFORT_S
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.kernel.pricing import MOST_CHARGE, ROOM_MOMENTS, choose_paths, move_prices
from app.engine.kernel.records import JOURNEY_TIME, NONE, Array, Scratch

# A narrow band loses less to rounding, but its rounds are slow. So the prices are first found with the band
# that gives the delayed trains' paths so many cells, and then passed on to ever narrower ones.
BANDS_S = (1, 5, 20, 60, 150, 300, 600)
FIRST_CELLS = 1_000_000
MOST_CELLS = 25_000_000
# The most lanes times moments, which sets the memory.
MOST_PRICES = 6_000_000
# Setting up a narrower band cannot be broken off, so none is begun with less than this left of a job.
LAST_REFINEMENT_S = 0.8
# Paths are listed up to this many times the longest wait that other trains cause in the plan.
REACH_FACTOR = 1.3
# Trains that are on time in the plan are taken in, the earliest first, up to so many steps in all.
MOST_STEPS = 60_000
# The share of the gap that the first step aims to close. A success raises it, and a failure lowers it.
FIRST_STRIDE = 0.05
REFINED_STRIDE = 0.02
LONGEST_STRIDE = 2.0
SHORTEST_STRIDE = 3e-3
STRIDE_GROWTH = 1.1
STRIDE_SHRINKAGE = 0.95
# The weight of the newest loads in their mean, at first and at least. Less is steadier, and slower to turn.
FIRST_WEIGHT = 0.05
LEAST_WEIGHT = 0.01
WEIGHT_DECAY = 0.998
# Charges are counted up to so many times the plan's cost, in units no finer than this.
CHARGE_FACTOR = 8
LEAST_UNIT = 2**-10
# What a deterministic job is charged for listing a train's paths, and for a round beside the kernel's work.
LISTING_S = 1e-3
ROUND_S = 2e-5


class LagrangianBound:
    """Bounds one tier among the plans in the domains. `plan` only says which trains and times matter."""

    def __init__(self, domains: Domains, tier: int, plan: Solution, scratch: Scratch) -> None:
        self._domains = domains
        self._scratch = scratch
        instance = domains.instance
        # A late arrival is the least that a train pays for, but a journey may be short however late it is.
        self._weights = instance.weights[:, tier] * (instance.measures[tier] != JOURNEY_TIME)
        self._lower_bounds = domains.lower_bounds[:, tier]
        self._trains, self._until, self._bands_s = _scope(domains, plan, self._weights)
        # A power of two, so that sums of units are exact as floats too.
        unit = max(LEAST_UNIT, CHARGE_FACTOR * plan.cost[tier] / MOST_CHARGE)
        self._unit = 2.0 ** math.ceil(math.log2(unit))
        self._usual_weight = float(self._weights.sum() / max(1, np.count_nonzero(self._weights))) or 1.0
        self._ascent: _Ascent | None = None
        self.bound = 0

    @property
    def converged(self) -> bool:
        return not self._bands_s and (self._ascent is None or self._ascent.converged)

    def improve(self, cost: int, budget: Budget) -> None:
        """Try one more set of prices, aiming at a plan's cost. Overwrites the scratch space."""
        if self._ascent is not None and budget.left_in_all() < LAST_REFINEMENT_S:
            self._bands_s.clear()
        if self._bands_s and (self._ascent is None or self._ascent.converged):
            self._refine(budget)
        if self._ascent is not None:
            self.bound = max(self.bound, self._ascent.step(cost, budget))

    def _refine(self, budget: Budget) -> None:
        """Go on to the next narrower band, unless the whole budget runs out."""
        instance = self._domains.instance._replace(windows=self._domains.instance.windows.copy())
        # Queues form at a reopening, so that is where the rounding should lose nothing.
        origin = int(instance.closures["end"][0]) if len(instance.closures) else instance.now
        paths = PricedPaths(instance, self._domains.mandatory, self._scratch, Grid(origin, self._bands_s[-1]))
        for train in self._trains.tolist():
            if budget.cut_short():
                return
            paths.add(
                train, int(self._weights[train]), int(self._lower_bounds[train]), int(self._until[train])
            )
            budget.charge(LISTING_S)
        self._bands_s.pop()
        others = int(self._lower_bounds.sum() - self._lower_bounds[self._trains].sum())
        self._ascent = _Ascent(paths, others, self._unit, self._usual_weight, self._ascent)


class _Ascent:
    """The search for the best prices on one grid: a subgradient method, steadied by a running mean."""

    def __init__(
        self, paths: PricedPaths, others: int, unit: float, usual_weight: float, coarser: "_Ascent | None"
    ) -> None:
        """`others` is the least that the trains without paths cost."""
        self._pricing, self._lanes, self._times = paths.pricing(unit)
        # What it costs to keep one train waiting for a band.
        self._low_price = usual_weight * self._pricing.band_s
        self._others = others
        if coarser is not None:
            self._take_prices(coarser)
        self._rent = move_prices(self._pricing, False, 0.0, 0.0, self._low_price)
        self._best = -math.inf
        self._stride = FIRST_STRIDE if coarser is None else REFINED_STRIDE
        self._weight = FIRST_WEIGHT

    def _take_prices(self, coarser: "_Ascent") -> None:
        pricing = self._pricing
        for row in np.flatnonzero(coarser._pricing.prices.any(axis=1) & np.isin(coarser._lanes, self._lanes)):
            own = np.searchsorted(self._lanes, coarser._lanes[row])
            prices = coarser._pricing.prices[row]
            if own in pricing.routes["room_lane"]:
                pricing.prices[own, :ROOM_MOMENTS] = prices[:ROOM_MOMENTS]
            else:
                pricing.prices[own] = np.diff(np.interp(self._times, coarser._times, np.cumsum([0, *prices])))
            if len(moments := np.flatnonzero(pricing.prices[own])):
                pricing.priced[own] = moments[0], moments[-1] + 1

    @property
    def converged(self) -> bool:
        return self._stride < SHORTEST_STRIDE

    def step(self, cost: int, budget: Budget) -> int:
        """Returns the best bound so far."""
        pricing = self._pricing
        effort = int(pricing.work["effort"])
        bound = self._others + choose_paths(pricing) - self._rent
        improved = bound > self._best
        self._best = max(bound, self._best)
        self._stride = min(LONGEST_STRIDE, self._stride * (STRIDE_GROWTH if improved else STRIDE_SHRINKAGE))
        self._weight = max(LEAST_WEIGHT, self._weight * WEIGHT_DECAY)
        rise = self._stride * max(1, cost - self._best)
        self._rent = move_prices(pricing, improved, self._weight, rise, self._low_price)
        budget.charge(ROUND_S + (int(pricing.work["effort"]) - effort) * EFFORT_S)
        return math.ceil(self._best)


def _scope(domains: Domains, plan: Solution, weights: Array) -> tuple[Array, Array, list[int]]:
    """The trains to price, the delayed ones first; by train, until when it may arrive; and the bands."""
    instance = domains.instance
    routings = instance.routings[plan.routing]
    steps = instance.steps
    movable = (
        (plan.routing != NONE) & (instance.trains["fixed"] == 0) & (routings["start"] < routings["last"])
    )
    arrival = plan.time[routings["last"]]
    window = instance.windows[routings["last"]]
    delayed = movable & (weights > 0) & (arrival > steps["planned"][routings["last"]])
    reach_s = int(REACH_FACTOR * (arrival - window["lo"])[delayed].max(initial=0))
    own = instance.windows[instance.routings["last"][instance.trains["first_routing"]]]
    until = np.maximum(arrival, np.maximum(own["lo"], window["lo"]) + reach_s)
    visited = np.zeros(len(instance.places), bool)
    visited[steps["place"][delayed[steps["train"]]]] = True
    meets = np.bincount(steps["train"], visited[steps["place"]], len(delayed)) > 0
    sets_out = plan.time[routings["start"]]
    # A train that may be late for nothing could always wait until the prices end.
    others = movable & ~delayed & meets & ((weights > 0) | (window["hi"] <= until))
    others = np.flatnonzero(others & (sets_out <= arrival[delayed].max(initial=0)))
    trains = np.concatenate([np.flatnonzero(delayed), others[np.argsort(sets_out[others], kind="stable")]])
    sizes = np.bincount(steps["train"], steps["entered"] == 0, len(delayed))
    trains = trains[np.cumsum(sizes[trains]) <= MOST_STEPS]
    span_s = until - np.maximum(sets_out.clip(max=instance.windows["lo"][routings["start"]]), instance.now)
    cells_s = int(
        (sizes * (span_s - steps["rest_s"][routings["start"]]).clip(0))[trains[delayed[trains]]].sum()
    )
    tracks = np.diff(instance.places["first_track"], append=len(instance.tracks))
    lanes = int(tracks[np.unique(steps["place"][np.isin(steps["train"], trains)])].sum())
    prices_s = lanes * int(until[trains].max(initial=instance.now) - instance.now)
    bands_s = [it for it in BANDS_S if cells_s <= it * MOST_CELLS and prices_s <= it * MOST_PRICES]
    too_fine = sum(cells_s > it * FIRST_CELLS for it in bands_s)
    return trains, until, bands_s[: too_fine + 1] if len(trains) else []
