"""Compile a problem once to integer arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from app.engine.arrays.columns import Columns, Routing
from app.engine.arrays.exit_order import exit_orders
from app.engine.arrays.instance import CompiledProblem
from app.engine.arrays.places import Places
from app.engine.arrays.route_choices import RouteFinder
from app.engine.arrays.route_search import Route
from app.engine.arrays.rules import TRAIN_RULES
from app.engine.arrays.step_table import StepTable
from app.engine.arrays.tiers import path_goals, tier_arrays
from app.engine.kernel import records
from app.engine.kernel.records import NEVER, NONE, Array, Instance, table_of
from app.railway.closure import ClosedPeriod
from app.railway.problem import BlockedTrack, Problem
from app.railway.timetable import Paths, Train


def compile_problem(
    problem: Problem,
    keep_to: Paths | None = None,
    without: str | None = None,
    hurried: Callable[[], bool] = lambda: False,
) -> CompiledProblem:
    """Tidying will keep to `keep_to`, or else to the plan in force. `without` names a rule to leave out.

    Listing other routes is slow, so it ends once `hurried` says so. Nothing can then be proven.
    """
    reference = _orders_in_force(problem) if keep_to is None else keep_to
    places = Places.of(problem.timetable.network)
    finder = RouteFinder(problem, keeps_recovery=without != "recovery", hurried=hurried)
    routings = [
        routing
        for number, train in enumerate(problem.timetable.trains.values())
        for routing in _routings_of(problem, number, train, finder.routes(train))
    ]
    table = StepTable(problem, Columns(problem, places, routings, reference), routings)
    demands = {rule.__name__: rule(problem, table) for rule in TRAIN_RULES if rule.__name__ != without}
    routing_records = _routings(problem, table)
    measures, weights = tier_arrays(problem)
    trains = _trains(problem, table, reference, path_goals(measures, weights))
    pairs = exit_orders(table, routing_records, trains)
    # A journey takes time even when it runs as planned, so a train that pays for that is never free of cost.
    pays_anyway = weights[:, measures == records.JOURNEY_TIME].any(axis=1)
    trains["settled"] = _settled(problem, table, trains) & ~pays_anyway
    blockages, tracks = _tracks(table)
    closures = _closures(problem, places)
    queues = np.isin(routing_records["end"], closures["yard"][closures["gap_s"] > 0])
    queuers = np.unique(routing_records["train"][queues])
    instance = Instance(
        steps=table.steps,
        windows=table.windows,
        routings=routing_records,
        trains=trains,
        places=places.records,
        tracks=tracks,
        blockages=blockages,
        closures=closures,
        exit_orders=pairs,
        queuers=queuers[trains["freight"][queuers] == 1],
        room=_room(problem, routings),
        measures=measures,
        weights=weights,
        now=problem.fixed_until,
    )
    easable = {rule: words for rule, words in demands.items() if words is not None}
    return CompiledProblem(problem, instance, places, routings, finder.complete, easable)


def _routings_of(problem: Problem, number: int, train: Train, routes: Sequence[Route]) -> Iterator[Routing]:
    """One for each route; and one more for each way into a closed yard that still takes some trains."""
    yield from (Routing(number, train, route) for route in routes)
    destination = train.planned.route[-1]
    for closure in problem.closures if train.id in problem.interrupted else ():
        if closure.takes_trains and destination in closure.locations:
            yield from (
                Routing(number, train, route, closure) for route in routes if route[-1] == destination
            )


def _yard_numbers(problem: Problem, places: Places) -> Array:
    """For each place, the one that stands for its yard, so that the kernel sees a yard's parts as one."""
    numbers = np.arange(len(places.all))
    for closure in problem.closures:
        parts = [places.location[location] for location in closure.locations]
        numbers[parts] = min(parts)
    return numbers


def _orders_in_force(problem: Problem) -> Paths:
    """In the scope `closure`, a path in force counts only from its first order: the rest is old news."""
    if problem.in_force is None or not problem.closure_scope:
        return problem.in_force.paths if problem.in_force else {}
    paths = {}
    for train, first in problem.ordered_from.items():
        if (path := problem.in_force.paths.get(train)) is not None:
            expected = problem.forecast.get(train, path).times[:first]
            paths[train] = replace(path, times=expected + path.times[len(expected) :])
    return paths


def _routings(problem: Problem, table: StepTable) -> Array:
    columns = table.columns
    steps = table.steps
    routings = table.routings
    result = np.zeros(len(routings), records.ROUTING)
    if not routings:
        return result
    diversions = {yard: index for index, yard in enumerate(problem.diversions)}
    diverted = table.diverted[columns.last]
    takes_room = diverted & ~columns.happened[columns.last]
    result["train"] = steps["train"][columns.first]
    result["first"] = columns.first
    result["last"] = columns.last
    result["start"] = columns.first + np.maximum(columns.count - 1, 0)
    yards = _yard_numbers(problem, columns.places)
    result["origin"] = yards[[columns.places.location[routing.route[0]] for routing in routings]]
    result["end"] = yards[columns.place[columns.last]]
    result["diversion"] = np.where(takes_room, [diversions.get(it.route[-1], NONE) for it in routings], NONE)
    for index, routing in enumerate(routings):
        if routing.taken_during:
            result["diversion"][index] = _room_index(problem, routing.taken_during)
    result["penalty_s"] = table.penalty_s[columns.last]
    result["on_plan"] = np.where(diverted, NONE, columns.kept[columns.last])
    result["arrival_marks"] = steps["marks"][columns.last]
    hidden = ~columns.is_last & np.roll(columns.happened, -1) & (_free_at(columns) <= problem.fixed_until)
    result["first_active"] = np.minimum.reduceat(
        np.where(hidden, NEVER, np.arange(len(steps))), columns.first
    )
    late_s = np.maximum(columns.past - steps["planned"], 0) * columns.happened
    result["past_late_s"] = np.maximum.reduceat(late_s, columns.first)
    return result


def _free_at(columns: Columns) -> Array:
    """For an occupation that is over, when its headway is up."""
    free_at: Array = np.roll(columns.past, -1) + columns.places.records["headway_s"][columns.place]
    return free_at


def _trains(problem: Problem, table: StepTable, reference: Paths, goals: Array) -> Array:
    routings = table.routings
    trains = problem.timetable.trains.values()
    bounds = np.searchsorted([routing.number for routing in routings], range(len(trains) + 1)).tolist()
    rows = []
    for train, goal, (begin, end) in zip(trains, goals.tolist(), pairwise(bounds), strict=True):
        path = problem.path(reference, train.id)
        same_route = (index for index in reversed(range(begin, end)) if routings[index].carries(path))
        rows.append(
            {
                "first_routing": begin,
                "end_routing": end,
                "reference_routing": next(same_route, NONE),
                "freight": train.kind == "freight",
                "interrupted": train.id in problem.interrupted,
                "weight": train.weight,
                "goal": goal,
                "barred": train.id in table.barred,
                "fixed": train.id in table.fixed,
                "settled": False,
                "present": True,
            }
        )
    return table_of(rows, records.TRAIN)


def _settled(problem: Problem, table: StepTable, trains: Array) -> Array:
    """The trains that may keep their kept paths, by themselves and among each other, and at no cost."""
    columns = table.columns
    steps = table.steps
    windows = table.windows
    options = problem.options
    live = options.positions or options.estimates or problem.in_force or problem.blockages
    if not len(trains) or (live and not problem.closure_scope):
        return np.zeros(len(trains), bool)
    shared_mark = records.AS_FORECAST if problem.closure_scope else records.AS_PLANNED
    fine = (
        (steps["marks"] & shared_mark != 0)
        & (windows["lo"] <= columns.kept)
        & (columns.kept <= windows["hi"])
    )
    fine &= columns.is_last | (windows["usable"] >> np.maximum(columns.kept_track, 0) & 1 == 1)
    leaves = np.roll(columns.kept, -1)
    for blocked in table.blocked:
        place, track = _numbers(columns.places, blocked)
        there = (columns.place == place) & (columns.kept_track == track)
        fine &= ~(there & (columns.kept < blocked.end) & (leaves >= blocked.start))
    # Nothing else looks at the headway behind a train that has just left a track without a waiver.
    free_at = _free_at(columns)
    just_left = np.roll(columns.happened, -1) & table.entered & (free_at > problem.fixed_until)
    for step in np.flatnonzero(just_left & (steps["marks"] & shared_mark == 0)):
        there = (columns.place == columns.place[step]) & (columns.kept_track == columns.past_track[step])
        fine &= ~(there & ~columns.happened & (columns.kept < free_at[step]))
    # Nor at the arrival gap behind one that has just arrived without a waiver.
    just_arrived = columns.is_last & columns.happened & (steps["marks"] & shared_mark == 0)
    for closure in problem.closures:
        parts = [columns.places.location[location] for location in closure.locations]
        ends_there = columns.is_last & np.isin(columns.place, parts)
        for arrival in columns.past[just_arrived & ends_there]:
            fine &= ~(ends_there & ~columns.happened & (columns.kept < arrival + closure.arrival_gap_s))
    settled = np.logical_and.reduceat(fine, columns.first)[trains["first_routing"]]
    return np.where(trains["interrupted"], False, settled)


def _numbers(places: Places, blocked: BlockedTrack) -> tuple[int, int]:
    """A blocked track's place, and its number there."""
    place = (places.segment if blocked.on_segment else places.location)[blocked.place]
    return place, places.track_ids[place].index(blocked.track)


def _tracks(table: StepTable) -> tuple[Array, Array]:
    """The blockages in order of track, and each track's share of them and of a schedule's stays."""
    places = table.columns.places
    steps = table.steps
    windows = table.windows
    blocked = []
    for blockage in table.blocked:
        place, track = _numbers(places, blockage)
        blocked.append((places.records["first_track"][place] + track, blockage.start, blockage.end))
    blocked.sort()
    # One more than the tracks, to say where the last one's stays end.
    tracks = np.zeros(places.track_count + 1, records.TRACK)
    bounds = np.searchsorted([track for track, _, _ in blocked], range(len(tracks) + 1))
    tracks["first_blockage"] = bounds[:-1]
    tracks["end_blockage"] = bounds[1:]
    visits = np.bincount(steps["place"][windows["usable"] != 0], minlength=len(places.all))
    tracks["first_stay"][1:] = np.cumsum(np.repeat(visits, [len(ids) for ids in places.track_ids]))
    return table_of(({"start": start, "end": end} for _, start, end in blocked), records.BLOCKAGE), tracks


def _closures(problem: Problem, places: Places) -> Array:
    rows = (
        {
            "yard": _yard_numbers(problem, places)[places.location[closure.yard]],
            "start": closure.start,
            "end": closure.end,
            "gap_s": closure.arrival_gap_s,
            "arrivals": closure.arrivals,
            "departures": closure.departures,
            "room_index": _room_index(problem, closure),
        }
        for closure in problem.closures
    )
    return table_of(rows, records.CLOSURE)


def _room_index(problem: Problem, closure: ClosedPeriod) -> int:
    taking = [it for it in problem.closures if it.takes_trains]
    return len(problem.diversions) + taking.index(closure) if closure.takes_trains else NONE


def _room(problem: Problem, routings: Sequence[Routing]) -> Array:
    """How many more trains each diversion takes, and then each closed yard that takes any."""
    taken = [
        routing.route[-1]
        for routing in routings
        if routing.route[-1] != routing.train.planned.route[-1] and problem.past[routing.train.id].arrived
    ]
    room = [
        NEVER if diversion.max_trains is None else max(0, diversion.max_trains - taken.count(yard))
        for yard, diversion in problem.diversions.items()
    ]
    room += [
        max(0, it.takes_trains - len(problem.taken_so_far(it))) for it in problem.closures if it.takes_trains
    ]
    return np.array(room, np.int64)
