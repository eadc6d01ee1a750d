"""One train's document, checked against the network and turned into a `Train`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from sys import intern
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

from app.railway.clock import to_seconds, to_time
from app.railway.document import YEAR_S
from app.railway.errors import Fault, did_you_mean
from app.railway.network import Location, Network, Segment
from app.railway.occupations import call_of, event_name
from app.railway.timetable import Train, TrainPath
from app.railway.timetable_json.schema import CallDocument, TrainDocument


def seconds_of(time: datetime, zone: ZoneInfo | None) -> int:
    """`zone` is None if the timetable names none."""
    if zone is None and time.tzinfo is None:
        raise ValueError(f"{time.isoformat()} has no offset; give it one, or give the timetable a `timezone`")
    return to_seconds(time, zone or ZoneInfo("UTC"))


class CallInSeconds(Protocol):
    """The fields of a `CallDocument`, already checked, with the times as seconds since 1970."""

    location: str
    arrival: int | None
    departure: int | None
    track: str | None
    segment_track: str | None
    min_run_s: int | None
    min_dwell_s: int | None
    stops: bool | None


class TrainInSeconds(NamedTuple):
    """A train from an import. A document for each of its calls would cost more than all the rest."""

    # It has no calls of its own.
    document: TrainDocument
    calls: Sequence[CallInSeconds]


@dataclass
class TrainReader:
    source: TrainDocument | TrainInSeconds
    # Where the document stands in the input, such as `trains[3]`.
    field: str
    network: Network
    zone: ZoneInfo | None

    def __post_init__(self) -> None:
        self.document = self.source.document if isinstance(self.source, TrainInSeconds) else self.source
        self.calls: Sequence[CallDocument | CallInSeconds] = self.source.calls

    def read(self, trains: dict[str, Train]) -> Iterator[Fault]:
        """Yield the train's faults or, if it has none, add it to `trains`."""
        if len(self.calls) < 2:
            name = self.document.id
            message = f"Train {name!r} needs at least two calls: its origin and its destination."
            yield Fault(code="too_few_calls", message=message, field=f"{self.field}.calls", train=name)
            return
        times: list[int] = []
        sound = True
        for faults in (self._route_faults(), self._end_faults(), self._read_times(times)):
            for fault in faults:
                sound = False
                yield fault
        if sound:
            trains[self.document.id] = self._train(times)

    def _fault(self, code: str, call: int, field: str, message: str) -> Fault:
        train, location = self.document.id, self.calls[call].location
        return Fault(
            code=code,
            message=f"Train {train!r} at {location!r}: {message}",
            field=f"{self.field}.calls[{call}].{field}",
            train=train,
            location=location,
        )

    def _route_faults(self) -> Iterator[Fault]:
        locations, previous = self.network.locations, None
        for number, call in enumerate(self.calls):
            location = locations.get(call.location)
            if location is None:
                hint = did_you_mean(call.location, locations) or " Add it there, or mend the name."
                message = f"that is not among the timetable's locations.{hint}"
                yield self._fault("unknown_location", number, "location", message)
            elif call.track is not None and location.kind == "station" and _lacks(location, call.track):
                yield self._track_fault(number, "track", location, call.track)
            if location is not None and previous is not None:
                segment = self.network.between.get((previous.id, location.id))
                if segment is None:
                    yield self._fault("no_segment", number, "location", _no_segment(previous, location))
                elif call.segment_track is not None and _lacks(segment, call.segment_track):
                    yield self._track_fault(number, "segment_track", segment, call.segment_track)
            previous = location

    def _track_fault(self, call: int, field: str, place: Location | Segment, track: str | None) -> Fault:
        known = [track.id for track in place.tracks]
        what = "segment" if isinstance(place, Segment) else "station"
        message = f"{what} {place.id!r} has no track {track!r}. Name one of {known}, or leave `{field}` out."
        return self._fault("unknown_track", call, field, message)

    def _end_faults(self) -> Iterator[Fault]:
        calls = self.calls
        if calls[0].arrival is not None:
            message = "a train has no arrival at its origin. Remove it."
            yield self._fault("superfluous_time", 0, "arrival", message)
        if calls[-1].departure is not None:
            message = "a train has no departure from its destination. Remove it."
            yield self._fault("superfluous_time", len(calls) - 1, "departure", message)
        for field in ("segment_track", "min_run_s"):
            if getattr(calls[0], field) is not None:
                message = f"`{field}` describes the run into a call, and the origin has none. Remove it."
                yield self._fault("superfluous_field", 0, field, message)

    def _read_times(self, times: list[int]) -> Iterator[Fault]:
        calls = self.calls
        given = [time for call in calls for time in (call.arrival, call.departure)][1:-1]
        for event, time in enumerate(given):
            if time is None:
                call, field = call_of(event), event_name(event)
                hint = " Where it passes, give both the same time." if 0 < call < len(calls) - 1 else ""
                yield self._fault("missing_time", call, field, f"its {field} is missing.{hint}")
                continue
            try:
                seconds = time if isinstance(time, int) else seconds_of(time, self.zone)
            except ValueError as error:
                field = event_name(event)
                yield self._fault("bad_time", call_of(event), field, f"its {field} {error}.")
                continue
            if times and not times[-1] <= seconds <= times[0] + YEAR_S:
                yield self._order_fault(call_of(event), event_name(event), seconds, times)
            times.append(seconds)

    def _order_fault(self, call: int, field: str, seconds: int, times: Sequence[int]) -> Fault:
        this, before = (to_time(time, self.zone).isoformat() for time in (seconds, times[-1]))
        if seconds >= times[-1]:
            message = f"its {field} at {this} is more than a year after it sets out. Check the date."
            return self._fault("bad_time", call, field, message)
        message = (
            f"time runs backwards: its {field} at {this} is before its previous time, {before}. Mend one."
        )
        return self._fault("time_runs_backwards", call, field, message)

    def _train(self, times: Sequence[int]) -> Train:
        document, calls = self.document, self.calls
        tracks = [track for call in calls[1:] for track in (call.segment_track, call.track)][:-1]
        least = [value for call in calls[1:] for value in (call.min_run_s, call.min_dwell_s)][:-1]
        durations = [end - start for start, end in pairwise(times)]
        dwells = [True, *(dwell > 0 for dwell in durations[1::2]), True]
        return Train(
            id=document.id,
            kind=document.kind,
            planned=TrainPath(
                route=tuple(intern(call.location) for call in calls),
                times=tuple(times),
                tracks=tuple(track and intern(track) for track in tracks),
            ),
            minimums=tuple(d if m is None else min(m, d) for m, d in zip(least, durations, strict=True)),
            stops=tuple(
                d if call.stops is None else call.stops for call, d in zip(calls, dwells, strict=True)
            ),
            length_m=document.length_m,
            weight=document.weight,
            brake_s=document.brake_s,
            start_s=document.start_s,
            needs=document.needs,
            end_tracks=(calls[0].track, calls[-1].track),
        )


def _lacks(place: Location | Segment, track: str) -> bool:
    """A place that lists no tracks gets those that trains name."""
    for known in place.tracks:
        if known.id == track:
            return False
    return bool(place.tracks)


def _no_segment(previous: Location, location: Location) -> str:
    if previous is location:
        return "the call before is here too. Make the two one call."
    return (
        f"no segment joins {previous.id!r} and {location.id!r}. "
        "Add the calls between them, where it only passes too, or add the segment."
    )
