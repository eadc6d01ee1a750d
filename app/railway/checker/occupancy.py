"""Who is on which track when."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, repeat
from operator import itemgetter, sub
from typing import NamedTuple

from app.railway.network import Location, Segment
from app.railway.timetable import Timetable, Train

Place = Location | Segment
# Whether it is a segment, and its id: a location and a segment may have the same id.
PlaceKey = tuple[bool, str]
# The fields of a Stay. Most stays meet no other train, and plain tuples are several times quicker to make.
StayRow = tuple[int, int, str, int, str | None]


class Stay(NamedTuple):
    """One occupation of one track."""

    entry: int
    exit: int
    train: str
    occupation: int
    track: str | None


class _Fleet:
    """The trains of one route, with their times and tracks as columns."""

    def __init__(self, trains: Sequence[Train]) -> None:
        self._trains = trains

    @cached_property
    def _columns(self) -> tuple[list[str], list[tuple[int, ...]], list[tuple[str | None, ...]]]:
        times = zip(*(train.planned.times for train in self._trains), strict=True)
        tracks = zip(*(train.planned.tracks for train in self._trains), strict=True)
        return [train.id for train in self._trains], list(times), list(tracks)

    def stays(self, occupation: int) -> Iterator[StayRow]:
        ids, times, tracks = self._columns
        return zip(times[occupation], times[occupation + 1], ids, repeat(occupation), tracks[occupation])

    def longest_s(self, occupation: int) -> int:
        _, times, _ = self._columns
        return int(max(map(sub, times[occupation + 1], times[occupation])))


class Occupancy:
    """The planned stays at each place. A place's stays are sorted only once somebody asks for them."""

    def __init__(self, timetable: Timetable) -> None:
        self._network = timetable.network
        self._places: dict[tuple[str, ...], list[Place]] = {}
        self._sorted: dict[PlaceKey, tuple[list[StayRow], int]] = {}
        self._visits: dict[PlaceKey, list[tuple[_Fleet, int]]] = defaultdict(list)
        by_route = defaultdict(list)
        for train in timetable.trains.values():
            by_route[train.planned.route].append(train)
        for route, trains in by_route.items():
            fleet = _Fleet(trains)
            for occupation, place in enumerate(self.places(route)):
                self._visits[occupation % 2 == 0, place.id].append((fleet, occupation))

    def places(self, route: tuple[str, ...]) -> Sequence[Place]:
        """Where each occupation of a route is."""
        if route not in self._places:
            self._places[route] = [self._network.place(route, k) for k in range(2 * len(route) - 3)]
        return self._places[route]

    def stays_at(self, place: PlaceKey) -> list[StayRow]:
        """All planned stays at a place, in order of entry."""
        stays: list[StayRow] = []
        for fleet, occupation in self._visits.get(place, ()):
            stays += fleet.stays(occupation)
        stays.sort(key=itemgetter(0))
        return stays

    def planned_stays(self, place: PlaceKey, track: str | None, start: int, end: int) -> list[StayRow]:
        """The planned stays on a track that begin before `end`, and end at or after `start`."""
        if place not in self._sorted:
            lengths = (fleet.longest_s(occupation) for fleet, occupation in self._visits.get(place, ()))
            self._sorted[place] = self.stays_at(place), max(lengths, default=0)
        stays, longest_s = self._sorted[place]
        near = stays[bisect_left(stays, (start - longest_s,)) : bisect_left(stays, (end,))]
        return [stay for stay in near if stay[4] == track and stay[1] >= start]


def is_yard(place: Place) -> bool:
    return isinstance(place, Location) and place.kind == "yard"


def meetings(stays: Iterable[StayRow], headway_s: int) -> Iterator[tuple[Stay, list[Stay]]]:
    """Each of a track's stays, given in order of entry, that finds other trains present; and their stays."""
    present: list[StayRow] = []
    for entry, group in groupby(stays, itemgetter(0)):
        entering = list(group)
        present = [stay for stay in present if stay[1] + headway_s > entry] + entering
        if len(present) > 1:
            for stay in entering:
                if others := [Stay._make(other) for other in present if other[2] != stay[2]]:
                    yield Stay._make(stay), others
