"""The experiments of the paper's Tables 4 to 8, on any case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import mean

from app.examples.paper import Case, case1, case2, case3
from app.examples.study_runs import Engine, Runner, with_options, with_periods, with_stopping_tracks
from app.railway.result import Result

# Its cells, by the name of their column.
Row = dict[str, str | int | float | None]

WINDOWS_MIN = (10, 20, 30, 40, 50, 60)
# The lengths of the closure and of the recovery.
SHORT_PERIODS_MIN = ((10, 20), (10, 30), (20, 20), (20, 40), (20, 60), (30, 30), (30, 60))
LONG_PERIODS_MIN = ((60, 60), (60, 120), (60, 180), (120, 120), (120, 240), (180, 180), (180, 360))
STOPPING_TRACKS: dict[str, Callable[[int], int]] = {
    "full": lambda tracks: tracks,
    "half": lambda tracks: (tracks + 1) // 2,
    "single": lambda tracks: 1,
}


@dataclass(frozen=True)
class Experiment:
    """A table that is still to be computed. Calling one of `rows` solves it."""

    number: int
    title: str
    rows: Sequence[Callable[[], Row]]


def experiment(
    number: int,
    runner: Runner,
    case: Case | None = None,
    windows_min: Sequence[int] = (),
    periods_min: Sequence[tuple[int, int]] = (),
) -> Experiment:
    """One of Tables 4 to 8. By default on the paper's case for it, and with the paper's rows."""
    case = case or {7: case2, 8: case3}.get(number, case1)()
    short, long = periods_min or SHORT_PERIODS_MIN, periods_min or LONG_PERIODS_MIN
    tables: dict[int, tuple[str, Callable[..., Row], Sequence[object]]] = {
        4: ("objective against time", _objective, ("feasible", "deviation", "transport_time")),
        5: ("the arrival window, minimising transport time", _window, windows_min or WINDOWS_MIN),
        6: ("stopping tracks, minimising transport time", _stopping_tracks, list(STOPPING_TRACKS)),
        7: ("closure against recovery", _closure_and_recovery, short),
        8: ("model size and time, minimising deviation", _model_size, long),
    }
    title, row, settings = tables[number]
    return Experiment(
        number,
        f"Table {number}: {title} ({case.timetable.name})",
        [partial(row, runner, case, setting) for setting in settings],
    )


def _objective(runner: Runner, case: Case, objective: str) -> Row:
    results = runner.timed(with_options(case, objective=objective))
    outcome = _outcome(*(result for runs in results.values() for result in runs))
    return {"objective": objective, "outcome": outcome, **_times(runner, results, mean=mean, max=max)}


def _window(runner: Runner, case: Case, window_min: int) -> Row:
    result = runner.once(with_options(case, objective="transport_time", arrival_window_s=60 * window_min))
    departures = ("interrupted_mean_departure_delay", "interrupted_max_departure_delay")
    return {
        "window_min": window_min,
        "outcome": result.outcome,
        **_minutes(result, "transport_time", *departures, "other_mean_delay", "other_max_delay"),
    }


def _stopping_tracks(runner: Runner, case: Case, tracks: str) -> Row:
    case = with_stopping_tracks(case, STOPPING_TRACKS[tracks])
    result = runner.once(with_options(case, objective="transport_time"))
    others = ("other_mean_delay", "other_mean_added_dwell", "other_mean_added_run")
    return {
        "stopping_tracks": tracks,
        "outcome": result.outcome,
        **_minutes(result, "transport_time", "deviation", "interrupted_mean_delay", *others),
    }


def _closure_and_recovery(runner: Runner, case: Case, periods_min: tuple[int, int]) -> Row:
    case = with_periods(case, *periods_min)
    by_deviation = runner.once(with_options(case, objective="deviation"))
    by_transport_time = runner.once(with_options(case, objective="transport_time"))
    return {
        "closure_min": periods_min[0],
        "recovery_min": periods_min[1],
        "outcome": _outcome(by_deviation, by_transport_time),
        "interrupted_trains": len(by_deviation.interrupted),
        **_minutes(by_deviation, "interrupted_mean_delay"),
        **_minutes(by_transport_time, "other_mean_delay"),
    }


def _model_size(runner: Runner, case: Case, periods_min: tuple[int, int]) -> Row:
    case = with_options(with_periods(case, *periods_min), objective="deviation")
    results, whole = runner.timed(case), runner.whole_size(case)
    first, *rest = (result for runs in results.values() for result in runs)
    return {
        "closure_min": periods_min[0],
        "recovery_min": periods_min[1],
        "outcome": _outcome(first, *rest),
        **_times(runner, results, min=min, mean=mean, max=max),
        "variables": whole.variables if whole else None,
        "constraints": whole.constraints if whole else None,
        "delayed_events": first.plan.metrics.delayed_event_count if first.plan else None,
        **_minutes(first, "freight_mean_delay"),
    }


def _outcome(*results: Result) -> str:
    return " / ".join(dict.fromkeys(result.outcome for result in results))


def _minutes(result: Result, *metrics: str) -> Row:
    plan = result.plan
    return {
        f"{name}_min": round(getattr(plan.metrics, f"{name}_s") / 60, 1) if plan else None for name in metrics
    }


def _times(
    runner: Runner, results: Mapping[Engine, list[Result]], **statistics: Callable[[list[float]], float]
) -> Row:
    row: Row = {}
    for engine in runner.engines:
        seconds = [result.solve_s for result in results.get(engine, ())]
        for name, statistic in statistics.items():
            row[f"{engine}_{name}_s"] = round(statistic(seconds), 2) if seconds else None
    return row
