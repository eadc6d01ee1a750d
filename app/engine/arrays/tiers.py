"""The tiers of the objectives. Search, bounds and CP-SAT know a tier only by its measure and its weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.kernel.records import (
    ARRIVAL_LATENESS,
    JOURNEY_TIME,
    MEASURES,
    WORST_LATENESS,
    Array,
    Instance,
)
from app.railway.problem import Problem
from app.railway.timetable import Train


@dataclass(frozen=True)
class TierDefinition:
    """A tier costs the sum, over the trains, of each one's weight times the seconds that are measured."""

    name: str
    measure: int
    weight: Callable[[Problem, Train], int]


TIER_DEFINITIONS = [
    TierDefinition("deviation_s", WORST_LATENESS, lambda problem, train: train.id not in problem.interrupted),
    TierDefinition("transport_time_s", JOURNEY_TIME, lambda problem, train: train.id in problem.interrupted),
    TierDefinition(
        "interrupted_delay_s", ARRIVAL_LATENESS, lambda problem, train: train.id in problem.interrupted
    ),
    TierDefinition("total_delay_s", ARRIVAL_LATENESS, lambda _, train: train.weight),
]
# Even where any plan will do, the search needs a direction.
TIERS_WITHOUT_OBJECTIVE = ("total_delay_s",)


def tier_arrays(problem: Problem) -> tuple[Array, Array]:
    """The measure of each tier, and the weights by train and tier. Raises ValueError for a faulty tier."""
    tiers = [_definition(name) for name in problem.tiers or TIERS_WITHOUT_OBJECTIVE]
    rows = [[tier.weight(problem, train) for tier in tiers] for train in problem.timetable.trains.values()]
    weights = np.array(rows, np.int64).reshape(len(rows), len(tiers))
    if (weights < 0).any():
        raise ValueError("A tier has a negative weight, for which no bound would hold.")
    return np.array([tier.measure for tier in tiers], np.int64), weights


def path_goals(measures: Array, weights: Array) -> Array:
    """What each train's own path minimises: the measure of the first tier that it pays on, or its arrival."""
    pays = weights > 0
    return np.where(pays.any(axis=1), measures[pays.argmax(axis=1)], ARRIVAL_LATENESS)


def free_to_wait(instance: Instance, tiers: int) -> Array:
    """By train, whether it is still at its origin, and can stay there at no cost on the first `tiers`."""
    trains = instance.trains
    under_way = instance.steps["entered"][instance.routings["first"][trains["first_routing"]]] == 1
    return np.asarray(~(under_way | (trains["fixed"] == 1) | instance.weights[:, :tiers].any(axis=1)))


def _definition(name: str) -> TierDefinition:
    tier = next((tier for tier in TIER_DEFINITIONS if tier.name == name), None)
    if tier is None:
        raise ValueError(f"The engine has no definition of the tier `{name}`.")
    if tier.measure not in MEASURES:
        raise ValueError(f"The tier `{name}` has the unknown measure {tier.measure}.")
    return tier
