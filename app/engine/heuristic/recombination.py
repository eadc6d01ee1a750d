"""The cheapest mix of two plans, in which each train has its path from one or the other.

A train can take its path from the second plan only if all trains that are in that path's way do so too. The
best such set of trains is a maximum-weight closure, which one minimum cut finds. So gains in different parts
of the railway or the day add up, and a plan that is worse on the whole still gives its better parts.
"""

from collections.abc import Sequence

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow  # type: ignore[import-untyped]

from app.engine.arrays import Solution
from app.engine.arrays.workspace import Workspace
from app.engine.kernel.conflicts import flag_conflicts
from app.engine.kernel.records import NONE, Array, Instance, Schedule

# More than all gains together, so that no cut goes through such an arc.
UNCUTTABLE = 2**61


def recombine(
    workspace: Workspace, plan: Solution, other: Solution, barred: Sequence[int] = ()
) -> Solution | None:
    """A valid plan that is cheaper than `plan`, or None. Overwrites the workspace.

    The `barred` trains never get their paths from `other`.
    """
    instance = workspace.instance
    differing = _differing(instance, plan, other)
    gains = -workspace.costs_of(other)[differing]
    workspace.load(plan)
    gains += workspace.state.cost[differing]
    if not (gains > 0).any():
        return None
    beside_plan = workspace.schedule._replace(time=other.time, track=other.track)
    in_the_way = _conflicts(workspace, beside_plan, other.routing[differing])[:, differing]
    worth = np.where(np.isin(differing, barred), -UNCUTTABLE, _as_one_number(gains))
    taken = differing[_best_closure(worth, in_the_way)]
    if not len(taken):
        return None
    mixed = plan.with_paths_of(other, np.isin(np.arange(len(plan.routing)), taken), instance)
    routings = mixed.routing
    workspace.load(mixed)
    # A track's blocks and a diversion's room can be too few for trains of which any two would fit.
    diversions = instance.routings["diversion"][routings[routings != NONE]]
    overfull = np.bincount(diversions[diversions != NONE], minlength=len(instance.room)) > instance.room
    if overfull.any() or _conflicts(workspace, workspace.schedule, routings[taken]).any():
        return None
    return workspace.solution() if workspace.cost < plan.cost else None


def _differing(instance: Instance, plan: Solution, other: Solution) -> Array:
    unequal = (plan.time != other.time) | (plan.track != other.track)
    by_routing = np.logical_or.reduceat(unequal, instance.routings["first"])
    return np.flatnonzero(
        (plan.routing != other.routing) | (by_routing[plan.routing] & (plan.routing != NONE))
    )


def _conflicts(workspace: Workspace, schedule: Schedule, routings: Array) -> Array:
    """By routing and train, whether the train's stays are in the way of the routing's times and tracks."""
    flags = np.zeros((len(routings), len(workspace.instance.trains)), np.int64)
    for routing_index, row in zip(routings.tolist(), flags, strict=True):
        flag_conflicts(workspace.instance, schedule, routing_index, row, workspace.state.crowded)
    return flags


def _as_one_number(gains: Array) -> Array:
    """By train, its gains on the tiers, each tier outweighing all later ones, for as many tiers as fit."""
    combined = np.zeros(len(gains), np.int64)
    for tier_gains in gains.T:
        scale = int(abs(tier_gains).sum()) + 1
        if (int(abs(combined).sum()) + 1) * scale >= UNCUTTABLE:
            break
        combined = combined * scale + tier_gains
    return combined


def _best_closure(gains: Array, needs: Array) -> Array:
    """The smallest set of the greatest gain that holds each j with `needs[i, j]` for each of its own i."""
    source, sink = len(gains), len(gains) + 1
    everyone = np.arange(len(gains))
    flow = SimpleMaxFlow()
    flow.add_arcs_with_capacity(np.full(len(gains), source), everyone, np.maximum(gains, 0))
    flow.add_arcs_with_capacity(everyone, np.full(len(gains), sink), np.maximum(-gains, 0))
    tails, heads = np.nonzero(needs)
    flow.add_arcs_with_capacity(tails, heads, np.full(len(tails), UNCUTTABLE))
    flow.solve(source, sink)
    return np.array([node for node in flow.get_source_side_min_cut() if node != source], np.int64)
