"""Our own JSON as one of several files: a network, trains, or both."""

from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import chain
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from app.formats.draft import DraftCall, DraftTrain, ImportDraft, Origin, Wall, file_fault
from app.railway.clock import to_seconds
from app.railway.document import Document, Id, Text
from app.railway.errors import Fault, InputError, capped, faults_of
from app.railway.network import Location, Network, Segment, duplicate_ids, structure_faults
from app.railway.timetable_json.parse import read_zone
from app.railway.timetable_json.schema import CallDocument, Time, TrainDocument
from app.railway.validation import validated


class NetworkDocument(Document):
    """A timetable's network. Correct it, and send it as one more file beside the trains."""

    timezone: Id | None = None
    locations: tuple[Location, ...] = ()
    segments: tuple[Segment, ...] = ()


class _PartialTimetable(NetworkDocument):
    name: Text | None = None
    valid_until: Time | None = None
    trains: tuple[TrainDocument, ...] = ()


def network_document(network: Network, zone: ZoneInfo) -> NetworkDocument:
    return NetworkDocument(
        timezone=zone.key,
        locations=tuple(network.locations.values()),
        segments=tuple(network.segments.values()),
    )


def in_file(error: InputError, label: str) -> InputError:
    return InputError(*(_placed(fault, label) for fault in error.faults))


def _placed(fault: Fault, label: str) -> Fault:
    return fault.model_copy(update={"file": label, "message": f"{label}: {fault.message}"})


def read_native_json(content: Mapping[str, Any], label: str, draft: ImportDraft) -> None:
    try:
        part = validated(_PartialTimetable, content)
    except ValidationError as error:
        raise in_file(InputError(*faults_of(error.errors(), _PartialTimetable, content)), label) from None
    ids = [train.id for train in part.trains]
    if faults := capped(chain(structure_faults(part.locations, part.segments), duplicate_ids(ids, "trains"))):
        raise in_file(InputError(*faults), label)
    draft.name = draft.name or part.name
    zone = read_zone(part.timezone) if part.timezone and not draft.options.timezone else None
    draft.zone = zone or draft.zone
    _read_network(part, draft)
    try:
        if part.valid_until and draft.zone:
            draft.valid_until = to_seconds(part.valid_until, draft.zone)
    except ValueError as error:
        draft.fault(file_fault("bad_time", f"valid_until: {error}.", label, field="valid_until"))
    origin = Origin(label, lists_locations=bool(part.locations))
    for train in part.trains:
        draft.count_calls(len(train.calls))
        details = train.model_dump(exclude={"id", "kind", "calls"}, exclude_none=True)
        calls = [_call(call, zone, draft) for call in train.calls]
        draft.trains.append(DraftTrain(train.id, train.kind, calls, origin, details))


def _read_network(part: _PartialTimetable, draft: ImportDraft) -> None:
    draft.whole_network |= bool(part.segments)
    for location in part.locations:
        draft.exact.discard(location.id)
        draft.describe(location)
        if part.segments:
            draft.locations[location.id] = location
            draft.exact.add(location.id)
    for segment in part.segments:
        ends = frozenset((segment.from_, segment.to))
        draft.segments[ends] = segment
        draft.exact.add(ends)


def _call(call: CallDocument, zone: ZoneInfo | None, draft: ImportDraft) -> DraftCall:
    return DraftCall(
        location=call.location,
        arrival=_stamp(call.arrival, draft),
        departure=_stamp(call.departure, draft),
        track=call.track,
        segment_track=call.segment_track,
        min_run_s=call.min_run_s,
        min_dwell_s=call.min_dwell_s,
        stops=call.stops,
        zone=zone,
    )


def _stamp(time: datetime | None, draft: ImportDraft) -> int | None:
    if time is None:
        return None
    wall = int(time.replace(tzinfo=UTC).timestamp())
    if (offset := time.utcoffset()) is None:
        return Wall(wall)
    draft.offsets.add(int(offset.total_seconds()))
    return wall - int(offset.total_seconds())
