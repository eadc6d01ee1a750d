"""Tracks for the trains at one place, chosen so that they keep the separation rule."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from heapq import nsmallest
from typing import NamedTuple

# A narrow search mends what greed costs in sidings; the wide one is for conflicts alone.
_NARROW, _WIDE = 8, 4000


class Visit(NamedTuple):
    """An occupation. Its options are tracks by number, each with a cost, cheapest first."""

    entry: int
    exit: int
    train: str
    occupation: int
    forward: bool
    options: tuple[tuple[int, int], ...]


@dataclass
class Effort:
    """The steps that searches may still take. It keeps a hopeless timetable from taking long."""

    steps: int


# Each track that is in use, with the visits that are present on it.
_Present = dict[int, tuple[Visit, ...]]


class _Partial(NamedTuple):
    cost: int
    present: _Present
    track: int
    before: "_Partial | None"


class _Choice(NamedTuple):
    conflicts: int
    cost: int
    tracks: list[int]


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
            if len(group) == 1 or all(len(visit.options) == 1 for visit in group):
                yield from (visit.options[0][0] for visit in group)
                continue
            best = self._sweep(group, 1)
            if best.conflicts or best.cost > sum(visit.options[0][1] for visit in group):
                best = min(best, self._sweep(group, _NARROW), key=_merit)
            if best.conflicts:
                best = min(best, self._sweep(group, _WIDE), key=_merit)
            yield from best.tracks

    def _groups(self, visits: Sequence[Visit]) -> Iterator[Sequence[Visit]]:
        """Split wherever the place stands empty, as nothing before then bears on anything after."""
        start, clear = 0, 0
        for index, visit in enumerate(visits):
            if index and visit.entry >= clear:
                yield visits[start:index]
                start = index
            clear = max(clear, visit.exit + self.headway_s)
        if visits:
            yield visits[start:]

    def _sweep(self, group: Sequence[Visit], width: int) -> _Choice:
        """Carry up to `width` different ways of having placed the visits so far, all free of conflicts.

        Ways that leave like tracks alike occupied are merged, so few places have more than a handful, and
        the sweep is then exhaustive. A conflict is accepted only when no way avoids it.
        """
        bound: dict[int, list[Visit]] = defaultdict(list)
        for visit in group:
            if len(visit.options) == 1:
                bound[visit.options[0][0]].append(visit)
        ways, conflicts = [_Partial(0, {}, -1, None)], 0
        for visit in group:
            if width > 1:
                self.effort.steps -= len(ways) * len(visit.options)
            room = width if self.effort.steps > 0 else 1
            options = [option for option in visit.options if not self._bars_bound(visit, option[0], bound)]
            grown = self._extend(ways, visit, options, room, bound)
            if not grown:
                conflicts += 1
                grown = [self._force(way, visit) for way in ways]
            ways = nsmallest(room, grown, key=lambda way: way.cost) if len(grown) > 1 else grown
        return _Choice(conflicts, ways[0].cost, _tracks(ways[0]))

    def _extend(
        self,
        ways: Sequence[_Partial],
        visit: Visit,
        options: Sequence[tuple[int, int]],
        room: int,
        bound: dict[int, list[Visit]],
    ) -> list[_Partial]:
        grown: dict[Hashable, _Partial] = {}
        for way in ways:
            present = self._still_present(way.present, visit.entry)
            for track, cost in options:
                there = present.get(track, ())
                if there and not self._admits(there, visit):
                    continue
                new = _Partial(way.cost + cost, {**present, track: self._joined(there, visit)}, track, way)
                if room == 1:
                    return [new]
                key = frozenset(
                    (t if t in bound else (self.likeness[t],), tuple(map(id, on)))
                    for t, on in new.present.items()
                )
                if key not in grown or new.cost < grown[key].cost:
                    grown[key] = new
        return list(grown.values())

    def _force(self, way: _Partial, visit: Visit) -> _Partial:
        """Put the visit on the track that clears first."""
        present = self._still_present(way.present, visit.entry)
        track, cost = min(
            visit.options, key=lambda o: max((v.exit for v in present.get(o[0], ())), default=0)
        )
        present[track] = self._joined(present.get(track, ()), visit)
        return _Partial(way.cost + cost, present, track, way)

    def _still_present(self, present: _Present, time: int) -> _Present:
        gone = time - self.headway_s
        return {
            track: there if there[0].exit > gone else tuple(visit for visit in there if visit.exit > gone)
            for track, there in present.items()
            if there[-1].exit > gone
        }

    def _joined(self, there: tuple[Visit, ...], visit: Visit) -> tuple[Visit, ...]:
        """In order of exit. Any more than a full track's worth would change no answer."""
        if not there:
            return (visit,)
        return tuple(sorted((*there, visit), key=lambda each: each.exit)[-self.blocks - 1 :])

    def _admits(self, there: Sequence[Visit], visit: Visit) -> bool:
        others = [other for other in there if other.train != visit.train]
        return len({other.train for other in others}) < self.blocks and all(
            self._follows(other, visit) for other in others
        )

    def _follows(self, first: Visit, second: Visit) -> bool:
        return (
            first.forward == second.forward
            and second.entry - first.entry >= self.headway_s
            and second.exit - first.exit >= self.headway_s
        )

    def _bars_bound(self, visit: Visit, track: int, bound: dict[int, list[Visit]]) -> bool:
        """Whether taking the track would shut out the next train that has no other."""
        later = bound.get(track)
        if not later or len(visit.options) == 1:
            return False
        index = bisect_left(later, visit)
        if index == len(later) or later[index].entry >= visit.exit + self.headway_s:
            return False
        return not self._admits((visit,), later[index])


def _merit(choice: _Choice) -> tuple[int, int]:
    return choice.conflicts, choice.cost


def _tracks(way: _Partial) -> list[int]:
    tracks = []
    while way.before is not None:
        tracks.append(way.track)
        way = way.before
    return tracks[::-1]
