"""The solves of a study: a case with one thing changed, by one engine or by each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from typing import Literal, TypeVar

from app.engine import solve
from app.engine.milp.export import whole_size
from app.examples.paper import Case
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
