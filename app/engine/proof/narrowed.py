"""A layout cut down to what a plan within given costs can do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.narrowing import glance, narrow
from app.engine.kernel.records import MOST_TIERS, NEVER, NONE, Array, Board, Layout, Scratch
from app.engine.workspace import BOARD_S, EFFORT_S, Workspace, bare_board

# Another round follows if the last one took this share of the room between the floors and the limit.
MOST_ROUNDS, WORTH_A_ROUND = 4, 0.2
NEAR_HORIZON_S = 6 * 3600
TRAINS_A_CALL = 4
MOST_DEPARTURES = 60
ROUND_S = 5e-4


@dataclass(frozen=True)
class Narrowed:
    layout: Layout
    # Every train lifted: only what all such plans have in common.
    bare: Board
    # By train and tier, the least that it costs in any such plan.
    floors: Array
    # A train that has no path at all, if there is one; then there is no such plan.
    trapped: int | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Narrowed":
        """With nothing cut yet."""
        return cls(layout, bare_board(layout), np.zeros((len(layout.trains), MOST_TIERS), np.int64))

    def workspace(self, seed: int) -> Workspace:
        return Workspace(self.layout, self.bare, self.floors, seed)


def narrowed(
    wider: Narrowed, limits: Sequence[int], scratch: Scratch, budget: Budget, under_way_only: bool = False
) -> Narrowed:
    """`limits` caps the first tiers. Each train may cost its floor, and whatever the others' floors leave."""
    layout, floors, bare = (
        wider.layout._replace(windows=wider.layout.windows.copy()),
        wider.floors.copy(),
        wider.bare,
    )
    trains = layout.trains
    chosen = (trains["settled"] == 0) & (trains["present"] == 1)
    if under_way_only:
        chosen &= layout.steps["entered"][layout.routings["first"][trains["first_routing"]]] == 1
    unsettled, until = np.flatnonzero(chosen), near_horizon(layout)
    for _ in range(MOST_ROUNDS):
        before, effort = floors.sum(axis=0), int(scratch.query["effort"][0])
        _cap(layout, floors, limits)
        bare = bare_board(layout, bare)
        budget.charge(ROUND_S + len(layout.steps) * BOARD_S)
        if limits and layout.tiers[0] == records.TRANSPORT_TIME:
            slack = max(0, limits[0] - int(floors[:, 0].sum()))
            _set_out_late_enough(layout, bare, scratch, floors[:, 0] + slack, budget)
        for begin in range(0, len(unsettled), TRAINS_A_CALL):
            if budget.over():
                break
            trapped = narrow(layout, bare, scratch, unsettled[begin : begin + TRAINS_A_CALL], floors, until)
            if trapped != NONE:
                return Narrowed(layout, bare, floors, trapped)
        budget.charge((int(scratch.query["effort"][0]) - effort) * EFFORT_S)
        if (
            not limits
            or (floors.sum(axis=0) - before <= WORTH_A_ROUND * (limits[-1] - before[len(limits) - 1])).all()
        ):
            break
    return Narrowed(layout, bare, floors)


def _set_out_late_enough(layout: Layout, bare: Board, scratch: Scratch, caps: Array, budget: Budget) -> None:
    """A train with a cap on its time cannot leave long before its earliest arrival, which moves in turn."""
    lo, trains = layout.windows["lo"], layout.trains
    fields = layout.routings[["train", "first", "last", "penalty_s"]].tolist()
    for chosen, (train, first, last, penalty_s) in enumerate(fields):
        if not trains["interrupted"][train] or not trains["present"][train] or layout.steps["entered"][first]:
            continue
        for _ in range(MOST_DEPARTURES):
            departure = lo[last] + penalty_s - caps[train]
            if departure <= lo[first] or budget.over():
                break
            lo[first] = departure
            glance(layout, bare, scratch, chosen, lo[last] + NEAR_HORIZON_S)


def near_horizon(layout: Layout) -> int:
    """By when nearly every train that is held up could have arrived, if it were alone."""
    return int(max([layout.now, *layout.closures["end"], *layout.blockages["end"]])) + NEAR_HORIZON_S


def with_share_taken(within: Narrowed, limits: Sequence[int], taken: Array) -> Narrowed:
    """For each train, the others are known to cost `taken` above their floors on the last tier."""
    layout = within.layout._replace(windows=within.layout.windows.copy())
    _cap(layout, within.floors, limits, taken)
    return Narrowed(layout, bare_board(layout, within.bare), within.floors)


def _cap(layout: Layout, floors: Array, limits: Sequence[int], taken: Array | int = 0) -> None:
    steps, routings, hi = layout.steps, layout.routings, layout.windows["hi"]
    last, train = routings["last"], routings["train"]
    interrupted, ahead = layout.trains["interrupted"] == 1, routings["start"] < last
    for tier, limit in enumerate(limits):
        slack = limit - int(floors[:, tier].sum()) - (taken if tier == len(limits) - 1 else 0)
        cap = floors[:, tier] + np.maximum(0, slack)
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
