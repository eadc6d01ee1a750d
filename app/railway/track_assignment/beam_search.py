"""Tracks for the trains at one place, chosen so that they keep the separation rule."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import nsmallest
from typing import NamedTuple

from app.railway.occupations import follows
from app.railway.track_assignment.candidates import Effort, Visit
from app.railway.track_assignment.repair import repaired

# How many ways a sweep carries to mend what first fit costs in sidings.
_NARROW = 8
# At a dead end: how many visits to go back, and how many ways to carry from there.
_RETRIES = ((16, 32), (32, 256), (128, 2048))


# Each track that is in use, with the visits that are present on it, in order of exit.
_Present = dict[int, tuple[Visit, ...]]


class _BeamState(NamedTuple):
    """One way of having placed the visits so far."""

    cost: int
    present: _Present
    track: int
    before: "_BeamState | None"


@dataclass(frozen=True)
class TrackSearch:
    headway_s: int
    blocks: int
    # For each track, a value that it shares with the tracks that are just like it.
    likeness: Sequence[Hashable]
    effort: Effort

    def choose(self, visits: Sequence[Visit]) -> Iterator[int]:
        """A track for each of the visits, which are in order of entry."""
        for group in self._groups(visits):
            if len(group) == 1:
                yield group[0].options[0][0]
            elif all(len(visit.options) == 1 for visit in group):
                yield from (visit.options[0][0] for visit in group)
            else:
                yield from self._cheapest(group) or self._search(group)

    def _cheapest(self, group: Sequence[Visit]) -> list[int] | None:
        """First fit, if it gives every visit one of its cheapest tracks, as it nearly always does."""
        on: dict[int, list[Visit]] = {}
        tracks = []
        for visit in group:
            gone, least = visit.entry - self.headway_s, visit.options[0][1]
            for track, cost in visit.options:
                there = on.get(track)
                there = there and [other for other in there if other.exit > gone]
                if cost == least and (not there or self.admits(there, visit)):
                    break
            else:
                return None
            on[track] = [*there, visit] if there else [visit]
            tracks.append(track)
        return tracks

    def _search(self, group: Sequence[Visit]) -> list[int]:
        """From the quickest method to the most thorough, until one leaves no conflict."""
        sweep = _Sweep(self, group)
        best = sweep.run(1)
        if self.effort.steps > 0 and best[:2] > (0, sum(visit.options[0][1] for visit in group)):
            best = min(best, sweep.run(_NARROW), key=_merit)
        if best[0] and self.blocks == 1 and (mended := repaired(group, best[2], self.headway_s, self.effort)):
            return mended
        if best[0] and self.effort.steps > 0:
            best = min(best, sweep.run(_NARROW, retry=True), key=_merit)
        return best[2]

    def _groups(self, visits: Sequence[Visit]) -> Iterator[Sequence[Visit]]:
        """Split wherever the place stands empty, as nothing before then bears on anything after."""
        start, clear = 0, 0
        for index, visit in enumerate(visits):
            if index and visit.entry >= clear:
                yield visits[start:index]
                start = index
            if visit.exit + self.headway_s > clear:
                clear = visit.exit + self.headway_s
        if visits:
            yield visits[start:]

    def admits(self, there: Sequence[Visit], visit: Visit) -> bool:
        if self.blocks == 1 and there[0].train != visit.train:
            return False
        others = [other for other in there if other.train != visit.train]
        return len({other.train for other in others}) < self.blocks and all(
            follows(visit, other, self.headway_s) for other in others
        )


class _Sweep:
    """Goes through a group in order of entry, carrying several ways that are all free of conflicts.

    Ways that leave like tracks alike occupied are merged, so few places have more than a handful, and the
    sweep is then exhaustive. A conflict is accepted only when no way that it can find avoids it.
    """

    def __init__(self, search: TrackSearch, group: Sequence[Visit]) -> None:
        self.search, self.group = search, group
        # The visits that have only one track, by track.
        self.bound: dict[int, list[Visit]] = defaultdict(list)
        for visit in group:
            if len(visit.options) == 1:
                self.bound[visit.options[0][0]].append(visit)

    @cached_property
    def demand(self) -> Counter[int]:
        """How many of the visits could take each track."""
        demand = Counter[int]()
        for options, count in Counter(visit.options for visit in self.group).items():
            demand.update({track: count for track, _ in options})
        return demand

    def run(self, width: int, retry: bool = False) -> tuple[int, int, list[int]]:
        """The number of conflicts, the cost, and each visit's track."""
        ways, conflicts, settled = [_BeamState(0, {}, -1, None)], 0, 0
        for index, visit in enumerate(self.group):
            grown = self._extend(ways, visit, width if self.search.effort.steps > 0 else 1)
            if not grown and retry:
                grown = self._retry(ways[0], settled, index)
            if not grown:
                conflicts, settled = conflicts + 1, index + 1
                grown = [self._force(way, visit) for way in ways]
            ways = self._best(grown, visit.entry, width, 1) if grown[1:] else grown
        tracks, way = [], ways[0]
        while way.before is not None:
            tracks.append(way.track)
            way = way.before
        return conflicts, ways[0].cost, tracks[::-1]

    def _retry(self, way: _BeamState, settled: int, index: int) -> list[_BeamState]:
        """The ways that get past visit `index` with more breadth. Those before `settled` are left alone."""
        start = index
        for back, width in _RETRIES:
            while start > max(index - back, settled) and way.before is not None:
                way, start = way.before, start - 1
            ways, whole = [way], start == settled
            for visit in self.group[start : index + 1]:
                if self.search.effort.steps <= 0:
                    return []
                ways = self._extend(ways, visit, width)
                if len(ways) > width:
                    ways, whole = self._best(ways, visit.entry, width, 0), False
            if ways or whole:
                return ways
        return []

    def _best(self, ways: Sequence[_BeamState], now: int, width: int, cost_weight: int) -> list[_BeamState]:
        """The cheapest, and then those in which the tracks that most trains can use clear first."""
        gone = now - self.search.headway_s

        def merit(way: _BeamState) -> tuple[int, int]:
            burden = sum(self.demand[track] * (there[-1].exit - gone) for track, there in way.present.items())
            return cost_weight * way.cost, burden

        return nsmallest(width, ways, key=merit)

    def _extend(self, ways: Sequence[_BeamState], visit: Visit, width: int) -> list[_BeamState]:
        if width > 1:
            self.search.effort.steps -= len(visit.options) * sum(1 + len(way.present) // 4 for way in ways)
        grown: dict[Hashable, _BeamState] = {}
        for way in ways:
            present = self._still_present(way.present, visit.entry)
            for track, cost in visit.options:
                there = present.get(track, ())
                if (there and not self.search.admits(there, visit)) or self._bars_bound(visit, track):
                    continue
                new = _BeamState(way.cost + cost, {**present, track: self._joined(there, visit)}, track, way)
                if width == 1:
                    return [new]
                key = frozenset((self._likeness(t), tuple(map(id, on))) for t, on in new.present.items())
                if key not in grown or new.cost < grown[key].cost:
                    grown[key] = new
        return list(grown.values())

    def _likeness(self, track: int) -> Hashable:
        return track if track in self.bound else (self.search.likeness[track],)

    def _force(self, way: _BeamState, visit: Visit) -> _BeamState:
        """Put the visit on the track that clears first."""
        present = self._still_present(way.present, visit.entry)
        track, cost = min(visit.options, key=lambda o: present[o[0]][-1].exit if o[0] in present else 0)
        present[track] = self._joined(present.get(track, ()), visit)
        return _BeamState(way.cost + cost, present, track, way)

    def _still_present(self, present: _Present, time: int) -> _Present:
        gone = time - self.search.headway_s
        return {
            track: there if there[0].exit > gone else tuple(visit for visit in there if visit.exit > gone)
            for track, there in present.items()
            if there[-1].exit > gone
        }

    def _joined(self, there: tuple[Visit, ...], visit: Visit) -> tuple[Visit, ...]:
        """Any more than a full track's worth would change no answer."""
        if not there:
            return (visit,)
        return tuple(sorted((*there, visit), key=lambda each: each.exit)[-self.search.blocks - 1 :])

    def _bars_bound(self, visit: Visit, track: int) -> bool:
        """Whether taking the track would shut out the next train that has no other."""
        later = self.bound.get(track)
        if not later or len(visit.options) == 1:
            return False
        index = bisect_left(later, visit)
        if index == len(later) or later[index].entry >= visit.exit + self.search.headway_s:
            return False
        return not self.search.admits((visit,), later[index])


def _merit(choice: tuple[int, int, list[int]]) -> tuple[int, int]:
    return choice[:2]
