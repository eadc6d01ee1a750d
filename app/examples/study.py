"""The experiments of the paper's Tables 4 to 8. Each solves a case with one thing changed, by each engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from functools import partial
from statistics import mean
from typing import Literal, TypeVar

from app.engine import solve
from app.engine.milp.export import whole_size
from app.examples.paper import Case, case1, case2, case3
from app.railway.errors import InputError
from app.railway.network import Location, Network
from app.railway.options import JobOptions
from app.railway.request import Request, build_problem
from app.railway.result import ModelSize, Result

Engine = Literal["milp", "auto"]
_T = TypeVar("_T")


@dataclass(frozen=True)
class Runner:
    """The first of `engines` gives a table's values, or the next one if the model is too large for it."""

    engines: Sequence[Engine] = ("milp", "auto")
    time_limit_s: float = 60
    repeats: int = 3

    def once(self, case: Case) -> Result:
        """Deterministic, since plans that tie on every tier can differ in the other figures."""
        *others, last = self.engines
        for engine in others:
            if result := _if_it_fits(solve, self._request(case, engine=engine, deterministic=True)):
                return result
        return solve(self._request(case, engine=last, deterministic=True))

    def timed(self, case: Case) -> dict[Engine, list[Result]]:
        """Each engine's results, one for each seed. An engine that refuses the size is left out."""
        results: dict[Engine, list[Result]] = {}
        for engine in self.engines:
            for seed in range(self.repeats):
                request = self._request(case, engine=engine, seed=seed)
                is_last_resort = engine == self.engines[-1] and not results
                if result := solve(request) if is_last_resort else _if_it_fits(solve, request):
                    results.setdefault(engine, []).append(result)
        return results

    def whole_size(self, case: Case) -> ModelSize | None:
        return _if_it_fits(lambda request: whole_size(build_problem(request)), self._request(case))

    def _request(self, case: Case, **options: object) -> Request:
        return Request(
            case.timetable,
            (case.closure,),
            with_options(case, time_limit_s=self.time_limit_s, **options).options,
        )


def _if_it_fits(work: Callable[[Request], _T], request: Request) -> _T | None:
    try:
        return work(request)
    except InputError as error:
        if any(fault.code != "model_too_large" for fault in error.faults):
            raise
        return None


def with_options(case: Case, **options: object) -> Case:
    return replace(case, options=JobOptions.model_validate({**dict(case.options), **options}))


def with_periods(case: Case, closed_min: int, recovery_min: int) -> Case:
    """As in the paper's Case III, the arrival window is as long as the recovery."""
    # In a fixed offset, so that a change of the clocks does not change the closure's length.
    end = case.closure.start.astimezone(UTC) + timedelta(minutes=closed_min)
    closure = case.closure.model_copy(update={"end": end})
    return with_options(
        replace(case, closure=closure), recovery_s=60 * recovery_min, arrival_window_s=60 * recovery_min
    )


def with_stopping_tracks(case: Case, how_many: Callable[[int], int]) -> Case:
    """Of each station's n tracks, freight trains may wait on `how_many(n)`, its own sidings first."""
    network = case.timetable.network
    locations = [_with_sidings(place, how_many(len(place.tracks))) for place in network.locations.values()]
    changed = Network(locations, list(network.segments.values()))
    return replace(case, timetable=replace(case.timetable, network=changed))


def _with_sidings(location: Location, sidings: int) -> Location:
    ranked = sorted(location.tracks, key=lambda track: (not track.hold, "freight" not in track.kinds))
    chosen = {track.id for track in ranked[:sidings]}
    tracks = tuple(
        track.model_copy(update={"hold": True, "kinds": tuple(dict.fromkeys((*track.kinds, "freight")))})
        if track.id in chosen
        else track.model_copy(update={"hold": False, "hold_toward": None})
        for track in location.tracks
    )
    return location.model_copy(update={"tracks": tracks})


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
