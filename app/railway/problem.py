"""The question that a job asks. The engines answer it, and the checker judges their answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from app.railway.closure import ClosedPeriod
from app.railway.forecast import NotBefore, forecast
from app.railway.occupations import Occupation, TrainRun
from app.railway.options import TIERS, Diversion, Estimate, JobOptions, Tier
from app.railway.plan_in_force import PlanInForce, first_difference
from app.railway.timetable import Past, Paths, Timetable, Train, TrainPath


@dataclass(frozen=True, slots=True)
class BlockedTrack:
    """One track of a blockage, in seconds."""

    on_segment: bool
    place: str
    track: str
    start: int
    end: int

    def is_track_of(self, occupation: Occupation) -> bool:
        there = self.on_segment != occupation.is_dwell and self.place == occupation.place.id
        return there and self.track == occupation.track

    def overlaps(self, occupation: Occupation) -> bool:
        """A train may leave at its start, and enter at its end."""
        return occupation.entry < self.end and (
            occupation.entry >= self.start or occupation.exit > self.start
        )


@dataclass(frozen=True)
class Problem:
    """Made by `request.build_problem`. `dataclasses.replace` can change the options that it does not read."""

    timetable: Timetable
    closures: tuple[ClosedPeriod, ...]
    blockages: tuple[BlockedTrack, ...]
    options: JobOptions
    now: int
    past: Mapping[str, Past]
    in_force: PlanInForce | None = None
    # For each train with orders in force, the first event that they govern.
    ordered_from: Mapping[str, int] = field(default_factory=dict)
    not_before: Mapping[str, NotBefore] = field(default_factory=dict)
    # Estimates for a location that the train has left, which bind nothing.
    outdated_estimates: tuple[Estimate, ...] = ()

    @property
    def fixed_until(self) -> int:
        """The first moment that a new order can change. Each train's `past` reaches up to it."""
        return self.now + self.options.notice_s

    @property
    def closure_scope(self) -> bool:
        return self.options.scope == "closure"

    @property
    def tiers(self) -> tuple[Tier, ...]:
        return TIERS[self.options.objective]

    @property
    def recovery_end(self) -> int | None:
        if self.options.recovery_s is None:
            return None
        return self.last_end + self.options.recovery_s

    @cached_property
    def last_end(self) -> int:
        """When the last closure or blockage ends."""
        return max([closure.end for closure in self.closures] + [track.end for track in self.blockages])

    @cached_property
    def diversions(self) -> Mapping[str, Diversion]:
        return {diversion.yard: diversion for diversion in self.options.diversions}

    @cached_property
    def forecast(self) -> Mapping[str, TrainPath]:
        """The forecast of each train that is still on its planned route."""
        return {
            train.id: forecast(train, self.past[train.id], self.now, self.not_before.get(train.id, {}))
            for train in self.timetable.trains.values()
            if self.past[train.id].is_on(train.planned.route)
        }

    @cached_property
    def interrupted(self) -> Mapping[str, int]:
        """The interrupted trains, each with the end of the last closure that interrupts it."""
        admitted = set(self.options.admit)
        ends = {}
        for train in self.timetable.trains.values():
            if train.kind == "freight" and train.id not in admitted and not self.past[train.id].arrived:
                met = [closure.end for closure in self.closures if self._interrupts(closure, train)]
                if met:
                    ends[train.id] = max(met)
        return ends

    def _interrupts(self, closure: ClosedPeriod, train: Train) -> bool:
        planned = train.planned
        expected = self.forecast.get(train.id, planned)
        times = []
        if closure.arrivals and planned.route[-1] == closure.yard:
            times += [expected.times[-1]] if self.closure_scope else [planned.times[-1], expected.times[-1]]
        if closure.departures and planned.route[0] == closure.yard and self.past[train.id].count == 0:
            if self.closure_scope or train.id in self.not_before:
                times.append(expected.times[0])
            if not self.closure_scope:
                times.append(planned.times[0])
        return any(closure.start <= time < closure.end for time in times)

    def first_orders(self, paths: Paths) -> dict[str, int]:
        """The `ordered_from` of a plan: where each train first leaves its forecast.

        A train that has begun to carry out an earlier order keeps that, since the order put it where it is.
        """
        found = {}
        for train_id, path in paths.items():
            train, past = self.timetable.trains[train_id], self.past[train_id]
            earlier = self.ordered_from.get(train_id)
            if earlier is not None and earlier <= past.count:
                found[train_id] = earlier
            elif train_id not in self.forecast:
                found[train_id] = past.happened
            else:
                run = TrainRun(self.timetable, train, path)
                if (event := first_difference(run, self.forecast[train_id], past.happened)) is not None:
                    found[train_id] = event
        return found

    def path(self, paths: Paths, train: str) -> TrainPath:
        """A train's path under a plan."""
        return paths.get(train) or self.timetable.trains[train].planned

    def covers(self, paths: Paths) -> bool:
        """Whether every change in a plan is over before the first train that the excerpt leaves out."""
        if self.timetable.complete_until is None:
            return True
        margin = max([self.timetable.network.longest_headway_s, *(c.arrival_gap_s for c in self.closures)])
        limit = self.timetable.complete_until - margin
        return all(
            _last_change(self.timetable.trains[train].planned, path) <= limit for train, path in paths.items()
        )


def _last_change(planned: TrainPath, path: TrainPath) -> int:
    """When the last occupation that is not as planned ends."""
    if path.route != planned.route:
        return path.times[-1]
    for event in range(len(path.times) - 1, 0, -1):
        kept = path.times[event - 1 : event + 1] == planned.times[event - 1 : event + 1]
        if not kept or path.tracks[event - 1] != planned.tracks[event - 1]:
            return path.times[event]
    return 0
