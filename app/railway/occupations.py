"""A train's path as runs and dwells, set against its planned ones; and who is on each track when."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

from app.railway.network import Location, Place, Segment, blocks_of, is_yard
from app.railway.timetable import Paths, Timetable, Train, TrainPath


def call_of(event: int) -> int:
    """The call at which an event takes place, and at which the occupation that it begins starts."""
    return (event + 1) // 2


def is_arrival(event: int) -> bool:
    """An arrival begins a dwell, and a departure a run."""
    return event % 2 == 1


def departure_from(call: int) -> int:
    return 2 * call


def arrival_at(call: int) -> int:
    return 2 * call - 1


def run_into(call: int) -> int:
    """The position of the run that ends at a call. That of the dwell there is `arrival_at(call)`."""
    return departure_from(call - 1)


def event_name(event: int) -> Literal["arrival", "departure"]:
    return "arrival" if is_arrival(event) else "departure"


def shared_start(planned: Sequence[str], route: Sequence[str]) -> int:
    """How many calls two routes share before they part."""
    for call, (ours, theirs) in enumerate(zip(planned, route, strict=False)):
        if ours != theirs:
            return call
    return min(len(planned), len(route))


def planned_events(planned: Sequence[str], route: Sequence[str]) -> Sequence[int | None]:
    """For each event of `route`, the same event of the planned route, or None where there is none.

    The calls before the routes part are the planned ones, and so are those after they last join.
    """
    count, planned_count = 2 * len(route) - 2, 2 * len(planned) - 2
    if route == planned:
        return range(count)
    head = shared_start(planned, route)
    tail = min(shared_start(planned[::-1], route[::-1]), min(len(planned), len(route)) - head)
    events: list[int | None] = [None] * count
    for event in range(min(2 * head - 1, count, planned_count)):
        events[event] = event
    for back in range(1, 2 * tail):
        events[count - back] = planned_count - back
    return events


def planned_occupation(events: Sequence[int | None], occupation: int) -> int | None:
    """The planned occupation that this one is, given the route's `planned_events`; None off the route."""
    entry = events[occupation]
    return entry if entry is not None and events[occupation + 1] == entry + 1 else None


class Occupation(NamedTuple):
    """A run on one track of a segment, or a dwell at a location. It begins with event `position`."""

    entry: int
    exit: int
    train: str
    position: int
    route: tuple[str, ...]
    place: Place
    track: str | None

    @property
    def is_dwell(self) -> bool:
        return is_arrival(self.position)

    @property
    def call(self) -> int:
        """The call of a dwell, or the one from which a run starts."""
        return call_of(self.position)

    @property
    def next_location(self) -> str:
        return self.route[self.call + 1]

    @property
    def forward(self) -> bool:
        return isinstance(self.place, Location) or self.place.to == self.next_location

    @property
    def has_track(self) -> bool:
        return not is_yard(self.place)


class TrainRun:
    """One train on one path, which need not follow its planned route."""

    def __init__(self, timetable: Timetable, train: Train, path: TrainPath) -> None:
        self.timetable = timetable
        self.train = train
        self.path = path
        self.planned_events = planned_events(train.planned.route, path.route)

    @property
    def diverted(self) -> bool:
        return self.path.route[-1] != self.train.planned.route[-1]

    def occupation(self, position: int) -> Occupation:
        path = self.path
        place = self.timetable.network.place(path.route, position)
        entry, leaving = path.times[position : position + 2]
        return Occupation(entry, leaving, self.train.id, position, path.route, place, path.tracks[position])

    def occupations(self, first: int = 0) -> Iterator[Occupation]:
        return map(self.occupation, range(max(first, 0), len(self.path.tracks)))

    def delay_s(self, event: int) -> int | None:
        """Against the timetable; None off the planned route."""
        planned = self.planned_events[event]
        return None if planned is None else self.path.times[event] - self.train.planned.times[planned]

    def planned_track(self, position: int) -> str | None:
        planned = planned_occupation(self.planned_events, position)
        return None if planned is None else self.train.planned.tracks[planned]

    def has_planned_stop(self, dwell: int) -> bool:
        planned = planned_occupation(self.planned_events, dwell)
        return planned is not None and self.train.stops[call_of(planned)]

    def minimum_s(self, position: int) -> int:
        planned = planned_occupation(self.planned_events, position)
        return self._off_route_s(position) if planned is None else self.train.minimums[planned]

    def planned_s(self, position: int) -> int:
        planned = planned_occupation(self.planned_events, position)
        times = self.train.planned.times
        return self._off_route_s(position) if planned is None else times[planned + 1] - times[planned]

    def _off_route_s(self, position: int) -> int:
        place = self.timetable.network.place(self.path.route, position)
        return self.timetable.freight_runs.get(place.id, 0) if isinstance(place, Segment) else 0


class OnTrack(Protocol):
    """Whatever holds a track for a time, in one direction."""

    @property
    def entry(self) -> int: ...

    @property
    def exit(self) -> int: ...

    @property
    def forward(self) -> bool: ...


def follows(behind: OnTrack, ahead: OnTrack, headway_s: int) -> bool:
    """Whether a train runs the same way as the one ahead, and both enters and leaves a headway after it."""
    apart_s = min(behind.entry - ahead.entry, behind.exit - ahead.exit)
    return behind.forward == ahead.forward and apart_s >= headway_s


class Traffic:
    """Who is on which track under a plan. A track is indexed only when asked about, as few of them are."""

    def __init__(self, timetable: Timetable, paths: Paths) -> None:
        self._timetable = timetable
        self._paths = paths
        self._on_track: dict[tuple[bool, str, str | None], list[Occupation]] = {}

    def ahead(self, ours: Occupation) -> tuple[int, Occupation] | None:
        """The train that `ours` would meet first if it ran earlier, after the seconds it has to spare."""
        others = self._on(ours.place, ours.track)
        nearest = None
        passed = 0
        for other in reversed(others[: bisect_left(others, (ours.entry,))]):
            if other.train == ours.train:
                continue
            passed += 1
            must_be_gone = passed >= blocks_of(ours.place) or other.forward != ours.forward
            apart_s = min(ours.entry - other.entry, ours.exit - other.exit)
            spare_s = (ours.entry - other.exit if must_be_gone else apart_s) - ours.place.headway_s
            if nearest is None or spare_s < nearest[0]:
                nearest = spare_s, other
            if must_be_gone:
                break
        return nearest

    def clashes(self, ours: Occupation) -> list[Occupation]:
        """The other trains from which `ours` would not be separated."""
        if not ours.has_track:
            return []
        others = self._on(ours.place, ours.track)
        headway_s = ours.place.headway_s
        entered = others[: bisect_left(others, (ours.exit + headway_s,))]
        near = [
            other for other in entered if other.exit + headway_s > ours.entry and other.train != ours.train
        ]
        if blocks_of(ours.place) == 1:
            return near
        too_close = [
            other
            for other in near
            if not (follows(ours, other, headway_s) or follows(other, ours, headway_s))
        ]
        if too_close:
            return too_close
        for entering in [ours, *(other for other in near if other.entry >= ours.entry)]:
            present = [other for other in near if other.entry <= entering.entry < other.exit + headway_s]
            if len(present) >= blocks_of(ours.place):
                return present
        return []

    @cached_property
    def _users(self) -> dict[tuple[str, ...], list[tuple[int, list[tuple[str, TrainPath]]]]]:
        """By location, or by a segment's ends in order of travel: a position, and the trains there."""
        by_route = defaultdict(list)
        for train in self._timetable.trains.values():
            path = self._paths.get(train.id, train.planned)
            by_route[path.route].append((train.id, path))
        users = defaultdict(list)
        for route, trains in by_route.items():
            for call in range(len(route) - 1):
                users[route[call : call + 2]].append((departure_from(call), trains))
                if call:
                    users[route[call : call + 1]].append((arrival_at(call), trains))
        return users

    def _on(self, place: Place, track: str | None) -> list[Occupation]:
        """A track's occupations in order of entry."""
        key = isinstance(place, Segment), place.id, track
        if key not in self._on_track:
            ways: list[tuple[str, ...]] = [(place.id,)]
            if isinstance(place, Segment):
                ways = [(place.from_, place.to), (place.to, place.from_)]
            self._on_track[key] = sorted(
                Occupation(path.times[at], path.times[at + 1], train, at, path.route, place, track)
                for way in ways
                for at, trains in self._users.get(way, ())
                for train, path in trains
                if path.tracks[at] == track
            )
        return self._on_track[key]
