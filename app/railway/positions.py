"""Reported positions, turned into each train's past."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from app.railway.clock import spoken, to_seconds
from app.railway.errors import Fault, InputError
from app.railway.occupations import arrival_at, departure_from, run_into
from app.railway.options import Position
from app.railway.timetable import Past, Timetable, Train, TrainPath


@dataclass(frozen=True)
class Report:
    """A position, and its place among the job's positions."""

    index: int
    position: Position

    def error(self, code: str, field: str, message: str) -> InputError:
        train, location = self.position.train, self.position.location
        return InputError(
            Fault(
                code=code,
                message=f"The position of train {train!r} at {location!r}: {message}.",
                field=f"positions[{self.index}].{field}",
                train=train,
                location=location,
            )
        )


def reported_past(
    timetable: Timetable, train: Train, in_force: TrainPath, reports: Sequence[Report], now: int
) -> Past:
    """The past up to the train's last report. Nothing after that report has happened."""
    # A train seen only on its planned route has not taken the diversion that it was given.
    seen_on = (
        path for path in (in_force, train.planned) if all(_lies_on(path, report) for report in reports)
    )
    path = next(seen_on, in_force)
    known: dict[int, tuple[int, Report]] = {}
    tracks = list(path.tracks)
    for report in reports:
        stamps = dict(_stamps(timetable, report, now))
        call = _call(path, report, stamps)
        known.update({departure_from(call) + offset: (time, report) for offset, time in stamps.items()})
        for occupation, track in _tracks(timetable, path, report, call):
            tracks[occupation] = track
    for (_, (earlier, _)), (_, (later, report)) in pairwise(sorted(known.items())):
        if later < earlier:
            message = f"it is earlier than the {spoken(earlier, timetable.zone)} reported further back"
            raise report.error("time_runs_backwards", "location", message)
    times = _between_reports(path.times, {event: time for event, (time, _) in known.items()})
    return Past(TrainPath(path.route, times, tuple(tracks)), max(known) + 1)


def _lies_on(path: TrainPath, report: Report) -> bool:
    return report.position.location in (path.route[:-1] if report.position.departure else path.route)


def _stamps(timetable: Timetable, report: Report, now: int) -> Iterator[tuple[int, int]]:
    """Each reported time, with its event's offset from the call's departure."""
    given: list[tuple[int, str, datetime | None]] = [
        (-1, "arrival", report.position.arrival),
        (0, "departure", report.position.departure),
    ]
    for offset, field, time in given:
        if time is None:
            continue
        try:
            seconds = to_seconds(time, timetable.zone)
        except ValueError as error:
            raise report.error("bad_time", field, str(error)) from None
        if seconds > now:
            late, limit = spoken(seconds, timetable.zone, now), spoken(now, timetable.zone)
            message = f"its {field} at {late} is after `now` ({limit}); move `now` or mend the report"
            raise report.error("position_after_now", field, message)
        yield offset, seconds


def _call(path: TrainPath, report: Report, stamps: dict[int, int]) -> int:
    position = report.position
    calls = [call for call, location in enumerate(path.route) if location == position.location]
    if not calls:
        message = f"that is not on its route from {path.route[0]!r} to {path.route[-1]!r}"
        raise report.error("position_off_route", "location", message)
    if position.call is not None:
        if position.call not in calls:
            raise report.error("position_off_route", "call", f"its calls there are {calls}")
        calls = [position.call]
    calls = [
        call
        for call in calls
        if all(0 <= departure_from(call) + offset < len(path.times) for offset in stamps)
    ]
    if not calls:
        message = "a train has no arrival at its origin and no departure from its destination"
        raise report.error("position_off_route", "location", message)
    offset, time = max(stamps.items())
    return min(calls, key=lambda call: abs(path.times[departure_from(call) + offset] - time))


def _tracks(timetable: Timetable, path: TrainPath, report: Report, call: int) -> Iterator[tuple[int, str]]:
    position = report.position
    run = departure_from(call) if position.departure else run_into(call)
    for field, occupation, track in (
        ("track", arrival_at(call), position.track),
        ("segment_track", run, position.segment_track),
    ):
        if track is None or not 0 <= occupation < len(path.tracks):
            continue
        if field == "track" and timetable.network.locations[position.location].kind == "yard":
            continue
        place = timetable.network.place(path.route, occupation)
        ids = [known.id for known in place.tracks]
        if track not in ids:
            raise report.error("unknown_track", field, f"{place.id!r} has no track {track!r}, only {ids}")
        yield occupation, track


def _between_reports(expected: Sequence[int], known: dict[int, int]) -> tuple[int, ...]:
    """Unreported events keep their expected times, as far as the reports around them allow."""
    times, after, floor = list(expected), 0, 0
    for event, time in sorted(known.items()):
        first = bisect_left(expected, floor, after, event)
        late = bisect_left(expected, time, first, event)
        times[after:first] = [floor] * (first - after)
        times[late : event + 1] = [time] * (event + 1 - late)
        after, floor = event + 1, time
    return tuple(times)
