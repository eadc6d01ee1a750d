"""Puts back the points that a train passes but does not list."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from app.formats.common.shortest_paths import Ends, ShortestPaths
from app.formats.draft import DraftCall, ImportDraft
from app.formats.normalise.longer_ways import Ways, omitted_points


def add_omitted_points(draft: ImportDraft) -> None:
    """They come from the given network or, where it has none, from trains that list more."""
    trains = [train for train in draft.trains if not train.origin.omits_no_points or draft.whole_network]
    network = _GivenNetwork(draft)
    same_way = {} if draft.whole_network or not trains else omitted_points(draft)
    either_way = dict(same_way)
    for (start, end), points in same_way.items():
        either_way.setdefault((end, start), points[::-1])
    for train in trains:
        witnessed = same_way if train.origin.points_by_direction else either_way
        calls, listed = train.calls[:1], {call.location for call in train.calls}
        for before, after in pairwise(train.calls):
            start, end = before.location, after.location
            between = network.between(start, end)
            # A train that names its track on a segment says that there is such a segment.
            if between is None and after.segment_track is None and (start, end) in witnessed:
                between = list(_from_trains(start, end, listed, witnessed))[:-1]
            if between:
                draft.count_calls(len(between))
                after.segment_track = after.min_run_s = None
                calls += (DraftCall(location, row=after.row, stops=False) for location in between)
            calls.append(after)
        train.calls = calls


class _GivenNetwork:
    def __init__(self, draft: ImportDraft) -> None:
        self.segments = draft.segments
        self.ways = ShortestPaths({ends: _length(ends, draft) for ends in draft.segments})
        self.known: dict[tuple[str, str], list[str] | None] = {}

    def between(self, start: str, end: str) -> Sequence[str] | None:
        """The points on the shortest way; None if it has no way."""
        if frozenset((start, end)) in self.segments:
            return ()
        if start not in self.ways.neighbours or end not in self.ways.neighbours:
            return None
        if (start, end) not in self.known:
            way = self.ways.shortest(start, end)
            self.known[start, end] = way and way[1:-1]
        return self.known[start, end]


def _from_trains(start: str, end: str, listed: set[str], witnessed: Ways) -> Iterator[str]:
    """The train that shows the way may itself omit points that a third one lists."""
    ahead, added = [end], set[str]()
    while ahead:
        way = witnessed.get((start, ahead[-1]))
        if way and listed.isdisjoint(way) and added.isdisjoint(way):
            added.update(way)
            ahead += way[::-1]
        else:
            start = ahead.pop()
            yield start


def _length(ends: Ends, draft: ImportDraft) -> float:
    start, end = (draft.locations[location].km for location in ends)
    return 1 if start is None or end is None else abs(end - start) + 0.001
