"""From a DISPLIB problem to a job, and from the job's plan to a DISPLIB solution.

Every train becomes a freight train that is planned to run as if it were alone, and every station track a
siding. Two of Yardhold's rules have no match in DISPLIB:

- Trains that run as planned may conflict. So each is planned on an extra track, which is blocked.
- The headway is at least a second. The solution keeps the plan's order of events, but has each as early as
  that order allows, which takes the headway out again.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from app.railway.clock import to_time
from app.railway.network import Location, Network, Segment, StationTrack
from app.railway.options import Blockage, JobOptions
from app.railway.request import Request
from app.railway.timetable import Paths, Timetable, Train, TrainPath
from benchmarks.displib.problem import (
    DisplibProblem,
    DisplibSolution,
    RefusedError,
    StartEvent,
    first_violation,
    objective_value,
)
from benchmarks.displib.stages import StagedTrain, Tracks, staged_trains

# DISPLIB's second 0, on Yardhold's clock. Any date would do.
EPOCH = 1_800_000_000
PLANNED_TRACK = "as planned"
HEADWAY_S = 1

# For each place, those that come before or after it in some train's run.
Adjacency = dict[Tracks, set[Tracks]]


class Translation:
    """A DISPLIB problem as a timetable. Raises RefusedError for one that Yardhold's rules cannot state."""

    def __init__(self, problem: DisplibProblem) -> None:
        self.problem = problem
        self._staged = staged_trains(problem)
        self._locations: list[Location] = []
        # The two ends of each line section.
        self._ends: dict[Tracks, tuple[str, str]] = {}
        self._add_places(_adjacency(self._staged))
        trains = {str(number): self._train(str(number), one) for number, one in enumerate(self._staged)}
        network = Network(self._locations, self._segments(trains.values()))
        last_start = max(train.planned.times[0] for train in trains.values())
        self.timetable = Timetable("DISPLIB", ZoneInfo("UTC"), network, trains, last_start)

    def request(self, **options: Any) -> Request:
        # By then every train has arrived, even if they run one after the other.
        runs_s = sum(one.free_times[-1] - one.free_times[0] + HEADWAY_S for one in self._staged)
        period = {"start": to_time(EPOCH - 1), "end": to_time(self.timetable.valid_until + runs_s)}
        network = self.timetable.network
        places = [{"location": it.id} for it in network.locations.values() if it.tracks]
        places += [{"segment": it.id} for it in network.segments.values() if len(it.tracks) > 1]
        blockages = [Blockage(**place, **period, tracks=(PLANNED_TRACK,)) for place in places]
        return Request(
            self.timetable, (), JobOptions(objective="total_delay", blockages=blockages, **options)
        )

    def solution(self, paths: Paths) -> DisplibSolution:
        """The plan's events, checked by DISPLIB's rules."""
        events = self._as_early_as_possible(self._events(paths))
        if violation := first_violation(self.problem, events):
            raise RuntimeError(f"The solution breaks DISPLIB's rules: {violation}.")
        return DisplibSolution(objective_value=objective_value(self.problem, events), events=events)

    def value(self, paths: Paths) -> int:
        return self.solution(paths).objective_value

    def _add_places(self, adjacency: Adjacency) -> None:
        sections = _line_sections(adjacency)
        for tracks in adjacency:
            if tracks not in sections:
                sidings = tuple(StationTrack(id=id_, hold=True) for id_ in (*tracks, PLANNED_TRACK))
                self._locations.append(Location(id=_name(tracks), headway_s=HEADWAY_S, tracks=sidings))
                continue
            ends = [_name(station) for station in sorted(adjacency[tracks])]
            ends += [self._add_yard(f"end {end} of {_name(tracks)}") for end in range(len(ends), 2)]
            self._ends[tracks] = ends[0], ends[1]

    def _add_yard(self, name: str) -> str:
        self._locations.append(Location(id=name, kind="yard"))
        return name

    def _segments(self, trains: Iterable[Train]) -> list[Segment]:
        """Two sections between the same stations, one for each direction, become one segment."""
        used: dict[tuple[str, str], Tracks] = {}
        for train, staged in zip(trains, self._staged, strict=True):
            sections = {frozenset(self._ends.get(stage.tracks, ())): stage.tracks for stage in staged.stages}
            for run in pairwise(train.planned.route):
                tracks = sections.get(frozenset(run), ())
                if used.setdefault(run, tracks) != tracks:
                    raise RefusedError(f"trains differ in their section from {run[0]} to {run[1]}")
        segments = []
        for here, there in sorted({(min(run), max(run)) for run in used}):
            forward, backward = used.get((here, there), ()), used.get((there, here), ())
            directions = dict.fromkeys(forward, "forward")
            directions |= {id_: "both" if id_ in forward else "backward" for id_ in backward}
            own = [
                {"id": id_, "direction": way} for id_, way in {**directions, PLANNED_TRACK: "both"}.items()
            ]
            fields = {"id": f"{here} to {there}", "from": here, "to": there, "headway_s": HEADWAY_S}
            segments.append(Segment.model_validate({**fields, "tracks": own}))
        return segments

    def _beyond(self, tracks: Tracks, other_end: str | None, name: str) -> str:
        """Where a train starts or ends, if this is its first or last stage.

        A train takes no track at either end. So one that holds a station's gets a yard and a line of its own.
        """
        if tracks in self._ends:
            return next(end for end in self._ends[tracks] if end != other_end)
        return self._add_yard(name)

    def _train(self, name: str, staged: StagedTrain) -> Train:
        first, last = staged.stages[0].tracks, staged.stages[-1].tracks
        route = [_name(stage.tracks) for stage in staged.stages if stage.tracks not in self._ends]
        route.insert(0, self._beyond(first, route[0] if route else None, f"origin of {name}"))
        route.append(self._beyond(last, route[-1], f"destination of {name}"))
        times = [EPOCH + time for time in staged.free_times]
        minimums = [stage.min_s for stage in staged.stages]
        if first not in self._ends:
            times.insert(0, times[0])
            minimums.insert(0, 0)
        if last not in self._ends:
            times.append(times[-1])
            minimums.append(0)
        path = TrainPath(tuple(route), tuple(times), (PLANNED_TRACK,) * len(minimums))
        return Train(name, "freight", path, tuple(minimums), (True,) * len(route), weight=staged.weight)

    def _events(self, paths: Paths) -> list[tuple[int, int, int]]:
        """The time, train and operation of each start in the plan, in order."""
        events = []
        for train, staged in enumerate(self._staged):
            path = paths[str(train)]
            first = int(staged.stages[0].tracks not in self._ends)
            tracks = zip(staged.stages, path.tracks[first:], strict=False)
            operations = [stage.operations[track or ""] for stage, track in tracks]
            operations.append(len(self.problem.trains[train]) - 1)
            events.append((0, train, 0))
            events += [(time, train, it) for time, it in zip(path.times[first:], operations, strict=False)]
        return sorted(events)

    def _as_early_as_possible(self, events: Sequence[tuple[int, int, int]]) -> list[StartEvent]:
        shifted = []
        ready: dict[int, int] = defaultdict(int)
        free_at: dict[str, int] = defaultdict(int)
        holding: dict[int, list[str]] = defaultdict(list)
        for _, train, number in events:
            operation = self.problem.trains[train][number]
            taken = [use.resource for use in operation.resources]
            time = max(ready[train], operation.start_lb, *(free_at[resource] for resource in taken))
            free_at.update(dict.fromkeys(holding[train], time))
            holding[train] = taken
            ready[train] = time + operation.min_duration
            shifted.append(StartEvent(time=time, train=train, operation=number))
        # The sort is stable, so a resource is still left before it is taken in the same second.
        return sorted(shifted, key=lambda event: event.time)


def _name(tracks: Tracks) -> str:
    return tracks[0]


def _adjacency(trains: Sequence[StagedTrain]) -> Adjacency:
    adjacency: Adjacency = {stage.tracks: set() for train in trains for stage in train.stages}
    for number, train in enumerate(trains):
        places = [stage.tracks for stage in train.stages]
        if len(set(places)) < len(places):
            raise RefusedError(f"train {number} passes a place twice")
        for one, other in pairwise(places):
            adjacency[one].add(other)
            adjacency[other].add(one)
    place_of: dict[str, Tracks] = {}
    for tracks in adjacency:
        for resource in tracks:
            if place_of.setdefault(resource, tracks) != tracks or resource == PLANNED_TRACK:
                raise RefusedError(f"trains differ in their alternatives to resource {resource}")
    return adjacency


def _line_sections(adjacency: Adjacency) -> set[Tracks]:
    """Every other place, such that none of them is a junction."""
    sections: set[Tracks] = set()
    for sides in _alternating_sides(adjacency):
        plain = [side for side in sides if all(len(adjacency[place]) <= 2 for place in side)]
        if not plain:
            raise RefusedError("it has junctions both at stations and on line sections")
        # Where either would do, the stations are the ones with more tracks.
        sections |= min(plain, key=lambda side: sum(map(len, side)))
    return sections


def _alternating_sides(adjacency: Adjacency) -> Iterator[tuple[set[Tracks], set[Tracks]]]:
    """Each connected part of the network, as two sets of places that only ever follow each other."""
    left = set(adjacency)
    while left:
        frontier = {min(left)}
        side, other_side = set[Tracks](), set[Tracks]()
        while frontier:
            side |= frontier
            left -= frontier
            beside = {neighbour for place in frontier for neighbour in adjacency[place]}
            if beside & side:
                raise RefusedError("its places do not alternate between stations and line sections")
            frontier = beside & left
            side, other_side = other_side, side
        yield side, other_side
