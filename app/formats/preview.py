"""What an import would store."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.formats.importer import Imported
from app.formats.native_json import NetworkDocument, network_document
from app.railway.clock import to_time
from app.railway.conflicts import CONFLICTS_SHOWN, conflicts
from app.railway.document import Document
from app.railway.notice import Notice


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
