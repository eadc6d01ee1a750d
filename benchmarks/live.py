"""Turns the options of live operation on, in any request."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial, reduce
from typing import Any

from app.railway.clock import to_time
from app.railway.options import Blockage, Diversion, JobOptions, Position
from app.railway.request import Request, build_problem

_HOUR = timedelta(hours=1)


def with_options(request: Request, **options: Any) -> Request:
    return replace(request, options=JobOptions(**dict(request.options) | options))


def _departures(request: Request) -> Request:
    return replace(
        request, closures=tuple(c.model_copy(update={"affects": "both"}) for c in request.closures)
    )


def _second_closure(request: Request) -> Request:
    first = request.closures[0]
    again = first.model_copy(update={"start": first.end + 2 * _HOUR, "end": first.end + 3 * _HOUR})
    return replace(request, closures=(*request.closures, again))


def _blockage(request: Request) -> Request:
    """For the closure's second half: of the unused sidings, the one that most interrupted trains pass."""
    problem, closure = build_problem(request, 0), request.closures[0]
    paths = [train.planned for train in problem.timetable.trains.values()]
    used = {call for path in paths for call in zip(path.route[1:], path.tracks[1::2], strict=False)}
    passed = Counter(
        (location, track.id)
        for train in problem.interrupted
        for location in problem.timetable.trains[train].planned.route[-2:0:-1]
        for track in problem.timetable.network.locations[location].tracks
        if track.hold and (location, track.id) not in used
    )
    start = closure.start + (closure.end - closure.start) / 2
    blockages = [
        Blockage(location=location, tracks=(track,), start=start, end=closure.end)
        for (location, track), _ in passed.most_common(1)
    ]
    return with_options(request, blockages=blockages)


def _stopping(request: Request) -> Request:
    timetable = request.source.excerpt(0, None, ())
    trains = {
        id_: replace(train, brake_s=45, start_s=90) if train.kind == "freight" else train
        for id_, train in timetable.trains.items()
    }
    return replace(request, source=replace(timetable, name=f"{timetable.name}, heavy trains", trains=trains))


def _diversions(request: Request) -> Request:
    closed = {closure.yard for closure in request.closures}
    yards = [one.id for one in request.source.network.locations.values() if one.kind == "yard"]
    diversions = [
        Diversion(yard=yard, penalty_s=3 * 3600, max_trains=2) for yard in yards if yard not in closed
    ]
    return with_options(request, diversions=diversions)


def _replanning(request: Request) -> Request:
    """An hour into the first plan, the closure is extended by two hours, and a passenger train is late."""
    from app import engine

    base = engine.solve(with_options(request, deterministic=True, gap=0.2)).plan
    if base is None:
        raise ValueError("the job to replan from has no plan")
    now, zone = base.problem.now + 3600, request.source.zone
    late = [
        Position(train=train.id, location=train.planned.route[0], departure=to_time(now, zone))
        for train in base.problem.timetable.trains.values()
        if train.kind == "passenger" and train.planned.times[0] <= now - 300
    ]
    closures = tuple(
        closure.model_copy(update={"end": closure.end + 2 * _HOUR}) for closure in request.closures
    )
    replanned = replace(request, closures=closures, in_force=base.in_force())
    return with_options(replanned, now=to_time(now, zone), positions=late[-1:])


_SINGLE: Mapping[str, Callable[[Request], Request]] = {
    "departures": _departures,
    "second_closure": _second_closure,
    "blockage": _blockage,
    "stopping": _stopping,
    "max_line_wait": partial(with_options, max_line_wait_s=900),
    "max_passenger_delay": partial(with_options, max_passenger_delay_s=180),
    "diversions": _diversions,
    "reroute": partial(with_options, reroute=True),
}
OPTIONS: Mapping[str, Callable[[Request], Request]] = {
    "none": lambda request: request,
    **_SINGLE,
    "all": lambda request: reduce(lambda so_far, turn_on: turn_on(so_far), _SINGLE.values(), request),
    "levers": partial(with_options, reroute=True, retrack_passenger=True, max_passenger_delay_s=180),
    "replanning": _replanning,
}
