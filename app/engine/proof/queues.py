"""A bound from queueing: trains that end at one yard must arrive some time apart."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.narrowing import survey
from app.engine.kernel.records import Array, Layout, Scratch
from app.engine.proof.narrowed import Narrowed

Spans = list[tuple[int, int]]


@dataclass(frozen=True)
class Arriver:
    """A train with one open routing, which pays `weight` for each second after its earliest arrival."""

    routing: int
    weight: int
    times: Spans
    # The arrival at which it may be excused from keeping its distance, if it can still make it.
    excused_at: int | None

    @property
    def earliest(self) -> int:
        return self.times[0][0]


def queueing_cost(narrowed: Narrowed, tier: int, scratch: Scratch, budget: Budget) -> int:
    """What the queues add to the trains' floors on a tier, at the least."""
    layout, added = narrowed.layout, 0
    for yard in np.unique(layout.closures["yard"]).tolist():
        arrivers = list(takewhile(lambda _: not budget.over(), _arrivers(narrowed, tier, yard, scratch)))
        by_gap = [
            _waiting((one for one in arrivers if one.earliest >= closure["end"]), int(closure["gap_s"]), 1)
            for closure in layout.closures[layout.closures["yard"] == yard]
        ]
        added += max(*by_gap, _on_last_segments(layout, arrivers))
    return added


def weights(layout: Layout, tier: int) -> Array:
    """What each train pays on the tier for a second's delay at its destination."""
    trains, kind = layout.trains, layout.tiers[tier]
    paying = trains["weight"] if kind == records.TOTAL_DELAY else trains["interrupted"]
    under_way = layout.steps["entered"][layout.routings["first"][trains["first_routing"]]]
    if kind == records.TRANSPORT_TIME:
        paying = paying * under_way
    return np.where(trains["present"] * (kind != records.DEVIATION), paying, 0)


def _arrivers(narrowed: Narrowed, tier: int, yard: int, scratch: Scratch) -> Iterator[Arriver]:
    layout = narrowed.layout
    routings, windows, paying = layout.routings, layout.windows, weights(layout, tier)
    is_open = windows["lo"][routings["last"]] <= windows["hi"][routings["last"]]
    choices = np.bincount(routings["train"][is_open], minlength=len(layout.trains))
    single = (choices == 1) & (paying > 0) & (layout.trains["freight"] == 1)
    ahead = routings["start"] < routings["last"]
    for chosen in np.flatnonzero(
        is_open & ahead & (routings["end"] == yard) & single[routings["train"]]
    ).tolist():
        routing = routings[chosen]
        if not survey(layout, narrowed.bare, scratch, chosen) or scratch.query["overflow"][0]:
            continue
        begin, end = scratch.span_range[routing["last"] - routing["start"], 0]
        times = [(lo, hi) for lo, hi, _ in scratch.spans[begin:end].tolist()]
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
        added += _waiting((arriver for arriver, _ in users), spacing_s, tracks)
    return added


def _waiting(arrivers: Iterable[Arriver], spacing_s: int, lanes: int) -> int:
    """The least weighted waiting, if at most `lanes` trains arrive in any `spacing_s`."""
    queue, excused = [], -records.NEVER
    # Of two trains that may be excused from each other, only one can be counted.
    for arriver in sorted(arrivers, key=lambda one: one.excused_at or 0):
        if arriver.excused_at is None or arriver.excused_at >= excused + spacing_s:
            queue.append(arriver)
            excused = arriver.excused_at or excused
    # A weight is a stack of layers, and each layer is a queue of the trains that reach it.
    added, below = 0, 0
    for weight in sorted({arriver.weight for arriver in queue}):
        added += (weight - below) * _unweighted(
            [one for one in queue if one.weight >= weight], spacing_s, lanes
        )
        below = weight
    return added


def _unweighted(queue: Sequence[Arriver], spacing_s: int, lanes: int) -> int:
    """The k-th arrival follows the k-th release and the last arrival, when some train can make it."""
    releases = sorted(arriver.earliest for arriver in queue)
    spans = _union(span for arriver in queue for span in arriver.times)
    ends, arrivals = [hi for _, hi in spans], list[int]()
    for release in releases:
        time = max(release, arrivals[-lanes] + spacing_s) if len(arrivals) >= lanes else release
        at = bisect_left(ends, time)
        arrivals.append(max(time, spans[at][0]) if at < len(spans) else time)
    return sum(arrivals) - sum(releases)


def _union(spans: Iterable[tuple[int, int]]) -> Spans:
    merged: Spans = []
    for lo, hi in sorted(spans):
        if merged and lo <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(hi, merged[-1][1]))
        else:
            merged.append((lo, hi))
    return merged
