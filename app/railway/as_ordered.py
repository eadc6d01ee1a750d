"""Where the trains will be if they follow a plan's orders from where they are now."""

from collections.abc import Mapping

from app.railway.forecast import following
from app.railway.occupations import TrainRun
from app.railway.problem import Problem
from app.railway.timetable import Paths, Train, TrainPath


def as_ordered(problem: Problem, paths: Paths, ordered_from: Mapping[str, int]) -> Paths:
    """An earlier plan, brought up to the problem's facts. It may break the rules.

    A train runs as forecast up to its first order. From there it keeps the plan's times, as near as it can.
    """
    moved = (
        (it, _path(problem, it, paths, ordered_from.get(it.id))) for it in problem.timetable.trains.values()
    )
    return {train.id: path for train, path in moved if path is not train.planned and path != train.planned}


def in_force_as_ordered(problem: Problem) -> Paths:
    """Without a plan in force, that is the forecast."""
    return as_ordered(problem, problem.in_force.paths if problem.in_force else {}, problem.ordered_from)


def _path(problem: Problem, train: Train, paths: Paths, first_order: int | None) -> TrainPath:
    past, forecast = problem.past[train.id], problem.forecast.get(train.id)
    if first_order is None and forecast is not None:
        return forecast
    ordered = paths.get(train.id, train.planned)
    if not past.is_on(ordered.route):
        # It has not taken the route that it was given, or has taken one that the plan does not know.
        if forecast is not None:
            return forecast
        ordered = past.path
    times = past.path.times[: past.count]
    if forecast is not None and first_order is not None:
        times += forecast.times[past.count : min(first_order, len(ordered.times))]
    tracks = (past.path.tracks[: past.count] + ordered.tracks[past.count :])[: len(ordered.tracks)]
    run = TrainRun(problem.timetable, train, TrainPath(ordered.route, ordered.times, tracks))
    return following(run, times, problem.fixed_until, problem.not_before.get(train.id, {}))
