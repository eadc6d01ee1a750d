"""Compile a problem once to integer arrays."""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays.columns import Columns, Routing
from app.engine.arrays.exit_order import convoys
from app.engine.arrays.instance import Compiled
from app.engine.arrays.places import Places
from app.engine.arrays.route_choices import RouteFinder
from app.engine.arrays.rules import Steps, penalty_s
from app.engine.kernel import records
from app.engine.kernel.records import NEVER, NONE, Array, Instance
from app.railway.problem import Problem
from app.railway.timetable import Paths

_SUMS = {
    "deviation_s": records.DEVIATION,
    "transport_time_s": records.TRANSPORT_TIME,
    "interrupted_delay_s": records.INTERRUPTED_DELAY,
    "total_delay_s": records.TOTAL_DELAY,
}


def compile_problem(problem: Problem, keep_to: Paths | None = None) -> Compiled:
    """Tidying will keep to `keep_to`, or else to the plan in force, or else to the timetable."""
    reference = keep_to if keep_to is not None else problem.in_force.paths if problem.in_force else {}
    places = Places.of(problem.timetable.network)
    finder = RouteFinder(problem)
    routings = [
        Routing(number, train, route)
        for number, train in enumerate(problem.timetable.trains.values())
        for route in finder.routes(train)
    ]
    columns = Columns(problem, places, routings, reference)
    built = Steps(problem, columns, routings)
    routing_records = _routings(problem, columns, built.steps, routings)
    trains = _trains(problem, routings, reference)
    blockages, tracks = _tracks(problem, places, built.steps, built.windows)
    closures = _closures(problem, places)
    queues = np.isin(routing_records["end"], closures["yard"][closures["gap_s"] > 0])
    queuers = np.unique(routing_records["train"][queues])
    # Even where any plan will do, the search needs a direction.
    sums = [_SUMS[tier] for tier in problem.tiers] or [records.TOTAL_DELAY]
    instance = Instance(
        steps=built.steps,
        windows=built.windows,
        routings=routing_records,
        trains=trains,
        places=places.records,
        tracks=tracks,
        blockages=blockages,
        closures=closures,
        convoys=convoys(columns, built.steps, built.windows, routing_records, trains),
        queuers=queuers[trains["freight"][queuers] == 1],
        room=_room(problem, routings),
        tiers=np.array(sums + [NONE] * (records.MOST_TIERS - len(sums)), np.int64),
        now=problem.now,
    )
    return Compiled(problem, instance, places, routings, finder.complete)


def _routings(problem: Problem, columns: Columns, steps: Array, routings: Sequence[Routing]) -> Array:
    table = np.zeros(len(routings), records.ROUTING)
    if not routings:
        return table
    location, diversion = (
        columns.places.location,
        {yard: index for index, yard in enumerate(problem.diversions)},
    )
    rows = []
    for routing in routings:
        planned, end = routing.train.planned, routing.route[-1]
        own_end, arrived = end == planned.route[-1], problem.past[routing.train.id].arrived
        diverted_to = NONE if own_end or arrived else diversion.get(end, NONE)
        on_plan = planned.times[-1] if own_end else NONE
        rows.append(
            (
                routing.number,
                location[routing.route[0]],
                location[end],
                diverted_to,
                penalty_s(problem, routing.train, end),
                on_plan,
            )
        )
    for field, column in zip(
        ("train", "origin", "end", "diversion", "penalty_s", "on_plan"), np.array(rows).T, strict=True
    ):
        table[field] = column
    table["first"], table["last"] = columns.first, columns.last
    table["start"] = columns.first + np.maximum(columns.count - 1, 0)
    released = np.roll(columns.past, -1) + columns.places.records["headway_s"][columns.place] <= problem.now
    hidden = ~columns.is_last & np.roll(columns.happened, -1) & released
    table["shown"] = np.minimum.reduceat(np.where(hidden, NEVER, np.arange(len(steps))), columns.first)
    late_s = np.maximum(columns.past - steps["planned"], 0) * columns.happened
    table["past_late_s"] = np.maximum.reduceat(late_s, columns.first)
    return table


def _trains(problem: Problem, routings: Sequence[Routing], reference: Paths) -> Array:
    options, admitted = problem.options, set(problem.options.admit)
    live = bool(options.positions or problem.in_force or problem.blockages)
    passengers_fixed = not options.retrack_passenger and not options.max_passenger_delay_s
    first = np.searchsorted(
        [routing.number for routing in routings], range(len(problem.timetable.trains) + 1)
    )
    rows = []
    for train, begin, end in zip(
        problem.timetable.trains.values(), first.tolist(), first[1:].tolist(), strict=False
    ):
        freight, interrupted = train.kind == "freight", train.id in problem.interrupted
        route = problem.path(reference, train.id).route
        row = {
            "first_routing": begin,
            "end_routing": end,
            "reference_routing": next(
                (index for index in range(begin, end) if routings[index].route == route), NONE
            ),
            "freight": freight,
            "interrupted": interrupted,
            "weight": train.weight,
            "goal": _goal(problem, interrupted),
            "barred": freight and train.id not in admitted,
            "fixed": problem.past[train.id].arrived or (passengers_fixed and not freight),
            "settled": not live and not interrupted,
            "present": True,
        }
        rows.append(tuple(row[field] for field in records.TRAIN.names or ()))
    return np.array(rows, records.TRAIN)


def _goal(problem: Problem, interrupted: bool) -> int:
    if interrupted:
        return records.QUICKEST if "transport_time_s" in problem.tiers else records.EARLIEST
    return records.LEAST_LATE if "deviation_s" in problem.tiers else records.EARLIEST


def _tracks(problem: Problem, places: Places, steps: Array, windows: Array) -> tuple[Array, Array]:
    """The blockages in order of track, and each track's share of them and of the board."""
    blocked = []
    for blockage in problem.blockages:
        place = (places.segment if blockage.on_segment else places.location)[blockage.place]
        track = places.records["first_track"][place] + places.track_ids[place].index(blockage.track)
        blocked.append((track, blockage.start, blockage.end))
    blocked.sort()
    # One more than the tracks, to say where the last one's stays end.
    tracks = np.zeros(places.track_count + 1, records.TRACK)
    bounds = np.searchsorted([track for track, _, _ in blocked], range(len(tracks) + 1))
    tracks["first_blockage"], tracks["end_blockage"] = bounds[:-1], bounds[1:]
    visits = np.bincount(steps["place"][windows["usable"] != 0], minlength=len(places.all))
    tracks["first_stay"][1:] = np.cumsum(np.repeat(visits, [len(ids) for ids in places.track_ids]))
    return np.array([period[1:] for period in blocked], records.BLOCKAGE), tracks


def _closures(problem: Problem, places: Places) -> Array:
    rows = [
        (places.location[c.yard], c.start, c.end, c.arrival_gap_s, c.arrivals, c.departures)
        for c in problem.closures
    ]
    return np.array(rows, records.CLOSURE)


def _room(problem: Problem, routings: Sequence[Routing]) -> Array:
    taken = [
        routing.route[-1]
        for routing in routings
        if routing.route[-1] != routing.train.planned.route[-1] and problem.past[routing.train.id].arrived
    ]
    room = [
        NEVER if diversion.max_trains is None else max(0, diversion.max_trains - taken.count(yard))
        for yard, diversion in problem.diversions.items()
    ]
    return np.array(room, np.int64)
