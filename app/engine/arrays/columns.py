"""What the timetable and the past say of every step, as flat columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from app.engine.arrays.places import Places
from app.engine.arrays.route_search import Route
from app.engine.kernel.records import NEVER, NONE, Array
from app.railway.closure import ClosedPeriod
from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Paths, Train, TrainPath


@dataclass(frozen=True, slots=True)
class Routing:
    """One route that a train may take. `number` is the train's index."""

    number: int
    train: Train
    route: Route
    # The closure during which its yard takes it, as one of its `takes_trains`.
    taken_during: ClosedPeriod | None = None

    def carries(self, path: TrainPath) -> bool:
        """Of a train's routings that carry a path, the last is the one that it takes."""
        closure = self.taken_during
        return path.route == self.route and (closure is None or closure.start <= path.times[-1] < closure.end)


@dataclass(frozen=True, slots=True)
class _Planned:
    """A routing's planned times and tracks; `minimums` and `stops` go by occupation and by call."""

    events: Sequence[int]
    times: Sequence[int]
    tracks: Array
    minimums: Sequence[int]
    stops: Sequence[bool]


def _joined(parts: Iterable[Sequence[int]], size: int) -> Array:
    return np.fromiter(chain.from_iterable(parts), np.int64, size)


def _stacked(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.empty(0, np.int64), *parts])


class Columns:
    """The facts that the rules read, each an array with one value a step (or, like `first`, a routing)."""

    def __init__(
        self, problem: Problem, places: Places, routings: Sequence[Routing], reference: Paths
    ) -> None:
        self.places = places
        self.lengths = np.array([2 * len(routing.route) - 2 for routing in routings], np.int64)
        self.first = np.cumsum(self.lengths) - self.lengths
        self.last = self.first + self.lengths - 1
        size = int(self.lengths.sum())
        self.index = np.arange(size) - self.by_step(self.first)
        self.is_last = self.index == self.by_step(self.lengths - 1)
        self.is_run = self.index % 2 == 0
        self.is_call = ~self.is_run & ~self.is_last
        self.count = np.array([problem.past[routing.train.id].count for routing in routings], np.int64)
        self.happened = self.index < self.by_step(self.count)

        ways = [places.way(routing.route) for routing in routings]
        self.place = _stacked(way.place for way in ways)
        self.forward = _stacked(way.forward for way in ways)
        self.hold = _stacked(way.hold for way in ways)
        lengths_m, length_class = np.unique([it.train.length_m or 0 for it in routings], return_inverse=True)
        self.long_enough = places.long_enough(lengths_m.tolist())[self.place, self.by_step(length_class)]
        needs: dict[frozenset[str], int] = {}
        needs_class = [needs.setdefault(frozenset(it.train.needs), len(needs)) for it in routings]
        self.equipped = places.equipped(list(needs))[self.place, self.by_step(needs_class)]

        plans = [_planned(problem, places, routing) for routing in routings]
        self.planned = _joined((plan.times for plan in plans), size)
        self.planned_event = self.index.copy()
        for routing, plan, first in zip(routings, plans, self.first.tolist(), strict=True):
            if routing.route != routing.train.planned.route:
                self.planned_event[first : first + len(plan.events)] = plan.events
        self.planned_track = _stacked(plan.tracks for plan in plans)
        self.min_s = np.zeros(size, np.int64)
        self.min_s[~self.is_last] = _joined((plan.minimums for plan in plans), size - len(plans))
        self.stops = np.zeros(size, bool)
        self.stops[self.is_call] = _joined((plan.stops[1:-1] for plan in plans), int(self.is_call.sum()))
        on_route = (
            (self.planned != NEVER) & (np.roll(self.planned, -1) != NEVER) & (self.planned_track != NONE)
        )
        self.planned_s = np.where(on_route, np.roll(self.planned, -1) - self.planned, self.min_s)
        self.planned_track[~on_route] = NONE
        # A yard's one track serves off the planned route too.
        self.planned_track[self.is_call & (places.records["blocks"][self.place] == 0)] = 0

        self.has_forecast = self.by_step([it.train.id in problem.forecast for it in routings]) == 1
        self.ordered_from = self.by_step([problem.ordered_from.get(it.train.id, NEVER) for it in routings])
        # 0 where a departure has no estimate.
        self.not_before = np.zeros(size, np.int64)
        # The kept path is the one that can earn waivers, and the reference the one that tidying prefers.
        self.past, self.forecast, self.kept, self.reference = (self.planned.copy() for _ in range(4))
        self.past_track, self.kept_track, self.reference_track = (self.planned_track.copy() for _ in range(3))
        for routing, first in zip(routings, self.first.tolist(), strict=True):
            if problem.past[routing.train.id].path is not routing.train.planned:
                self._note_past(problem, routing, first)
            self._note_reference(problem, routing, first, reference.get(routing.train.id))

    def by_step(self, by_routing: Array | Sequence[int]) -> Array:
        """A value of each routing, repeated for its steps."""
        return np.repeat(np.asarray(by_routing, np.int64), self.lengths)

    def _note_past(self, problem: Problem, routing: Routing, first: int) -> None:
        """For a train that is not simply on time: its past, its estimates and its forecast."""
        train = routing.train
        past = problem.past[routing.train.id]
        steps = slice(first, first + 2 * len(routing.route) - 2)
        events = self.planned_event[steps]
        self._write(self.past, self.past_track, first, past.path, past.count)
        for event, time in problem.not_before.get(train.id, {}).items():
            self.not_before[steps][events == event] = time
        if (forecast := problem.forecast.get(train.id, train.planned)) is train.planned:
            return
        self.forecast[steps] = np.where(events == NONE, NEVER, np.array(forecast.times)[events])
        taken = slice(first, first + past.happened)
        if problem.closure_scope or train.kind == "passenger":
            self.kept[steps] = self.reference[steps] = self.forecast[steps]
            self.kept_track[taken] = self.reference_track[taken] = self.past_track[taken]
        elif (
            train.id in problem.not_before
            or (self.forecast[steps] < self.planned[steps])[past.happened :].any()
        ):
            self.reference[steps] = self.forecast[steps]

    def _note_reference(self, problem: Problem, routing: Routing, first: int, path: TrainPath | None) -> None:
        train = routing.train.id
        if path is not None and path.route == routing.route:
            self._write(self.reference, self.reference_track, first, path, len(path.times))
        elif routing.taken_during or train in problem.decided.holds:
            return
        elif train in problem.interrupted and problem.past[train].count == 0:
            # Setting out on time is no virtue in a train that must then wait, with no place decided.
            self.reference[first : first + 2 * len(routing.route) - 2] = NEVER

    def _write(self, times: Array, tracks: Array, first: int, path: TrainPath, count: int) -> None:
        times[first : first + count] = path.times[:count]
        tracks[first : first + count] = self.places.tracks(path.route, path.tracks)[:count]


def _planned(problem: Problem, places: Places, routing: Routing) -> _Planned:
    train = routing.train
    route = routing.route
    planned = routing.train.planned
    tracks = places.tracks(planned.route, planned.tracks)
    if route == planned.route:
        return _Planned(range(len(planned.times)), planned.times, tracks, train.minimums, train.stops)
    events = planned_events(planned.route, route)
    timetable = problem.timetable
    same = [planned_occupation(events, occupation) for occupation in range(len(events) - 1)]
    minimums = [
        train.minimums[own]
        if own is not None
        else timetable.freight_runs[timetable.network.place(route, occupation).id]
        if occupation % 2 == 0
        else 0
        for occupation, own in enumerate(same)
    ]
    return _Planned(
        events=[NONE if event is None else event for event in events],
        times=[NEVER if event is None else planned.times[event] for event in events],
        tracks=np.array([NONE if own is None else tracks[own] for own in [*same, None]], np.int64),
        minimums=minimums,
        stops=[True, *(own is not None and train.stops[(own + 1) // 2] for own in same[1::2]), True],
    )
