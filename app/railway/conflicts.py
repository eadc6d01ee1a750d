"""Where trains break the separation rule as planned, or as forecast."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations

from app.railway.checker.occupancy import Occupancy, Stay
from app.railway.checker.separation import clash, follows, is_full, meetings
from app.railway.clock import spoken
from app.railway.network import Place
from app.railway.notice import Notice
from app.railway.occupations import TrainRun, call_of
from app.railway.problem import Problem
from app.railway.timetable import Paths, Timetable
from app.railway.wording import Wording, duration, notice

# How many of them an upload or a dry run lists among its warnings.
CONFLICTS_SHOWN = 100


def conflicts(timetable: Timetable) -> list[Notice]:
    """One notice for each train that enters a track too close to others, in order of time."""
    return sorted(_conflicts(timetable, None), key=_start)


def forecast_conflicts(problem: Problem, paths: Paths, own: Collection[str]) -> list[Notice]:
    """The conflicts that a valid plan leaves to people and that are not over, nearest the `own` trains first.

    They are those of its `manual` trains and, in the scope `closure`, all that it inherits.
    """
    manual = problem.manual_paths
    if not (manual or problem.closure_scope):
        return []
    trains = {
        train.id: replace(train, planned=paths[train.id]) if train.id in paths else train
        for train in problem.all_trains.trains.values()
        if train.id not in problem.cancelled
    }
    as_run = replace(problem.timetable, trains=trains)
    network = as_run.network
    ahead = (trains[train].planned.route[call_of(problem.past[train].happened) :] for train in own)
    hops = network.hops_from({location for route in ahead for location in route})

    def distance(conflict: Notice) -> int:
        if any(train in own or train in manual for train in conflict.trains):
            return -1
        segment = network.segments.get(conflict.segment or "")
        ends = (segment.from_, segment.to) if segment else (conflict.location or "",)
        return min(hops.get(end, len(network.locations)) for end in ends)

    found = [*_conflicts(as_run, problem.now), *_close_arrivals(problem, as_run)]
    found = [
        it
        for it in (*found, *_manual_trespass(problem))
        if problem.closure_scope or manual.keys() & it.trains
    ]
    return sorted(found, key=lambda conflict: (distance(conflict), _start(conflict)))


def _manual_trespass(problem: Problem) -> Iterator[Notice]:
    """Where a train that is left to people would use a closed yard or a blocked track."""
    timetable, words = problem.timetable, Wording(problem.timetable, problem.now)
    for train, path in problem.manual_paths.items():
        run = TrainRun(timetable, problem.set_aside[train].train, path)
        ends = (("leave", path.route[0], path.times[0]), ("run into", path.route[-1], path.times[-1]))
        for verb, yard, time in ends if run.train.kind == "freight" else ():
            if time >= problem.now and any(
                it.bars(yard, time, arriving=verb != "leave") for it in problem.closures
            ):
                message = (
                    f"{train} would {verb} {words.name(yard)} at {words.clock(time)}, while it is closed."
                )
                yield notice(
                    timetable,
                    "yard_closed",
                    message,
                    [train],
                    timetable.network.locations[yard],
                    (time, time),
                )
        for ours in run.occupations() if problem.blockages else ():
            if ours.exit >= problem.now and any(
                it.is_track_of(ours) and it.overlaps(ours) for it in problem.blockages
            ):
                when = words.clock(ours.entry)
                message = f"{train} would take blocked track {ours.track} {words.where(ours)} at {when}."
                yield words.about(ours, "blockage", message)


def _start(conflict: Notice) -> float:
    return conflict.start.timestamp() if conflict.start else 0


def _close_arrivals(problem: Problem, as_run: Timetable) -> Iterator[Notice]:
    for closure in problem.closures:
        arrivals = sorted(
            (train.planned.times[-1], train.id)
            for train in as_run.trains.values()
            if train.kind == "freight" and train.planned.route[-1] in closure.locations
        )
        yard = as_run.network.locations[closure.yard]
        for (earlier, first), (later, second) in combinations(arrivals if closure.arrival_gap_s else (), 2):
            if closure.end <= earlier and problem.now <= later < earlier + closure.arrival_gap_s:
                times = [spoken(time, as_run.zone, problem.now) for time in (earlier, later)]
                message = (
                    f"{first} arrives at {yard.label} at {times[0]} and {second} at {times[1]}, "
                    f"but the yard needs {duration(closure.arrival_gap_s)} between arrivals."
                )
                yield notice(as_run, "arrival_gap", message, [first, second], yard, (earlier, later))


def _conflicts(timetable: Timetable, now: int | None) -> Iterator[Notice]:
    """With `now`, only those that are not over by then."""
    for place, stays in Occupancy(timetable).planned_crowds(now):
        yield from _conflicts_among(timetable, place, stays, now)


def _conflicts_among(
    timetable: Timetable, place: Place, stays: list[Stay], now: int | None
) -> Iterator[Notice]:
    def comes_from(stay: Stay) -> str:
        return timetable.trains[stay.train].planned.route[stay.occupation // 2]

    # Trains that enter in the same second each find the other there; that is one conflict.
    seen = set()
    for stay, others in meetings(stays, place.headway_s):
        if not is_full(place, others):
            others = [other for other in others if not follows(place, stay, other, comes_from)]
        if others and (together := frozenset([stay, *others])) not in seen:
            seen.add(together)
            yield clash(timetable, place, stay, others, comes_from, now)
