"""Puts back the points that a train passes but does not list."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from app.formats.draft import Draft, DraftCall, DraftTrain
from app.formats.interpolation import running_times
from app.formats.ways import Ends, Ways

# A train that lists more points may take this much longer and still be on the same line.
_SLOWER, _SLOWER_S = 4, 300


def add_omitted_points(draft: Draft) -> None:
    """They come from the given network or, where it has none, from trains that list more."""
    trains = [train for train in draft.trains if not train.origin.omits_no_points or draft.whole_network]
    finder = _Finder(draft, trains)
    for train in trains:
        calls = train.calls[:1]
        listed = {call.location for call in train.calls}
        for before, after in pairwise(train.calls):
            between = finder.between(before.location, after, listed)
            if between:
                draft.count_calls(len(between))
                after.segment_track = after.min_run_s = None
            calls += [*(DraftCall(location, row=after.row, stops=False) for location in between), after]
        train.calls = calls


class _Finder:
    def __init__(self, draft: Draft, trains: Sequence[DraftTrain]) -> None:
        self.segments = draft.segments
        self.given = Ways({ends: _length(ends, draft) for ends in draft.segments})
        self.witnessed = {} if draft.whole_network or not trains else _witnessed(draft)
        self.known: dict[tuple[str, str], list[str] | None] = {}

    def between(self, start: str, call: DraftCall, listed: set[str]) -> Sequence[str]:
        end = call.location
        if frozenset((start, end)) in self.segments:
            return ()
        if start in self.given.neighbours and end in self.given.neighbours:
            if (start, end) not in self.known:
                self.known[start, end] = self.given.shortest(start, end)
            if way := self.known[start, end]:
                return way[1:-1]
        # A train that names its track on a segment says that there is such a segment.
        if call.segment_track is not None or (start, end) not in self.witnessed:
            return ()
        return list(self._from_trains(start, end, listed))[:-1]

    def _from_trains(self, start: str, end: str, listed: set[str]) -> Iterator[str]:
        """The train that shows the way may itself omit points that a third one lists."""
        ahead, added = [end], set[str]()
        while ahead:
            way = self.witnessed.get((start, ahead[-1]))
            if way and listed.isdisjoint(way) and added.isdisjoint(way):
                added.update(way)
                ahead += way[::-1]
            else:
                start = ahead.pop()
                yield start


def _length(ends: Ends, draft: Draft) -> float:
    start, end = (draft.locations[location].km for location in ends)
    return 1 if start is None or end is None else abs(end - start) + 0.001


def _witnessed(draft: Draft) -> dict[tuple[str, str], tuple[str, ...]]:
    """For each two calls in a row of some train, the most points that another train lists between them."""
    routes = dict.fromkeys(tuple(call.location for call in train.calls) for train in draft.trains)
    usual, neighbours = running_times(draft.trains), defaultdict(set)
    for start, end in (pair for route in routes for pair in pairwise(route)):
        neighbours[start].add(end)
        neighbours[end].add(start)
    found: dict[tuple[str, str], tuple[str, ...]] = {}
    for route in routes:
        # A train that comes round again shows two real ways between the same points.
        own = {frozenset(pair) for pair in pairwise(route)}
        for way in _detours(route, neighbours):
            ends, inner = frozenset((way[0], way[-1])), way[1:-1]
            if ends in own or len(inner) <= len(found.get((way[0], way[-1]), ())):
                continue
            long_s = sum(usual.get(frozenset(pair), 0) for pair in pairwise(way))
            if ends not in usual or long_s <= _SLOWER * usual[ends] + _SLOWER_S:
                found[way[0], way[-1]], found[way[-1], way[0]] = inner, inner[::-1]
    return found


def _detours(route: tuple[str, ...], neighbours: dict[str, set[str]]) -> Iterator[tuple[str, ...]]:
    """The stretches of a route, with no location twice, whose two ends are neighbours for some train."""
    seen: dict[str, int] = {}
    start = 0
    for index, location in enumerate(route):
        start = max(start, seen.get(location, -1) + 1)
        for earlier in sorted(seen[other] for other in seen.keys() & neighbours[location]):
            if start <= earlier < index - 1:
                yield route[earlier : index + 1]
        seen[location] = index
