"""The rules on which way a train goes."""

from collections.abc import Iterator
from itertools import pairwise
from operator import gt

from app.railway import wording
from app.railway.checker.train_under_check import PlanUnderCheck, TrainUnderCheck
from app.railway.network import Network
from app.railway.notice import Notice
from app.railway.occupations import planned_occupation, shared_start
from app.railway.problem import Problem
from app.railway.timetable import TrainPath

# The year 9000: a time after it could not be written in a message.
_END_OF_TIME = 221_845_392_000


def malformed_path(problem: Problem, train: str, path: TrainPath) -> Notice | None:
    """Why a path is no train's path at all. The other rules judge only paths that pass this one."""
    known = problem.timetable.trains.get(train)
    if known is None:
        fault: str | None = "the timetable has no such train, or its run was over before the disruption"
    else:
        on_network = path.route == known.planned.route
        fault = _wrong_shape(path) or (None if on_network else _off_network(problem.timetable.network, path))
    if fault is None:
        return None
    return Notice(
        code="malformed_path", message=f"The path of {train} is unusable: {fault}.", trains=(train,)
    )


def _wrong_shape(path: TrainPath) -> str | None:
    calls = len(path.route)
    if calls < 2:
        return "it needs at least two calls"
    if (len(path.times), len(path.tracks)) != (2 * calls - 2, 2 * calls - 3):
        return f"its {calls} calls need {2 * calls - 2} times and {2 * calls - 3} tracks"
    if any(map(gt, path.times, path.times[1:])):
        event = next(
            event for event in range(1, len(path.times)) if path.times[event] < path.times[event - 1]
        )
        return f"its times run backwards at {path.route[(event + 1) // 2]}"
    if path.times[0] < 0 or path.times[-1] > _END_OF_TIME:
        return "its times are outside the calendar"
    return None


def _off_network(network: Network, path: TrainPath) -> str | None:
    for location in path.route:
        if location not in network.locations:
            return f"there is no location {location!r}"
    for here, there in pairwise(path.route):
        if (here, there) not in network.between:
            return f"no segment joins {here} and {there}"
    return None


def route_allowed(journey: TrainUnderCheck) -> Iterator[Notice]:
    if fault := _against_the_past(journey) or _not_an_option(journey):
        yield journey.at_event("route_allowed", len(journey.times) - 1, fault)


def is_committed(journey: TrainUnderCheck) -> bool:
    """Whether the train keeps the route of the plan in force, being too far along it to run as planned."""
    past, fixed = journey.past, journey.past.fixed_route
    left = fixed != journey.train.planned.route[: len(fixed)]
    return journey.route == past.path.route and (left or past.arrived)


def _against_the_past(journey: TrainUnderCheck) -> str | None:
    fixed, locations = journey.past.fixed_route, journey.problem.timetable.network.locations
    if journey.past.arrived and journey.route != fixed:
        return f"but has already ended its run at {locations[fixed[-1]].label}"
    shared = shared_start(fixed, journey.route)
    if shared < len(fixed):
        return f"by a route without its call at {locations[fixed[shared]].label}, which can no longer change"
    return None


def _not_an_option(journey: TrainUnderCheck) -> str | None:
    planned, problem = journey.train.planned.route, journey.problem
    if journey.route == planned or is_committed(journey):
        return None
    sent_to = problem.decided.ends_at.get(journey.id)
    # One that has left its planned route needs a new way to its own destination as to any other.
    decided = journey.route[-1] == sent_to and (journey.diverted or not journey.past.is_on(planned))
    if journey.diverted and not journey.interrupted and not decided:
        return "but only an interrupted train may end anywhere but at its destination"
    if journey.diverted and journey.route[-1] not in problem.diversions and not decided:
        return "which is neither its destination nor a yard that the job diverts to"
    may_reroute = problem.options.reroute and journey.train.kind == "freight"
    if not (journey.diverted or may_reroute or decided):
        return "by another route than planned, which only freight trains may take, and only with `reroute`"
    if not journey.diverted and journey.route == planned[: len(journey.route)]:
        return "and leaves out the rest of its planned route"
    if journey.happened(len(journey.times) - 1):
        return "but cannot end its run by an arrival that is already past"
    return _bad_detour(journey)


def _bad_detour(journey: TrainUnderCheck) -> str | None:
    timetable, route = journey.problem.timetable, journey.route
    parting = shared_start(journey.train.planned.route, route)
    visited = set(route[:parting])
    for location in route[parting:]:
        if location in visited:
            return f"by a route that returns to {timetable.network.locations[location].label}"
        visited.add(location)
    for run in range(0, len(journey.tracks), 2):
        segment = journey.place(run)
        if planned_occupation(journey.events, run) is None and segment.id not in timetable.freight_runs:
            return f"over {wording.place_name(timetable.network, segment)}, which has no freight running time"
    return None


def diversion_room(plan: PlanUnderCheck) -> Iterator[Notice]:
    """The part of `route_allowed` that concerns several trains: a diversion's `max_trains`."""
    timetable = plan.problem.timetable
    for diversion in plan.problem.options.diversions:
        there = [one for one in plan.examined if one.diverted and one.route[-1] == diversion.yard]
        limit = diversion.max_trains
        if limit is None or len(there) <= limit or all(one.past.arrived for one in there):
            continue
        yard, ids = timetable.network.locations[diversion.yard], [one.id for one in there]
        arrivals = [one.times[-1] for one in there]
        message = (
            f"{wording.listed(ids)} {'is' if len(ids) == 1 else 'are'} diverted to {yard.label} by "
            f"{there[0].clock(max(arrivals))}, but it takes at most {limit}."
        )
        yield wording.notice(timetable, "route_allowed", message, ids, yard, (min(arrivals), max(arrivals)))
