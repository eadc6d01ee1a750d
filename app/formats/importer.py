"""From the files that a user has to a timetable, or to a preview of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import Field

from app.formats import limits
from app.formats.draft import ImportDraft
from app.formats.files import File
from app.formats.native_json import NetworkDocument, network_document
from app.formats.options import ImportOptions
from app.formats.registry import FORMATS, Readers
from app.railway.clock import to_time
from app.railway.collector import collector_paused
from app.railway.conflicts import CONFLICTS_SHOWN, conflicts
from app.railway.document import Document
from app.railway.errors import Fault, InputError, refuse
from app.railway.notice import Notice
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import Reading, read_zone


@dataclass(frozen=True)
class Imported:
    timetable: Timetable
    # They leave out the conflicts as planned, which `conflicts.conflicts` lists.
    warnings: list[Notice]
    assumptions: list[Notice]
    cancelled_trains: int = 0
    shortened_trains: int = 0


def import_timetable(files: Sequence[File], options: ImportOptions | None = None) -> Imported:
    """Make one timetable of all the files. An InputError lists what is wrong with them."""
    options = options or ImportOptions()
    _check_size(files)
    draft = ImportDraft(options, zone=read_zone(options.timezone) if options.timezone else None)
    with collector_paused():
        reading = _read_all(files, draft)
    return Imported(
        timetable=reading.timetable,
        warnings=draft.warnings + reading.warnings,
        assumptions=draft.assumptions,
        cancelled_trains=draft.cancelled_trains,
        shortened_trains=draft.shortened_trains,
    )


def _check_size(files: Sequence[File]) -> None:
    if not files:
        raise InputError(Fault(code="missing_field", message="Send at least one `file`.", field="file"))
    if len(files) > limits.MAX_FILES:
        raise limits.too_large("files", limits.MAX_FILES)
    if sum(len(file.data) for file in files) > limits.MAX_BYTES:
        raise limits.too_large(
            "of files (gzip may bring them under it)", f"{limits.MAX_BYTES // limits.MIB} MiB"
        )


def _read_all(files: Sequence[File], draft: ImportDraft) -> Reading:
    readers = Readers(draft, alone=len(files) == 1)
    unread: list[Fault] = []
    for file in files:
        try:
            for content in readers.contents(file):
                next(each for each in FORMATS.values() if each.detect(content)).read(readers, content)
        except InputError as error:
            # A file that cannot be read at all still lets the others be checked.
            if error.faults[-1].code in ("too_large", "more_faults"):
                raise
            unread += error.faults
    if unread:
        refuse(unread + draft.faults)
    return readers.finish()


class ImportPreview(Document):
    """The answer to a dry run. Nothing was stored."""

    dry_run: Literal[True] = True
    name: str
    timezone: str
    locations: int
    segments: int
    trains: int
    passenger_trains: int
    freight_trains: int
    conflicts: int = Field(description="How many conflicts it has as planned.")
    first_departure: datetime
    last_arrival: datetime
    valid_until: datetime
    cancelled_trains: int = Field(description="How many cancelled trains were left out.")
    shortened_trains: int = Field(
        description="How many partly cancelled ones were cut to the part that runs."
    )
    warnings: list[Notice] = Field(description=f"They include its first {CONFLICTS_SHOWN} conflicts.")
    assumptions: list[Notice] = Field(description="Every guess that the import made.")
    network: NetworkDocument


def preview(imported: Imported) -> ImportPreview:
    timetable, found = imported.timetable, conflicts(imported.timetable)
    trains = timetable.trains.values()
    return ImportPreview(
        name=timetable.name,
        timezone=timetable.zone.key,
        **timetable.counts(),
        conflicts=len(found),
        first_departure=to_time(min(train.planned.times[0] for train in trains), timetable.zone),
        last_arrival=to_time(max(train.planned.times[-1] for train in trains), timetable.zone),
        valid_until=to_time(timetable.valid_until, timetable.zone),
        cancelled_trains=imported.cancelled_trains,
        shortened_trains=imported.shortened_trains,
        warnings=[*imported.warnings, *found[:CONFLICTS_SHOWN]],
        assumptions=imported.assumptions,
        network=network_document(timetable.network, timetable.zone),
    )
