"""The paper's sets and parameters (its Tables 1 and 2), read from a problem. Times count from `now`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.railway.network import Location, Segment, SegmentTrack, StationTrack
from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Train, TrainPath


class Slot(NamedTuple):
    """Fixed times and a track for one occupation."""

    entry: int
    exit: int
    track: str | None


@dataclass(frozen=True, slots=True)
class Leg:
    """One occupation of one train, which the paper calls an event."""

    place: Location | Segment
    # The train's next location.
    toward: str
    # The paper's d.
    minimum_s: int
    planned_s: int
    stops: bool
    # The paper's b and e, and the track; None off the planned route.
    planned: Slot | None
    # A passenger train's forecast.
    due: Slot | None
    # The tracks that it may use; none in a yard.
    tracks: tuple[str, ...]

    @property
    def waivable(self) -> Slot | None:
        """The planned slot, if keeping it earns a waiver: not for a passenger train expected early."""
        return self.planned if self.due in (None, self.planned) else None


@dataclass(frozen=True)
class Journey:
    """A train on the one route that is open to it."""

    number: int
    train: Train
    route: tuple[str, ...]
    legs: tuple[Leg, ...]
    # The times of the events that have happened. As many legs have been entered.
    happened: tuple[int, ...]
    # For each event, the time that its lateness is measured against.
    planned: tuple[int | None, ...]
    # For each event, the earlier of its planned and its forecast time. None where neither binds it.
    not_before: tuple[int | None, ...]
    # For a passenger train, the time at which each event is expected.
    due: tuple[int, ...] | None
    # For an interrupted train, when its yard reopens.
    reopening: int | None
    # The latest planned time that the route has no event for.
    last_skipped: int | None

    @property
    def arrived(self) -> bool:
        return len(self.happened) > len(self.legs)

    @property
    def interrupted(self) -> bool:
        return self.reopening is not None


def journey_of(problem: Problem, number: int, train: Train) -> Journey:
    past = problem.past[train.id]
    now = problem.fixed_until
    planned = train.planned
    due = problem.forecast.get(train.id)
    route = planned.route if due else past.path.route
    events = planned_events(planned.route, route)
    times = [None if event is None else planned.times[event] - now for event in events]
    expected = due or planned
    not_before = [None if e is None else min(planned.times[e], expected.times[e]) - now for e in events]
    if route[-1] != planned.route[-1]:
        not_before[-1] = None
    # A train that the plan in force has diverted is still measured against its planned arrival.
    times[-1] = planned.times[-1] - now
    kept = set(events)
    skipped = [time - now for event, time in enumerate(planned.times) if event not in kept]
    reopening = problem.interrupted.get(train.id)
    return Journey(
        number=number,
        train=train,
        route=route,
        legs=tuple(_leg(problem, train, route, events, index) for index in range(len(events) - 1)),
        happened=tuple(time - now for time in past.path.times[: past.count]),
        planned=tuple(times),
        not_before=tuple(not_before),
        due=tuple(time - now for time in due.times) if due and train.kind == "passenger" else None,
        reopening=None if reopening is None else reopening - now,
        last_skipped=max(skipped, default=None),
    )


def _leg(
    problem: Problem, train: Train, route: Sequence[str], events: Sequence[int | None], index: int
) -> Leg:
    place = problem.timetable.network.place(route, index)
    toward = route[(index + 1) // 2 + 1]
    as_planned = planned_occupation(events, index)
    if as_planned is None:
        planned = None
        stops = False
        minimum_s = planned_s = problem.timetable.freight_runs.get(place.id, 0) if index % 2 == 0 else 0
    else:
        planned = _slot(train.planned, as_planned, problem.fixed_until)
        stops = index % 2 == 1 and train.stops[(as_planned + 1) // 2]
        minimum_s = train.minimums[as_planned]
        planned_s = planned.exit - planned.entry
    due = _slot(problem.forecast[train.id], index, problem.fixed_until) if train.kind == "passenger" else None
    own = planned.track if planned else None
    past = problem.past[train.id]
    if isinstance(place, Location) and place.kind == "yard":
        tracks: tuple[str | None, ...] = ()
    elif index < past.count:
        tracks = (past.path.tracks[index],)
    elif train.kind == "passenger" and not problem.options.retrack_passenger:
        tracks = (own,)
    else:
        tracks = track_allowed(train, place, toward, own, stops)
    named = tuple(track for track in tracks if track is not None)
    return Leg(place, toward, minimum_s, planned_s, stops, planned, due, named)


def _slot(path: TrainPath, occupation: int, now: int) -> Slot:
    return Slot(path.times[occupation] - now, path.times[occupation + 1] - now, path.tracks[occupation])


def track_allowed(
    train: Train, place: Location | Segment, toward: str, own: str | None, stops: bool
) -> tuple[str, ...]:
    """(14), (15): the tracks that get a variable gamma. That of any other track is 0."""
    if isinstance(place, Segment):
        direction = "forward" if toward == place.to else "backward"
        usable = [t.id for t in place.tracks if t.direction in ("both", direction) and _is_equipped(train, t)]
        return tuple(t.id for t in place.tracks if t.id == own or t.id in usable)
    platform = train.kind == "passenger" and any(t.id == own and t.platform for t in place.tracks)

    def suits(track: StationTrack) -> bool:
        can_stop = _fits(train, track) and (track.platform or not platform)
        return train.kind in track.kinds and (can_stop or not stops) and _is_equipped(train, track)

    return tuple(track.id for track in place.tracks if track.id == own or suits(track))


def may_hold(train: Train, track: StationTrack, toward: str) -> bool:
    """The paper's tt: whether the train may wait on the track without limit."""
    return (
        track.hold
        and _fits(train, track)
        and track.hold_toward in (None, toward)
        and _is_equipped(train, track)
    )


def _is_equipped(train: Train, track: StationTrack | SegmentTrack) -> bool:
    """Not in the paper."""
    return track.offers is None or set(train.needs) <= set(track.offers)


def _fits(train: Train, track: StationTrack) -> bool:
    return train.length_m is None or track.length_m is None or train.length_m <= track.length_m
