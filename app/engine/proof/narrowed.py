"""A layout cut down to what a plan within given costs can do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.narrowing import narrow
from app.engine.kernel.records import MOST_TIERS, NEVER, NONE, Array, Board, Layout, Scratch
from app.engine.workspace import EFFORT_S, new_board

MOST_ROUNDS = 4
TRAINS_A_CALL = 50


@dataclass(frozen=True)
class Narrowed:
    layout: Layout
    # Every train lifted: only what all such plans have in common.
    bare: Board
    # By train and tier, the least that it costs in any such plan.
    floors: Array
    # A train that has no path at all, if there is one; then there is no such plan.
    trapped: int | None = None


def narrowed(
    layout: Layout, floors: Array | None, limits: Sequence[int], scratch: Scratch, budget: Budget
) -> Narrowed:
    """`limits` caps the first tiers. Each train may cost its floor, and whatever the others' floors leave."""
    layout = layout._replace(windows=layout.windows.copy())
    floors = np.zeros((len(layout.trains), MOST_TIERS), np.int64) if floors is None else floors.copy()
    unsettled = np.flatnonzero((layout.trains["settled"] == 0) & (layout.trains["present"] == 1))
    for _ in range(MOST_ROUNDS):
        before, effort = floors.sum(axis=0), int(scratch.query["effort"][0])
        _cap(layout, floors, limits)
        bare = new_board(layout)
        for begin in range(0, len(unsettled), TRAINS_A_CALL):
            if budget.over():
                break
            trapped = narrow(layout, bare, scratch, unsettled[begin : begin + TRAINS_A_CALL], floors)
            if trapped != NONE:
                return Narrowed(layout, bare, floors, trapped)
        budget.charge((int(scratch.query["effort"][0]) - effort) * EFFORT_S)
        if not limits or (floors.sum(axis=0) == before).all():
            break
    return Narrowed(layout, bare, floors)


def _cap(layout: Layout, floors: Array, limits: Sequence[int]) -> None:
    steps, routings, hi = layout.steps, layout.routings, layout.windows["hi"]
    last, train = routings["last"], routings["train"]
    interrupted, ahead = layout.trains["interrupted"] == 1, routings["start"] < last
    for tier, limit in enumerate(limits):
        cap = floors[:, tier] + max(0, limit - int(floors[:, tier].sum()))
        if layout.tiers[tier] == records.DEVIATION:
            # The past is within the cap already, as the floors count it.
            late_s = np.where(interrupted, NEVER, cap)[steps["train"]]
            np.minimum(hi, steps["planned"] + late_s, out=hi)
            continue
        if layout.tiers[tier] == records.TRANSPORT_TIME:
            latest = np.where(
                interrupted[train], hi[routings["first"]] + cap[train] - routings["penalty_s"], NEVER
            )
        elif layout.tiers[tier] == records.INTERRUPTED_DELAY:
            latest = steps["planned"][last] + np.where(interrupted, cap, NEVER)[train]
        else:
            weight = layout.trains["weight"]
            latest = steps["planned"][last] + np.where(weight > 0, cap // np.maximum(weight, 1), NEVER)[train]
        hi[last] = np.where(ahead, np.minimum(hi[last], latest), hi[last])
