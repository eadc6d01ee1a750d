"""The question that a job asks. The engines answer it, and the checker judges their answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from app.railway.closure import ClosedPeriod
from app.railway.forecast import Past, projected
from app.railway.options import TIERS, Diversion, JobOptions, Tier
from app.railway.timetable import Paths, Timetable, TrainPath


@dataclass(frozen=True, slots=True)
class BlockedTrack:
    """One track of a blockage, in seconds."""

    on_segment: bool
    place: str
    track: str
    start: int
    end: int


@dataclass(frozen=True)
class PlanInForce:
    """The plan of the job that this one replans."""

    now: int
    paths: Paths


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
    def due(self) -> Mapping[str, TrainPath]:
        """Each train that is still on its planned route, projected from its past: as planned if on time."""
        due = {}
        for train in self.timetable.trains.values():
            past, route = self.past[train.id], train.planned.route
            fixed = past.fixed_route
            if fixed == route or (not past.arrived and fixed == route[: len(fixed)]):
                due[train.id] = projected(train, past, self.now)
        return due

    @cached_property
    def interrupted(self) -> Mapping[str, int]:
        """The interrupted trains, each with the end of the last closure that interrupts it."""
        ends: dict[str, int] = {}
        admitted = set(self.options.admit)
        for train in self.timetable.trains.values():
            past, planned = self.past[train.id], train.planned
            if train.kind != "freight" or train.id in admitted or past.arrived:
                continue
            due = self.due.get(train.id, planned)
            for closure in self.closures:
                times = []
                if closure.arrivals and planned.route[-1] == closure.yard:
                    times += [planned.times[-1], due.times[-1]]
                if closure.departures and planned.route[0] == closure.yard and past.count == 0:
                    times.append(planned.times[0])
                if any(closure.start <= time < closure.end for time in times):
                    ends[train.id] = max(closure.end, ends.get(train.id, closure.end))
        return ends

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
