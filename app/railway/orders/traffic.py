"""Who is on which track, and when, under a plan."""

from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from app.railway.network import Location, Segment
from app.railway.problem import Problem
from app.railway.timetable import Paths, TrainPath

# A location is (id,), and a segment is its two ends in the direction of travel.
_Stretch = tuple[str, ...]
# A Visit as a plain tuple, which is several times quicker to make and which the garbage collector ignores.
_Stored = tuple[int, int, str, bool]


class Visit(NamedTuple):
    """One occupation of a track."""

    entry: int
    exit: int
    train: str
    forward: bool


class Traffic:
    """A track is indexed only when it is asked about, since most plans touch few of them."""

    def __init__(self, problem: Problem, paths: Paths) -> None:
        self._problem, self._paths = problem, paths
        self._visits: dict[tuple[bool, str, str | None], list[_Stored]] = {}
        self._users: dict[_Stretch, list[tuple[int, list[tuple[str, TrainPath]]]]] = defaultdict(list)
        by_route = defaultdict(list)
        # A train that sets out after every changed one has arrived is in nobody's way.
        last = max((path.times[-1] for path in paths.values()), default=0)
        last += problem.timetable.network.longest_headway_s
        for train in problem.timetable.trains.values():
            if (path := paths.get(train.id, train.planned)).times[0] <= last:
                by_route[path.route].append((train.id, path))
        for route, trains in by_route.items():
            for call in range(len(route) - 1):
                self._users[route[call : call + 2]].append((2 * call, trains))
                if call:
                    self._users[route[call : call + 1]].append((2 * call - 1, trains))

    def visit(self, train: str, occupation: int) -> Visit:
        path = self._problem.path(self._paths, train)
        place = self._problem.timetable.network.place(path.route, occupation)
        forward = isinstance(place, Location) or place.from_ == path.route[occupation // 2]
        return Visit(path.times[occupation], path.times[occupation + 1], train, forward)

    def ahead(self, place: Location | Segment, track: str | None, ours: Visit) -> tuple[int, Visit] | None:
        """The train that `ours` would meet first if it ran earlier, and the seconds to spare."""
        visits = self._on(place, track)
        blocks = place.blocks if isinstance(place, Segment) else 1
        nearest, behind = None, 0
        for index in range(bisect_left(visits, (ours.entry,)) - 1, -1, -1):
            other = Visit(*visits[index])
            if other.train == ours.train:
                continue
            behind += 1
            must_be_gone = behind >= blocks or other.forward != ours.forward
            apart = min(ours.entry - other.entry, ours.exit - other.exit)
            spare = (ours.entry - other.exit if must_be_gone else apart) - place.headway_s
            if nearest is None or spare < nearest[0]:
                nearest = spare, other
            if must_be_gone:
                break
        return nearest

    def clashes(self, place: Location | Segment, track: str | None, ours: Visit) -> list[Visit]:
        """The other trains from which `ours` would not be separated on this track."""
        visits, headway = self._on(place, track), place.headway_s
        entered = visits[: bisect_left(visits, (ours.exit + headway,))]
        near = [Visit(*it) for it in entered if it[1] + headway > ours.entry and it[2] != ours.train]
        if isinstance(place, Location) or place.blocks == 1:
            return near
        if too_close := [other for other in near if not _follow(ours, other, headway)]:
            return too_close
        for entering in [ours, *(other for other in near if other.entry >= ours.entry)]:
            present = [other for other in near if other.entry <= entering.entry < other.exit + headway]
            if len(present) >= place.blocks:
                return present
        return []

    def _on(self, place: Location | Segment, track: str | None) -> list[_Stored]:
        """A track's visits in order of entry."""
        key = isinstance(place, Segment), place.id, track
        if key not in self._visits:
            ways: list[tuple[_Stretch, bool]] = [((place.id,), True)]
            if isinstance(place, Segment):
                ways = [((place.from_, place.to), True), ((place.to, place.from_), False)]
            self._visits[key] = sorted(
                (path.times[at], path.times[at + 1], train, forward)
                for stretch, forward in ways
                for at, trains in self._users.get(stretch, ())
                for train, path in trains
                if path.tracks[at] == track
            )
        return self._visits[key]


def _follow(one: Visit, other: Visit, headway: int) -> bool:
    first, second = sorted((one, other))
    apart = min(second.entry - first.entry, second.exit - first.exit)
    return first.forward == second.forward and apart >= headway
