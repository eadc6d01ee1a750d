"""Trains and their planned paths."""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol
from zoneinfo import ZoneInfo

from app.railway.network import Network, TrainKind


@dataclass(frozen=True, slots=True)
class TrainPath:
    """Where a train runs, when, and on which tracks.

    A route of n calls has 2n - 2 events (departure, arrival, departure, ... arrival) and 2n - 3
    occupations. Occupation k lasts from event k to event k + 1: an even one is the run out of call k / 2,
    an odd one the dwell at call (k + 1) / 2. The track in a yard is only a label, and may be None.
    """

    route: tuple[str, ...]
    times: tuple[int, ...]
    tracks: tuple[str | None, ...]


# A plan: the path of each train that differs from the stored timetable, by train id.
Paths = Mapping[str, TrainPath]


@dataclass(frozen=True, slots=True)
class Past:
    """The first `count` events of `path` can no longer change, and as many occupations are entered.

    The rest of `path` is the plan in force, which binds nobody and need not be consistent with a report.
    """

    path: TrainPath
    count: int
    # How many of them are still to happen, but too soon for an order to reach the train.
    committed: int = 0

    @classmethod
    def by_the_clock(cls, path: TrainPath, now: int) -> "Past":
        return cls(path, bisect_left(path.times, now))

    @property
    def happened(self) -> int:
        return self.count - self.committed

    @property
    def arrived(self) -> bool:
        return self.count == len(self.path.times)

    @property
    def fixed_route(self) -> tuple[str, ...]:
        """The locations that the train has reached, and the one that it is running to."""
        return self.path.route[: (self.count + 1) // 2 + 1]

    def is_on(self, route: tuple[str, ...]) -> bool:
        """Whether the train has kept to this route so far, and can go on along it."""
        fixed = self.fixed_route
        return fixed == route or (not self.arrived and fixed == route[: len(fixed)])


@dataclass(frozen=True, slots=True)
class Train:
    id: str
    kind: TrainKind
    planned: TrainPath
    # For each occupation, its least duration; never more than the planned one.
    minimums: tuple[int, ...]
    # For each call, whether the train stops there.
    stops: tuple[bool, ...]
    length_m: float | None = None
    weight: int = 1
    brake_s: int = 0
    start_s: int = 0
    # The tracks named at the origin and the destination. No rule reads them, as the train occupies neither.
    end_tracks: tuple[str | None, str | None] = (None, None)
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Timetable:
    """A network and its trains: all of them, or an excerpt."""

    name: str
    zone: ZoneInfo
    network: Network
    trains: Mapping[str, Train]
    valid_until: int
    # By segment id, the running time off the planned route. It comes from all trains, so an excerpt keeps it.
    freight_runs: Mapping[str, int] = field(default_factory=dict)
    # In an excerpt, when the first of the later trains that it leaves out sets out.
    complete_until: int | None = None
    # In an excerpt, the first departure and the last arrival of the whole.
    whole_span: tuple[int, int] | None = field(default=None, compare=False)

    @property
    def span(self) -> tuple[int, int]:
        """The first departure and the last arrival, also of the trains that an excerpt leaves out."""
        times = [train.planned.times for train in self.trains.values()] if self.whole_span is None else []
        ends = min((it[0] for it in times), default=0), max((it[-1] for it in times), default=0)
        return self.whole_span or ends

    def counts(self) -> dict[str, int]:
        """Its size, under the names that a summary gives."""
        freight = sum(train.kind == "freight" for train in self.trains.values())
        return {
            "locations": len(self.network.locations),
            "segments": len(self.network.segments),
            "trains": len(self.trains),
            "passenger_trains": len(self.trains) - freight,
            "freight_trains": freight,
        }

    def excerpt(self, start: int, end: int | None, also: Collection[str]) -> "Timetable":
        trains, later = {}, [] if self.complete_until is None else [self.complete_until]
        for train in self.trains.values():
            times = train.planned.times
            if train.id in also or (times[-1] >= start and (end is None or times[0] < end)):
                trains[train.id] = train
            elif times[-1] >= start:
                later.append(times[0])
        return replace(self, trains=trains, complete_until=min(later, default=None), whole_span=self.span)


class TimetableSource(Protocol):
    """Hands out excerpts, so that a job's cost follows the closure and not the timetable's length."""

    @property
    def zone(self) -> ZoneInfo: ...

    @property
    def network(self) -> Network: ...

    def excerpt(self, start: int, end: int | None, also: Collection[str]) -> Timetable:
        """The trains that arrive from `start` on and set out before `end`, and those named, in order."""


def only_named(source: TimetableSource, trains: Collection[str]) -> Timetable:
    """An excerpt with those of the named trains that exist."""
    return source.excerpt(2**62, 2**62, trains)
