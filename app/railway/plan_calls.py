"""A changed train's path as a list of calls, and back."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise, repeat

from pydantic import Field

from app.railway.clock import spoken, to_seconds
from app.railway.document import Document, Id
from app.railway.errors import Fault, InputError, did_you_mean
from app.railway.network import is_yard
from app.railway.occupations import call_of, event_name, is_arrival, planned_events, planned_occupation
from app.railway.timetable import Paths, Timetable, Train, TrainPath
from app.railway.timetable_json.schema import Time

_MOST_FAULTS = 50


class PlanCall(Document):
    location: Id
    arrival: Time | None = Field(None, description="Null at the origin.")
    departure: Time | None = Field(None, description="Null at the destination.")
    track: Id | None = Field(None, description="In an edited plan, by default the planned one.")
    segment_track: Id | None = Field(None, description="The line track of the run into this call.")


class PlanTrain(Document):
    """A train that differs from the stored timetable, with all its calls."""

    id: Id
    calls: tuple[PlanCall, ...] = Field(min_length=2)


def plan_train(timetable: Timetable, train: Train, path: TrainPath) -> PlanTrain:
    times = [None, *map(datetime.fromtimestamp, path.times, repeat(timetable.zone)), None]
    last_track = train.end_tracks[1] if path.route[-1] == train.planned.route[-1] else None
    tracks = [None, train.end_tracks[0], *path.tracks, last_track]
    calls = [
        {
            "location": location,
            "arrival": times[2 * call],
            "departure": times[2 * call + 1],
            "segment_track": tracks[2 * call],
            "track": tracks[2 * call + 1],
        }
        for call, location in enumerate(path.route)
    ]
    return PlanTrain.model_validate({"id": train.id, "calls": calls})


def read_paths(timetable: Timetable, trains: Sequence[PlanTrain]) -> Paths:
    """The paths of a plan's `trains`. What cannot be a path is an InputError; the rest is for the checker."""
    paths: dict[str, TrainPath] = {}
    faults: list[Fault] = []
    seen = set()
    for index, given in enumerate(trains):
        reader = _Reader(timetable, given, f"trains[{index}]")
        try:
            if given.id in seen:
                raise reader.error("duplicate_id", "id", "it is in the plan twice. Keep one.")
            seen.add(given.id)
            if (path := reader.path()) != timetable.trains[given.id].planned:
                paths[given.id] = path
        except InputError as error:
            faults += error.faults
            if len(faults) >= _MOST_FAULTS:
                break
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return paths


class _Reader:
    def __init__(self, timetable: Timetable, given: PlanTrain, field: str) -> None:
        self._timetable, self._given, self._field = timetable, given, field

    def error(self, code: str, part: str, message: str, location: str | None = None) -> InputError:
        train, field = self._given.id, f"{self._field}.{part}"
        message = f"Train {train!r} ({field}): {message}"
        return InputError(Fault(code=code, message=message, field=field, train=train, location=location))

    def path(self) -> TrainPath:
        train = self._timetable.trains.get(self._given.id)
        if train is None:
            hint = did_you_mean(self._given.id, self._timetable.trains)
            raise self.error("unknown_train", "id", f"the timetable has no such train.{hint}")
        route = self._route()
        return TrainPath(route, self._times(), tuple(self._tracks(train, route)))

    def _route(self) -> tuple[str, ...]:
        network, route = self._timetable.network, tuple(call.location for call in self._given.calls)
        for call, location in enumerate(route):
            part = f"calls[{call}].location"
            if location not in network.locations:
                message = f"there is no location {location!r}.{did_you_mean(location, network.locations)}"
                raise self.error("unknown_location", part, message, location)
            if call and (route[call - 1], location) not in network.between:
                message = f"no segment joins {route[call - 1]!r} to {location!r}. List every location passed."
                raise self.error("no_segment", part, message, location)
        return route

    def _times(self) -> tuple[int, ...]:
        zone, stamps = self._timetable.zone, []
        for event in range(2 * len(self._given.calls) - 2):
            name = event_name(event)
            call = self._given.calls[call_of(event)]
            part = f"calls[{call_of(event)}].{name}"
            time = getattr(call, name)
            if time is None:
                raise self.error(
                    "missing_time", part, f"its {name} at {call.location!r} is missing.", call.location
                )
            try:
                stamps.append((to_seconds(time, zone), part, call.location))
            except ValueError as error:
                raise self.error("bad_time", part, f"{error}.", call.location) from None
        for (earlier, _, _), (later, part, location) in pairwise(stamps):
            if later < earlier:
                message = f"{spoken(later, zone, earlier)} at {location!r} is before {spoken(earlier, zone)}"
                raise self.error("time_runs_backwards", part, f"{message}, the time before it.", location)
        return tuple(time for time, _, _ in stamps)

    def _tracks(self, train: Train, route: tuple[str, ...]) -> Iterator[str | None]:
        events = planned_events(train.planned.route, route)
        for occupation in range(2 * len(route) - 3):
            index, name = call_of(occupation + 1), "track" if is_arrival(occupation) else "segment_track"
            call, place = self._given.calls[index], self._timetable.network.place(route, occupation)
            track = getattr(call, name)
            known = [it.id for it in place.tracks]
            if track is None and (planned := planned_occupation(events, occupation)) is not None:
                track = train.planned.tracks[planned]
            if not is_yard(place):
                track = known[0] if track is None and len(known) == 1 else track
                if track not in known:
                    code, lack = (
                        ("unknown_track", f"has no track {track!r}")
                        if track
                        else ("missing_track", "needs a track")
                    )
                    message = f"{place.id!r} {lack}. Give one of {known}."
                    raise self.error(code, f"calls[{index}].{name}", message, call.location)
            yield track
