"""The rule that a plan does what the dispatcher has decided."""

from collections.abc import Iterator

from app.railway.checker.track_rules import held_dwells
from app.railway.checker.train_under_check import TrainUnderCheck
from app.railway.notice import Notice
from app.railway.problem import Problem
from app.railway.timetable import Paths


def decision(journey: TrainUnderCheck) -> Iterator[Notice]:
    if journey.problem.options.decisions and not journey.past.arrived:
        yield from _holds(journey)
        yield from _no_holds(journey)
        yield from _ending(journey)


def _holds(journey: TrainUnderCheck) -> Iterator[Notice]:
    for hold, call in journey.decided_holds:
        name = journey.problem.timetable.network.locations[hold.location].label
        decided = f"it is decided that it stands at {name} until {journey.clock(hold.until)}"
        if call is None:
            yield journey.at_event("decision", len(journey.times) - 1, f"without that call, but {decided}")
            continue
        leaving, dwell = 2 * call, 2 * call - 1
        if journey.times[leaving] < hold.until:
            yield journey.at_event("decision", leaving, f"but {decided}")
        if call == 0 or journey.happened(dwell):
            continue
        if hold.stands and journey.times[dwell] >= hold.until > journey.problem.fixed_until:
            yield journey.at_event("decision", dwell, f"but {decided}")
        if hold.track not in (None, journey.tracks[dwell]):
            yield journey.on_track(
                "decision", dwell, f"but it is decided that it stands on track {hold.track}"
            )


def _no_holds(journey: TrainUnderCheck) -> Iterator[Notice]:
    barred, fault = journey.problem.decided.no_holds, "but it is decided that it is not held there"
    if not barred:
        return
    waits = not journey.happened(0) and journey.times[0] > max(
        journey.expected(0), journey.problem.fixed_until
    )
    if waits and barred & {(journey.id, journey.route[0]), (None, journey.route[0])}:
        yield journey.at_event("decision", 0, fault)
    for dwell, _ in held_dwells(journey):
        location = journey.route[(dwell + 1) // 2]
        if barred & {(journey.id, location), (None, location), (journey.id, None)}:
            yield journey.on_track("decision", dwell, fault)


def _ending(journey: TrainUnderCheck) -> Iterator[Notice]:
    decided, last = journey.problem.decided, len(journey.times) - 1
    if journey.times[last] > (latest := decided.arrive_by.get(journey.id, journey.times[last])):
        yield journey.at_event(
            "decision", last, f"but it is decided that it is in by {journey.clock(latest)}"
        )
    if journey.route[-1] != (yard := decided.ends_at.get(journey.id, journey.route[-1])):
        name = journey.problem.timetable.network.locations[yard].label
        yield journey.at_event("decision", last, f"but it is decided that it ends at {name}")


def set_aside(problem: Problem, paths: Paths) -> Iterator[Notice]:
    """A plan need not list a train that is left to people, and must not list one that is cancelled."""
    for train in problem.set_aside:
        if train in paths and paths[train] != problem.manual_paths.get(train):
            decided = (
                "is cancelled" if train in problem.cancelled else "is left to people, and runs as forecast"
            )
            message = f"The plan gives {train} a path of its own, but it is decided that it {decided}."
            yield Notice(code="decision", message=message, trains=(train,))
