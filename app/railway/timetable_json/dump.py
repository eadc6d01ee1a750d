"""From a timetable, and a plan for it, back to a document."""

from collections.abc import Iterator

from app.railway.clock import to_time
from app.railway.occupations import (
    arrival_at,
    call_of,
    is_arrival,
    planned_events,
    planned_occupation,
    run_into,
)
from app.railway.timetable import Paths, Timetable, Train, TrainPath
from app.railway.timetable_json.schema import CallDocument, TimetableDocument, TrainDocument


def timetable_document(timetable: Timetable, paths: Paths | None = None) -> TimetableDocument:
    """The timetable with each train on its path in `paths`. It can be uploaded again."""
    paths = paths or {}
    return TimetableDocument(
        name=timetable.name,
        timezone=timetable.zone.key,
        valid_until=to_time(timetable.valid_until, timetable.zone),
        locations=tuple(timetable.network.locations.values()),
        segments=tuple(timetable.network.segments.values()),
        trains=tuple(
            train_document(timetable, train, paths.get(train.id)) for train in timetable.trains.values()
        ),
    )


def train_document(timetable: Timetable, train: Train, path: TrainPath | None = None) -> TrainDocument:
    """One train, on `path` or as planned. Fields that say no more than their defaults are None."""
    return TrainDocument(
        id=train.id,
        kind=train.kind,
        length_m=train.length_m,
        weight=train.weight,
        brake_s=train.brake_s,
        start_s=train.start_s,
        needs=train.needs,
        calls=tuple(_calls(timetable, train, path or train.planned)),
    )


def _calls(timetable: Timetable, train: Train, path: TrainPath) -> Iterator[CallDocument]:
    times = [to_time(time, timetable.zone) for time in path.times]
    least, stops = _limits(timetable, train, path)
    yield CallDocument(
        location=path.route[0],
        departure=times[0],
        track=train.end_tracks[0],
        stops=None if train.stops[0] else False,
    )
    for call in range(1, len(path.route) - 1):
        run = run_into(call)
        dwell = arrival_at(call)
        yield CallDocument(
            location=path.route[call],
            arrival=times[dwell],
            departure=times[dwell + 1],
            track=path.tracks[dwell],
            segment_track=path.tracks[run],
            min_run_s=least[run],
            min_dwell_s=least[dwell],
            stops=stops[dwell],
        )
    as_planned = path.route[-1] == train.planned.route[-1]
    yield CallDocument(
        location=path.route[-1],
        arrival=times[-1],
        track=train.end_tracks[1] if as_planned else None,
        segment_track=path.tracks[-1],
        min_run_s=least[-1],
        stops=False if as_planned and not train.stops[-1] else None,
    )


def _limits(
    timetable: Timetable, train: Train, path: TrainPath
) -> tuple[list[int | None], list[bool | None]]:
    """For each occupation, its least duration and whether the train stops; None where that is the default."""
    events, planned = planned_events(train.planned.route, path.route), train.planned.times
    least: list[int | None] = []
    stops: list[bool | None] = []
    for occupation in range(len(path.tracks)):
        duration = path.times[occupation + 1] - path.times[occupation]
        same = planned_occupation(events, occupation)
        if same is not None:
            minimum = train.minimums[same]
            # A train that is held where it was to pass now stops there.
            stopping = train.stops[call_of(same)] or duration > planned[same + 1] - planned[same]
        elif is_arrival(occupation):
            minimum, stopping = 0, duration > 0
        else:
            segment = timetable.network.place(path.route, occupation)
            minimum, stopping = timetable.freight_runs.get(segment.id, duration), False
        least.append(minimum if minimum < duration else None)
        stops.append(None if stopping == (duration > 0) else stopping)
    return least, stops
