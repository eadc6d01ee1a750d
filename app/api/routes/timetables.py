"""Timetables."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app.api import lookup
from app.api.access import CallerDep
from app.api.dependencies import ServiceDep
from app.api.errors import problems
from app.api.idempotency import Creation, CreationDep, Made
from app.api.pagination import Page, PaginationDep
from app.jobs.documents import Author, ResourceId
from app.railway.clock import to_time
from app.railway.collector import collector_paused
from app.railway.conflicts import CONFLICTS_SHOWN, conflicts
from app.railway.document import Document, Id, Text
from app.railway.notice import Notice
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import Reading, parse_timetable
from app.railway.timetable_json.schema import TimetableDocument
from app.store import audit, timetables
from app.store.database import Transaction
from app.store.tables import TimetableRow

router = APIRouter(prefix="/v1/timetables", tags=["timetables"])


class TimetableSummary(Document):
    id: ResourceId
    name: str = Field(examples=["Main line, week 9"])
    timezone: str = Field(examples=["Europe/Stockholm"])
    locations: int
    segments: int
    trains: int
    passenger_trains: int
    freight_trains: int
    conflicts: int = Field(description="How many conflicts it has as planned.")
    first_departure: datetime
    last_arrival: datetime
    valid_until: datetime
    created_by: Author
    created_at: datetime


class TimetableCreated(TimetableSummary):
    """A timetable's summary, with what was noticed when it was stored."""

    warnings: list[Notice] = Field(description=f"They include its first {CONFLICTS_SHOWN} conflicts.")
    assumptions: list[Notice] = Field(description="What an import had to infer.")


class TimetablePage(Page[TimetableSummary]):
    pass


class ConflictPage(Page[Notice]):
    pass


@router.post(
    "",
    status_code=201,
    response_model=TimetableCreated,
    # The body is parsed a train at a time, which takes far less memory than the framework's way.
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": {"$ref": "#/components/schemas/TimetableDocument"}}},
        }
    },
)
def create_timetable(request: Request, creation: CreationDep) -> Response:
    """Store a timetable, which then never changes. The body may be gzipped."""
    with collector_paused():
        return store_timetable(creation, parse_timetable(request.state.body))


def store_timetable(creation: Creation, reading: Reading, assumptions: Sequence[Notice] = ()) -> Response:
    found = conflicts(reading.timetable)
    warnings = [*reading.warnings, *found[:CONFLICTS_SHOWN]]
    if len(found) > CONFLICTS_SHOWN:
        message = f"There are {len(found)} conflicts as planned. The timetable's /conflicts lists them all."
        warnings.append(Notice(code="more_conflicts", message=message))
    upload = timetables.Upload.of(reading.timetable, len(found), warnings, assumptions)

    def make(session: Transaction) -> Made:
        row = upload.store(session, creation.author)
        return _in_full(row), {"Location": f"/v1/timetables/{row.id}"}

    return creation.respond(201, make)


@router.get("")
def list_timetables(
    service: ServiceDep,
    pagination: PaginationDep,
    name: Annotated[Text | None, Query(description="Its exact name.")] = None,
) -> TimetablePage:
    """The timetables, newest first."""
    with service.database.begin() as session:
        return TimetablePage.of_rows(timetables.page(session, pagination, name), _summary)


@router.get("/{timetable_id}", responses=problems(404))
def get_timetable(timetable_id: Id, service: ServiceDep) -> TimetableCreated:
    """A timetable's summary."""
    with service.database.begin() as session:
        return _in_full(lookup.row(session, TimetableRow, timetable_id))


@router.get("/{timetable_id}/content", response_model=TimetableDocument, responses=problems(404))
def get_timetable_content(timetable_id: Id, service: ServiceDep) -> Response:
    """The whole timetable, with every track filled in."""
    return as_json(timetable_document(lookup.timetable(service, timetable_id)))


@router.get("/{timetable_id}/conflicts", responses=problems(404))
def list_timetable_conflicts(
    timetable_id: Id, service: ServiceDep, pagination: PaginationDep
) -> ConflictPage:
    """Where the timetable breaks `separation` as planned. A plan may keep these, and adds none."""
    return ConflictPage.of_sequence(conflicts(lookup.timetable(service, timetable_id)), pagination)


@router.delete("/{timetable_id}", status_code=204, responses=problems(404, 409))
def delete_timetable(timetable_id: Id, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a timetable that no job names."""
    with service.database.begin() as session:
        row = lookup.row(session, TimetableRow, timetable_id, lock=True)
        audit.record(session, caller.name, "timetable.delete", timetable_id, timetable=_summary(row))
        lookup.delete_unless_needed(session, row)


def as_json(document: TimetableDocument) -> Response:
    return Response(document.model_dump_json(exclude_none=True), media_type="application/json")


def _summary(row: TimetableRow) -> TimetableSummary:
    zone = ZoneInfo(row.timezone)
    return TimetableSummary(
        id=row.id,
        name=row.name,
        timezone=row.timezone,
        first_departure=to_time(row.first_departure, zone),
        last_arrival=to_time(row.last_arrival, zone),
        valid_until=to_time(row.valid_until, zone),
        created_by=row.created_by,
        created_at=row.created_at.astimezone(zone),
        **row.counts,
    )


def _in_full(row: TimetableRow) -> TimetableCreated:
    notices = {"warnings": row.warnings, "assumptions": row.assumptions}
    return TimetableCreated.model_validate(dict(_summary(row)) | notices)
