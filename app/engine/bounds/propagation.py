"""A layout cut down to what a plan within given costs can do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays.workspace import BOARD_S, EFFORT_S, Workspace, mandatory_schedule
from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.propagation import narrow, propagate_earliest
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Schedule, Scratch

# Another round follows if the last one took this share of the room between the floors and the limit.
MOST_ROUNDS, WORTH_A_ROUND = 4, 0.2
NEAR_HORIZON_S = 6 * 3600
TRAINS_A_CALL = 4
MOST_DEPARTURES = 60
ROUND_S = 5e-4


@dataclass(frozen=True)
class Domains:
    instance: Instance
    # Every train lifted: only what all such plans have in common.
    mandatory: Schedule
    # By train and tier, the least that it costs in any such plan.
    lower_bounds: Array
    # A train that has no path at all, if there is one; then there is no such plan.
    trapped: int | None = None

    @classmethod
    def of(cls, instance: Instance) -> "Domains":
        """With nothing cut yet."""
        return cls(instance, mandatory_schedule(instance), np.zeros_like(instance.weights))

    def workspace(self, seed: int) -> Workspace:
        return Workspace(self.instance, self.mandatory, self.lower_bounds, seed)


def narrowed(
    wider: Domains, limits: Sequence[int], scratch: Scratch, budget: Budget, under_way_only: bool = False
) -> Domains:
    """`limits` caps the first tiers. Each train may cost its floor, and whatever the others' floors leave."""
    instance, lower_bounds, mandatory = (
        wider.instance._replace(windows=wider.instance.windows.copy()),
        wider.lower_bounds.copy(),
        wider.mandatory,
    )
    trains = instance.trains
    wanted = (trains["settled"] == 0) & (trains["present"] == 1)
    if under_way_only:
        wanted &= instance.steps["entered"][instance.routings["first"][trains["first_routing"]]] == 1
    unsettled, until = np.flatnonzero(wanted), near_horizon(instance)
    for _ in range(MOST_ROUNDS):
        before, effort = lower_bounds.sum(axis=0), int(scratch.query["effort"][0])
        _cap(instance, lower_bounds, limits)
        mandatory = mandatory_schedule(instance, mandatory)
        budget.charge(ROUND_S + len(instance.steps) * BOARD_S)
        for tier, limit in enumerate(limits):
            if instance.measures[tier] == records.JOURNEY_TIME:
                caps = _allowed_s(instance, lower_bounds, tier, limit)
                _set_out_late_enough(instance, mandatory, scratch, caps, budget)
        for begin in range(0, len(unsettled), TRAINS_A_CALL):
            if budget.over():
                break
            trapped = narrow(
                instance, mandatory, scratch, unsettled[begin : begin + TRAINS_A_CALL], lower_bounds, until
            )
            if trapped != NONE:
                return Domains(instance, mandatory, lower_bounds, trapped)
        budget.charge((int(scratch.query["effort"][0]) - effort) * EFFORT_S)
        if (
            not limits
            or (
                lower_bounds.sum(axis=0) - before <= WORTH_A_ROUND * (limits[-1] - before[len(limits) - 1])
            ).all()
        ):
            break
    return Domains(instance, mandatory, lower_bounds)


def _set_out_late_enough(
    instance: Instance, mandatory: Schedule, scratch: Scratch, caps: Array, budget: Budget
) -> None:
    """A train with a cap on its time cannot leave long before its earliest arrival, which moves in turn."""
    lo, trains = instance.windows["lo"], instance.trains
    fields = instance.routings[["train", "first", "last", "penalty_s"]].tolist()
    for routing_index, (train, first, last, penalty_s) in enumerate(fields):
        if caps[train] == NEVER or not trains["present"][train] or instance.steps["entered"][first]:
            continue
        for _ in range(MOST_DEPARTURES):
            departure = lo[last] + penalty_s - caps[train]
            if departure <= lo[first] or budget.over():
                break
            lo[first] = departure
            propagate_earliest(instance, mandatory, scratch, routing_index, lo[last] + NEAR_HORIZON_S)


def near_horizon(instance: Instance) -> int:
    """By when nearly every train that is held up could have arrived, if it were alone."""
    return int(max([instance.now, *instance.closures["end"], *instance.blockages["end"]])) + NEAR_HORIZON_S


def with_share_taken(within: Domains, limits: Sequence[int], taken: Array) -> Domains:
    """For each train, the others are known to cost `taken` above their floors on the last tier."""
    instance = within.instance._replace(windows=within.instance.windows.copy())
    _cap(instance, within.lower_bounds, limits, taken)
    return Domains(instance, mandatory_schedule(instance, within.mandatory), within.lower_bounds)


def _allowed_s(instance: Instance, lower_bounds: Array, tier: int, limit: Array | int) -> Array:
    """The most that each train may measure on a tier within its limit, or NEVER if it does not pay."""
    weights, least = instance.weights[:, tier], lower_bounds[:, tier]
    cap = least + np.maximum(0, limit - int(least.sum()))
    return np.where(weights > 0, cap // np.maximum(weights, 1), NEVER)


def _cap(instance: Instance, lower_bounds: Array, limits: Sequence[int], taken: Array | int = 0) -> None:
    steps, routings, hi = instance.steps, instance.routings, instance.windows["hi"]
    last, train = routings["last"], routings["train"]
    for tier, limit in enumerate(limits):
        measure = instance.measures[tier]
        allowed_s = _allowed_s(
            instance, lower_bounds, tier, limit - (taken if tier == len(limits) - 1 else 0)
        )
        if measure == records.WORST_LATENESS:
            # The past is within the cap already, as the lower bounds count it.
            np.minimum(hi, steps["planned"] + allowed_s[steps["train"]], out=hi)
            continue
        if measure == records.JOURNEY_TIME:
            counts_from = hi[routings["first"]] - routings["penalty_s"]
        elif measure == records.ARRIVAL_LATENESS:
            counts_from = steps["planned"][last]
        else:
            raise ValueError(f"The bounds do not know the measure {measure}.")
        capped = (routings["start"] < last) & (allowed_s[train] < NEVER)
        hi[last] = np.where(capped, np.minimum(hi[last], counts_from + allowed_s[train]), hi[last])
