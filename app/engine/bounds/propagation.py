"""Bounds propagation: the times and tracks that are left to each train in a plan within given costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays.workspace import EFFORT_S, SCHEDULE_S, Workspace, mandatory_schedule
from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.propagation import narrow, propagate_earliest
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Schedule, Scratch

# Another round follows if the last one closed this share of the gap between the lower bounds and the limit.
# More rounds give narrower windows, and each costs a pass over every train that can move.
WORTH_A_ROUND = 0.2
MOST_ROUNDS = 4
# How far past the disruption arrival times are listed exactly. Further is tighter, and slower.
NEAR_HORIZON_S = 6 * 3600
# Trains for each call of the kernel. Fewer notice a stop sooner, and spend more time in Python.
TRAINS_A_CALL = 4
# How often a departure is put off in one round. Stopping early leaves a valid, weaker bound.
MOST_DEPARTURES = 60
# What a deterministic job is charged for a round, apart from the kernel's work.
ROUND_S = 5e-4


@dataclass(frozen=True)
class Domains:
    """An instance whose windows are narrowed to a set of plans. The *root* domains allow every plan."""

    instance: Instance
    # The compulsory parts: what each train occupies in every such plan.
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


def tighten(
    wider: Domains, limits: Sequence[int], scratch: Scratch, budget: Budget, under_way_only: bool = False
) -> Domains:
    """Narrow the windows to the plans that cost at most `limits` on the first tiers.

    A train may cost its own lower bound and whatever the others' bounds leave of a limit. That caps its
    times, so it occupies more track in every plan, which may raise the others' bounds in the next round.
    Returns new domains, which are valid even if the budget runs out. Overwrites `scratch`.
    """
    instance = wider.instance._replace(windows=wider.instance.windows.copy())
    lower_bounds = wider.lower_bounds.copy()
    mandatory = wider.mandatory
    trains = instance.trains
    wanted = (trains["settled"] == 0) & (trains["present"] == 1)
    if under_way_only:
        wanted &= instance.steps["entered"][instance.routings["first"][trains["first_routing"]]] == 1
    unsettled = np.flatnonzero(wanted)
    until = near_horizon(instance)
    for _ in range(MOST_ROUNDS):
        before = lower_bounds.sum(axis=0)
        effort = int(scratch.work["effort"])
        _cap(instance, lower_bounds, limits)
        mandatory = mandatory_schedule(instance, mandatory)
        budget.charge(ROUND_S + len(instance.steps) * SCHEDULE_S)
        for tier, limit in enumerate(limits):
            if instance.measures[tier] == records.JOURNEY_TIME:
                caps = _allowed_s(instance, lower_bounds, tier, limit)
                _set_out_late_enough(instance, mandatory, scratch, caps, budget)
        for begin in range(0, len(unsettled), TRAINS_A_CALL):
            if budget.over():
                break
            batch = unsettled[begin : begin + TRAINS_A_CALL]
            trapped = narrow(instance, mandatory, scratch, batch, lower_bounds, until)
            if trapped != NONE:
                return Domains(instance, mandatory, lower_bounds, trapped)
        budget.charge((int(scratch.work["effort"]) - effort) * EFFORT_S)
        gained = lower_bounds.sum(axis=0) - before
        if not limits or (gained <= WORTH_A_ROUND * (limits[-1] - before[len(limits) - 1])).all():
            break
    return Domains(instance, mandatory, lower_bounds)


def _set_out_late_enough(
    instance: Instance, mandatory: Schedule, scratch: Scratch, caps: Array, budget: Budget
) -> None:
    """A train with a cap on its time cannot leave long before its earliest arrival, which moves in turn."""
    lo = instance.windows["lo"]
    routings = instance.routings
    capped = (caps != NEVER) & (instance.trains["present"] == 1)
    waiting = capped[routings["train"]] & (instance.steps["entered"][routings["first"]] == 0)
    for routing_index in np.flatnonzero(waiting).tolist():
        routing = routings[routing_index]
        first, last = routing["first"], routing["last"]
        for _ in range(MOST_DEPARTURES):
            departure = lo[last] + routing["penalty_s"] - caps[routing["train"]]
            if departure <= lo[first] or budget.over():
                break
            lo[first] = departure
            propagate_earliest(instance, mandatory, scratch, routing_index, lo[last] + NEAR_HORIZON_S)


def near_horizon(instance: Instance) -> int:
    """By when nearly every train that is held up could have arrived, if it were alone."""
    return int(max([instance.now, *instance.closures["end"], *instance.blockages["end"]])) + NEAR_HORIZON_S


def tighten_by_others(domains: Domains, limits: Sequence[int], taken: Array) -> Domains:
    """For each train, the others are known to cost `taken` above their lower bounds on the last tier."""
    instance = domains.instance._replace(windows=domains.instance.windows.copy())
    _cap(instance, domains.lower_bounds, limits, taken)
    return Domains(instance, mandatory_schedule(instance, domains.mandatory), domains.lower_bounds)


def _allowed_s(instance: Instance, lower_bounds: Array, tier: int, limit: Array | int) -> Array:
    """The most that each train may measure on a tier within its limit, or NEVER if it does not pay."""
    weights = instance.weights[:, tier]
    least = lower_bounds[:, tier]
    cap = least + np.maximum(0, limit - int(least.sum()))
    return np.where(weights > 0, cap // np.maximum(weights, 1), NEVER)


def _cap(instance: Instance, lower_bounds: Array, limits: Sequence[int], taken: Array | int = 0) -> None:
    """Lower the latest times in `instance.windows`, so that no train by itself breaks a limit."""
    steps = instance.steps
    routings = instance.routings
    hi = instance.windows["hi"]
    last = routings["last"]
    for tier, limit in enumerate(limits):
        measure = instance.measures[tier]
        left = limit - (taken if tier == len(limits) - 1 else 0)
        allowed_s = _allowed_s(instance, lower_bounds, tier, left)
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
        allowed_s = allowed_s[routings["train"]]
        capped = (routings["start"] < last) & (allowed_s < NEVER)
        hi[last] = np.where(capped, np.minimum(hi[last], counts_from + allowed_s), hi[last])
