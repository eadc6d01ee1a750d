"""The question that a job asks. The engines answer it, and the checker judges their answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from app.railway.closure import ClosedPeriod
from app.railway.decisions import SETTING_ASIDE, Decided, read_decisions
from app.railway.forecast import NotBefore, following, forecast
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


@dataclass(frozen=True, slots=True)
class SetAside:
    """A train that is cancelled or left to people, and so is not in the problem's timetable."""

    train: Train
    past: Past
    cancelled: bool


@dataclass(frozen=True)
class Problem:
    """Made by `request.build_problem`. `under` can change the options that have no bearing on the past."""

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
    set_aside: Mapping[str, SetAside] = field(default_factory=dict)

    def under(self, options: JobOptions) -> "Problem":
        """The same railway with other options, whose decisions say which trains are set aside."""
        codes = {it.train: it.code for it in options.decisions if it.train and it.code in SETTING_ASIDE}
        if not codes and not self.set_aside:
            return replace(self, options=options)
        trains = {**self.timetable.trains, **{id_: it.train for id_, it in self.set_aside.items()}}
        pasts = {**self.past, **{id_: it.past for id_, it in self.set_aside.items()}}
        aside = {
            id_: SetAside(trains.pop(id_), pasts.pop(id_), code == "cancel") for id_, code in codes.items()
        }
        timetable = replace(self.timetable, trains=trains)
        return replace(self, timetable=timetable, options=options, past=pasts, set_aside=aside)

    @cached_property
    def decided(self) -> Decided:
        return read_decisions(self.options.decisions, self.timetable, self.past, self.forecast, self.closures)

    @cached_property
    def admitted(self) -> frozenset[str]:
        """The trains that no closure applies to."""
        decided = (it.train for it in self.options.decisions if it.code == "admit" and it.train)
        return frozenset([*self.options.admit, *decided])

    @cached_property
    def cancelled(self) -> frozenset[str]:
        return frozenset(train for train, it in self.set_aside.items() if it.cancelled)

    @cached_property
    def manual_paths(self) -> Paths:
        """Where each train that is left to people is expected to run."""
        paths = {}
        for train_id, it in self.set_aside.items():
            not_before = self.not_before.get(train_id, {})
            if it.cancelled:
                continue
            if it.past.is_on(it.train.planned.route):
                paths[train_id] = forecast(it.train, it.past, self.now, not_before)
            else:
                run = TrainRun(self.timetable, it.train, it.past.path)
                paths[train_id] = following(run, run.path.times[: it.past.happened], self.now, not_before)
        return paths

    @cached_property
    def all_trains(self) -> Timetable:
        """The timetable with the trains that are set aside."""
        aside = {train: it.train for train, it in self.set_aside.items()}
        return replace(self.timetable, trains={**self.timetable.trains, **aside}) if aside else self.timetable

    def without_set_aside(self, paths: Paths) -> Paths:
        return {train: path for train, path in paths.items() if train not in self.set_aside}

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
        admitted = self.admitted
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
        if closure.arrivals and planned.route[-1] in closure.locations:
            times += [expected.times[-1]] if self.closure_scope else [planned.times[-1], expected.times[-1]]
        if closure.departures and planned.route[0] in closure.locations and self.past[train.id].count == 0:
            if self.closure_scope or train.id in self.not_before:
                times.append(expected.times[0])
            if not self.closure_scope:
                times.append(planned.times[0])
        return any(closure.start <= time < closure.end for time in times)

    def taken_so_far(self, closure: ClosedPeriod) -> list[str]:
        """The trains that have used up some of a closure's `takes_trains`, in order of arrival."""
        arrived = (
            (past.path.times[-1], train)
            for train, past in self.past.items()
            if past.arrived and closure.bars(past.path.route[-1], past.path.times[-1], arriving=True)
        )
        trains = self.timetable.trains
        return [
            id_ for _, id_ in sorted(arrived) if trains[id_].kind == "freight" and id_ not in self.admitted
        ]

    def taken(self, paths: Paths) -> set[str]:
        """The trains that come into a closed yard under a plan, as one of its `takes_trains`."""
        taken = set()
        for closure in (it for it in self.closures if it.takes_trains):
            ends = ((train, self.path(paths, train)) for train in self.interrupted)
            taken |= {
                train for train, path in ends if closure.bars(path.route[-1], path.times[-1], arriving=True)
            }
            taken.update(self.taken_so_far(closure)[: closure.takes_trains])
        return taken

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
