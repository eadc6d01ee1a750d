"""From a timetable's document to a checked timetable with every track filled in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from statistics import median_high
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError

from app.railway.errors import Fault, InputError, did_you_mean, faults_of, refuse
from app.railway.json_text import parse_json
from app.railway.network import Network, duplicate_ids, siding_faults, structure_faults
from app.railway.notice import Notice
from app.railway.timetable import Timetable, Train
from app.railway.timetable_json.parse_trains import TrainInSeconds, TrainReader, seconds_of
from app.railway.timetable_json.schema import TimetableDocument, TrainDocument
from app.railway.track_assignment.assign import fill_tracks
from app.railway.validation import validated

__all__ = [
    "Reading",
    "faults_of",
    "parse_json",
    "parse_timetable",
    "read_timetable",
    "read_trains",
    "read_zone",
]


@dataclass(frozen=True)
class Reading:
    timetable: Timetable
    # They leave out the conflicts as planned, which `conflicts.conflicts` lists.
    warnings: list[Notice]


def read_timetable(document: TimetableDocument) -> Reading:
    """Check a timetable and fill in what it leaves out. An InputError lists its faults."""
    return read_trains(document, document.trains)


def parse_timetable(data: bytes | Mapping[str, Any]) -> Reading:
    """`read_timetable` from JSON, parsed or not."""
    content = parse_json(data) if isinstance(data, bytes | bytearray) else data
    trains = content.get("trains") if isinstance(content, Mapping) else None
    try:
        # A train at a time, as the models of all calls together would take far more memory than the result.
        head = validated(
            TimetableDocument, {**content, "trains": ()} if isinstance(trains, list) else content
        )
    except ValidationError as error:
        faults = faults_of(error.errors(), TimetableDocument, content)
        rest = _train_documents(content) if isinstance(trains, list) else ()
        refuse(_only_faults(faults, rest))
        raise
    return read_trains(head, _train_documents(content) if isinstance(trains, list) else head.trains)


def read_zone(name: str) -> ZoneInfo:
    if name not in _zone_names():
        hint = did_you_mean(name, _zone_names()) or " Give an IANA name, such as 'Europe/Stockholm'."
        message = f"timezone: there is no time zone {name[:200]!r}.{hint}"
        raise InputError(Fault(code="unknown_timezone", message=message, field="timezone"))
    return ZoneInfo(name)


@cache
def _zone_names() -> set[str]:
    # The host's own zone would make a stored timetable mean different things on different machines.
    return available_timezones() - {"localtime"}


def _train_documents(content: Mapping[str, Any]) -> Iterator[TrainDocument | list[Fault]]:
    for index, train in enumerate(content["trains"]):
        try:
            yield validated(TrainDocument, train)
        except ValidationError as error:
            errors = ({**each, "loc": ("trains", index, *each["loc"])} for each in error.errors())
            yield faults_of(errors, TimetableDocument, content)


def _only_faults(first: list[Fault], trains: Iterable[TrainDocument | list[Fault]]) -> Iterator[Fault]:
    yield from first
    for train in trains:
        if isinstance(train, list):
            yield from train


def read_trains(
    head: TimetableDocument,
    documents: Iterable[TrainDocument | TrainInSeconds | list[Fault]],
    *,
    waits_on_sidings: bool = False,
) -> Reading:
    """`read_timetable` for trains that come one by one, each a document or what is wrong with it."""
    refuse(_head_faults(head))
    zone, network = ZoneInfo(head.timezone), Network(head.locations, head.segments)
    trains: dict[str, Train] = {}
    refuse(_train_faults(documents, network, _named_zone(head), trains))
    network, trains, warnings = fill_tracks(network, trains, waits_on_sidings)
    last_start = max(train.planned.times[0] for train in trains.values())
    valid_until = seconds_of(head.valid_until, zone) if head.valid_until else last_start
    timetable = Timetable(head.name, zone, network, trains, valid_until, _freight_runs(network, trains))
    return Reading(timetable, warnings)


def _named_zone(head: TimetableDocument) -> ZoneInfo | None:
    return read_zone(head.timezone) if "timezone" in head.model_fields_set else None


def _head_faults(head: TimetableDocument) -> Iterator[Fault]:
    try:
        zone = _named_zone(head)
        if head.valid_until:
            seconds_of(head.valid_until, zone)
    except InputError as error:
        yield from error.faults
    except ValueError as error:
        yield Fault(code="bad_time", message=f"valid_until: {error}.", field="valid_until")
    yield from structure_faults(head.locations, head.segments)


def _train_faults(
    documents: Iterable[TrainDocument | TrainInSeconds | list[Fault]],
    network: Network,
    zone: ZoneInfo | None,
    trains: dict[str, Train],
) -> Iterator[Fault]:
    yield from siding_faults(network)
    ids = []
    for index, document in enumerate(documents):
        if isinstance(document, list):
            # No real id has a control character, so this keeps the train's place and repeats nothing.
            ids.append(f"\0{index}")
            yield from document
        else:
            reader = TrainReader(document, f"trains[{index}]", network, zone)
            ids.append(reader.document.id)
            yield from reader.read(trains)
    yield from duplicate_ids(ids, "trains")
    if not ids:
        yield Fault(
            code="no_trains", message="The timetable has no trains. Add at least one.", field="trains"
        )


def _freight_runs(network: Network, trains: Mapping[str, Train]) -> dict[str, int]:
    runs = defaultdict(list)
    for train in trains.values():
        if train.kind == "freight":
            route = train.planned.route
            for call, least in enumerate(train.minimums[::2]):
                runs[network.between[route[call], route[call + 1]].id].append(least)
    own = {id_: s.freight_run_s for id_, s in network.segments.items() if s.freight_run_s is not None}
    return {segment: median_high(times) for segment, times in runs.items()} | own
