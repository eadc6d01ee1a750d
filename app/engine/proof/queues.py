"""A bound from queueing: trains that end at one yard must arrive some time apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.narrowing import glance
from app.engine.kernel.records import Array, Layout, Scratch
from app.engine.proof.narrowed import Narrowed, near_horizon
from app.engine.proof.sequencing import Arriver, best_left_on_time, least_waiting


class Queues:
    """The trains that pay for their delay on one tier, by the closed yard that they end at."""

    def __init__(self, narrowed: Narrowed, tier: int, scratch: Scratch, budget: Budget) -> None:
        self._layout = narrowed.layout
        self._at_yard = {
            yard: list(takewhile(lambda _: not budget.over(), _arrivers(narrowed, tier, yard, scratch)))
            for yard in np.unique(self._layout.closures["yard"]).tolist()
        }

    def cost(self) -> int:
        """What the queues add to the trains' floors, at the least."""
        added = 0
        for yard, arrivers in self._at_yard.items():
            by_gap = (least_waiting(queue, gap_s, 1) for queue, gap_s in self._behind_gaps(yard))
            added += max([*by_gap, _on_last_segments(self._layout, arrivers)])
        return added

    def best_left_on_time(self) -> list[int]:
        """Trains that, by keeping their times, take less of their yard's than they would in its queue."""
        gaps = (pair for yard in self._at_yard for pair in self._behind_gaps(yard))
        routings = [routing for queue, gap_s in gaps for routing in best_left_on_time(queue, gap_s)]
        return [int(train) for train in self._layout.routings["train"][routings]]

    def _behind_gaps(self, yard: int) -> Iterator[tuple[list[Arriver], int]]:
        for closed, _, reopens, gap_s, _, _ in self._layout.closures.tolist():
            if closed == yard and gap_s:
                yield [one for one in self._at_yard[yard] if one.earliest >= reopens], gap_s


def _weights(layout: Layout, tier: int) -> Array:
    """What each train pays on the tier for a second's delay at its destination."""
    trains, kind = layout.trains, layout.tiers[tier]
    paying = trains["weight"] if kind == records.TOTAL_DELAY else trains["interrupted"]
    under_way = layout.steps["entered"][layout.routings["first"][trains["first_routing"]]]
    if kind == records.TRANSPORT_TIME:
        paying = paying * under_way
    return np.where(trains["present"] * (kind != records.DEVIATION), paying, 0)


def _arrivers(narrowed: Narrowed, tier: int, yard: int, scratch: Scratch) -> Iterator[Arriver]:
    layout = narrowed.layout
    routings, windows, paying = layout.routings, layout.windows, _weights(layout, tier)
    is_open = windows["lo"][routings["last"]] <= windows["hi"][routings["last"]]
    choices = np.bincount(routings["train"][is_open], minlength=len(layout.trains))
    single = (choices == 1) & (paying > 0) & (layout.trains["freight"] == 1)
    ahead = routings["start"] < routings["last"]
    members = is_open & ahead & (routings["end"] == yard) & single[routings["train"]]
    # The queue is likely to have cleared by then, and any later time is taken to be possible.
    gap_s = int(layout.closures["gap_s"].max())
    until = near_horizon(layout) + 2 * gap_s * int(layout.trains["interrupted"].sum())
    for chosen in np.flatnonzero(members).tolist():
        routing = routings[chosen]
        lo, hi, _ = windows[routing["last"]].tolist()
        times = []
        if lo <= until and glance(layout, narrowed.bare, scratch, chosen, until):
            begin, end = scratch.span_range[routing["last"] - routing["start"], 0]
            times = [(first, last) for first, last, _ in scratch.spans[begin:end].tolist()]
        if hi > until or not times:
            times.append((max(lo, until + 1) if times else lo, hi))
        kept = int(layout.steps["kept"][routing["last"]])
        yield Arriver(chosen, int(paying[routing["train"]]), times, kept if times[0][0] <= kept else None)


def _on_last_segments(layout: Layout, arrivers: Sequence[Arriver]) -> int:
    by_segment = defaultdict(list)
    for arriver in arrivers:
        step = layout.routings["last"][arriver.routing] - 1
        if not layout.steps["entered"][step]:
            by_segment[int(layout.steps["place"][step])].append((arriver, step))
    added = 0
    for place, users in by_segment.items():
        steps = [step for _, step in users]
        tracks = int(np.bitwise_or.reduce(layout.windows["usable"][steps])).bit_count()
        _, headway_s, blocks = layout.places[place].tolist()
        spacing_s = headway_s + (int(layout.steps["min_s"][steps].min()) if blocks == 1 else 0)
        added += least_waiting((arriver for arriver, _ in users), spacing_s, tracks)
    return added
