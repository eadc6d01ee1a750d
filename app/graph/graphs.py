"""The graph of a timetable, and of a job."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice

from app.graph.diagram import Diagram, GraphLocation, GraphTrain
from app.graph.lines import Line, covering_lines, described, rows_of
from app.graph.projection import bands, planned_train, replanned_train
from app.graph.svg import draw
from app.graph.view import View, busiest_destination, spread_weights, traffic_weights
from app.railway.clock import to_seconds
from app.railway.orders.itinerary import Itinerary
from app.railway.problem import Problem
from app.railway.request import Request, build_problem
from app.railway.timetable import Paths, Timetable, only_named

_HOUR_S = 3600
_DEFAULT_VIEW = View()


def job_graph(request: Request, paths: Paths, trapped: Collection[str] = ()) -> str:
    """The SVG of a plan on the line that matters most. A job without a plan has no `paths`."""
    return draw(job_diagram(request, paths, trapped))


def timetable_diagram(timetable: Timetable, view: View = _DEFAULT_VIEW) -> Diagram:
    window = view.window(timetable.zone, busiest_hours(timetable, view.train))
    hub = busiest_destination(timetable)
    lines = covering_lines(timetable.network, hub)
    line = view.chosen_line(timetable, {}, lines, [traffic_weights(timetable)])
    rows = {location: row for row, location in enumerate(line)}
    running = timetable.excerpt(*window, ()).trains.values()
    return _diagram(
        timetable, hub, line, lines, window, (planned_train(timetable, it, rows) for it in running)
    )


def job_diagram(
    request: Request,
    paths: Paths,
    trapped: Collection[str] = (),
    view: View = _DEFAULT_VIEW,
    *,
    affected_only: bool = False,
) -> Diagram:
    problem = posed_for(request, paths)
    affected = {*paths, *problem.interrupted, *trapped} & problem.timetable.trains.keys()
    window = view.window(problem.timetable.zone, disrupted_hours(problem, paths))
    timetable = request.running_trains(*window, affected | ({view.train} if view.train else set()))
    hub = hub_of(problem)
    lines = covering_lines(timetable.network, hub)
    weights = [
        spread_weights((problem.path(paths, train), 1) for train in affected if train in trapped),
        spread_weights(
            (problem.path(paths, train), 3 if train in problem.interrupted else 1) for train in affected
        ),
        traffic_weights(problem.timetable),
    ]
    at_hub = [line for line in lines if hub in line]
    line = view.chosen_line(timetable, paths, at_hub if problem.closures and at_hub else lines, weights)
    rows = {location: row for row, location in enumerate(line)}
    reports = _latest_reports(problem)
    trains = (
        replanned_train(
            Itinerary(problem, train, problem.path(paths, train.id)), rows, trapped, reports.get(train.id)
        )
        if train.id in affected or train.id in reports
        else planned_train(timetable, train, rows)
        for train in timetable.trains.values()
        if train.id in affected or train.id in reports or not affected_only
    )
    diagram = _diagram(timetable, hub, line, lines, window, trains)
    return diagram.model_copy(update={"now": problem.now, "bands": tuple(bands(problem, rows))})


def hub_of(problem: Problem) -> str:
    return problem.closures[0].yard if problem.closures else busiest_destination(problem.timetable)


def _latest_reports(problem: Problem) -> dict[str, int]:
    reports: dict[str, int] = {}
    for position in problem.options.positions:
        if position.train in problem.timetable.trains and (time := position.departure or position.arrival):
            seconds = to_seconds(time, problem.timetable.zone)
            reports[position.train] = max(seconds, reports.get(position.train, seconds))
    return reports


def posed_for(request: Request, paths: Paths) -> Problem:
    """The job's problem, reaching just far enough ahead to hold every train of the plan."""
    # A train that is left to people is drawn like any other.
    decisions = tuple(it for it in request.options.decisions if it.code != "manual")
    request = replace(request, options=request.options.model_copy(update={"decisions": decisions}))
    problem = build_problem(request, ahead_s=0)
    if paths.keys() <= problem.timetable.trains.keys():
        return problem
    changed = only_named(request.all_trains, paths).trains.values()
    return build_problem(
        request, ahead_s=max(0, *(it.planned.times[0] + 1 - problem.last_end for it in changed))
    )


def disrupted_hours(problem: Problem, paths: Paths) -> tuple[int, int]:
    """From before the disruption until every train has arrived or is back on its times."""
    starts = [problem.now, *(it.start for it in problem.closures), *(it.start for it in problem.blockages)]
    ends = [problem.now, problem.last_end]
    for train, path in paths.items():
        planned = problem.timetable.trains[train].planned.times
        # Its last event that is off its time.
        ends += islice(
            (ours for ours, theirs in zip(path.times[::-1], planned[::-1], strict=False) if ours != theirs), 1
        )
    margin_s = max(_HOUR_S // 2, (max(ends) - min(starts)) // 25)
    return min(starts) - margin_s, max(ends) + margin_s


def busiest_hours(timetable: Timetable, train: str | None = None) -> tuple[int, int]:
    """The first twelve hours in which most trains set out, or the hours around one train."""
    if train is not None and train in timetable.trains:
        times = timetable.trains[train].planned.times
        return times[0] - _HOUR_S, times[-1] + _HOUR_S
    runs = [it.planned.times for it in timetable.trains.values()] or [(timetable.valid_until,)]
    starts, length_s = sorted(times[0] for times in runs), 12 * _HOUR_S
    start = max(starts, key=lambda time: bisect_left(starts, time + length_s) - bisect_left(starts, time))
    end = min(start + length_s, max(times[-1] for times in runs))
    return start - _HOUR_S // 6, end + _HOUR_S // 6


def _diagram(
    timetable: Timetable,
    hub: str,
    line: Line,
    lines: Sequence[Line],
    window: tuple[int, int],
    trains: Iterable[GraphTrain],
) -> Diagram:
    return Diagram(
        title=timetable.name,
        timezone=timetable.zone.key,
        start=window[0],
        end=window[1],
        now=None,
        hub=hub,
        locations=tuple(
            GraphLocation(location=it.id, name=it.label, kind=it.kind)
            for it in timetable.network.locations.values()
        ),
        line=described(timetable.network, line),
        lines=tuple(sorted((described(timetable.network, it) for it in lines), key=lambda it: it.name)),
        rows=rows_of(timetable, line),
        bands=(),
        trains=tuple(train for train in trains if _is_seen(train, *window)),
    )


def _is_seen(train: GraphTrain, start: int, end: int) -> bool:
    periods = ((piece.times[0], piece.times[-1]) for piece in (*train.pieces, *train.planned))
    return any(
        first < end and last >= start
        for first, last in chain(periods, ((it.start, it.end) for it in train.holds))
    )
