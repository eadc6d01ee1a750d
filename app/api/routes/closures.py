"""Closures and their revisions."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Header, Query, Response
from pydantic import Field, ValidationError

from app.api import lookup
from app.api.access import CallerDep
from app.api.dependencies import ServiceDep
from app.api.errors import ApiError, problems
from app.api.idempotency import CreationDep, Made
from app.api.pagination import Page, PaginationDep
from app.jobs.documents import Author, ResourceId
from app.railway.closure import Closure
from app.railway.document import Document, Id, Seconds, Text
from app.railway.errors import InputError
from app.railway.timetable_json.parse import faults_of
from app.railway.timetable_json.schema import Time
from app.store import audit, closures
from app.store.database import Transaction
from app.store.tables import ClosureRevisionRow, ClosureRow

router = APIRouter(prefix="/v1/closures", tags=["closures"])


class ClosureRevision(Closure):
    revision: int = Field(description="From 1. The ETag is this number in quotes.")
    changed_by: Author
    changed_at: datetime


class StoredClosure(ClosureRevision):
    """A closure at its latest revision."""

    id: ResourceId
    created_by: Author
    created_at: datetime


class ClosureChange(Document):
    """The fields to change. Only `reason` can be cleared with null."""

    yard: Id | None = None
    start: Time | None = None
    end: Time | None = Field(None, examples=["2027-03-01T11:30:00+01:00"])
    arrival_gap_s: Seconds | None = None
    affects: Literal["arrivals", "departures", "both"] | None = None
    reason: Text | None = None


class ClosurePage(Page[StoredClosure]):
    pass


class ClosureRevisionPage(Page[ClosureRevision]):
    pass


@router.post("", status_code=201, response_model=StoredClosure)
def create_closure(closure: Closure, creation: CreationDep) -> Response:
    """Record that a yard is closed. Nothing is planned until a job names the closure and a timetable."""

    def make(session: Transaction) -> Made:
        row = closures.add(session, closure, creation.author)
        return _stored(row), {"Location": f"/v1/closures/{row.id}", "ETag": _etag(row)}

    return creation.respond(201, make)


@router.get("")
def list_closures(
    service: ServiceDep, pagination: PaginationDep, yard: Annotated[Id | None, Query()] = None
) -> ClosurePage:
    """The closures, newest first."""
    with service.database.begin() as session:
        return ClosurePage.of_rows(closures.page(session, pagination, yard), _stored)


@router.get("/{closure_id}", responses=problems(404))
def get_closure(closure_id: Id, service: ServiceDep, response: Response) -> StoredClosure:
    """A closure, with the ETag that a revision needs."""
    with service.database.begin() as session:
        row = lookup.row(session, ClosureRow, closure_id)
    response.headers["ETag"] = _etag(row)
    return _stored(row)


@router.patch("/{closure_id}", responses=problems(404, 412, 428))
def revise_closure(
    closure_id: Id,
    change: ClosureChange,
    service: ServiceDep,
    caller: CallerDep,
    response: Response,
    if_match: Annotated[
        str | None,
        Header(alias="If-Match", description="The ETag of the revision that you saw.", examples=['"1"']),
    ] = None,
) -> StoredClosure:
    """Make a new revision. A job keeps the revision that it was given."""
    with service.database.begin() as session:
        row = lookup.row(session, ClosureRow, closure_id, lock=True)
        if if_match is None:
            detail = "Send If-Match with the closure's ETag, so that you overwrite no revision unseen."
            raise ApiError(428, "if_match_required", detail)
        _refuse_if_stale(row, if_match)
        try:
            revised = Closure.model_validate(row.document | change.model_dump(exclude_unset=True))
        except ValidationError as error:
            raise InputError(*faults_of(error.errors(), Closure)) from None
        closures.revise(session, row, revised, caller.name)
    response.headers["ETag"] = _etag(row)
    return _stored(row)


@router.get("/{closure_id}/revisions", responses=problems(404))
def list_closure_revisions(
    closure_id: Id, service: ServiceDep, pagination: PaginationDep
) -> ClosureRevisionPage:
    """Every revision with its author, oldest first."""
    with service.database.begin() as session:
        lookup.row(session, ClosureRow, closure_id)
        revisions = closures.revisions(session, closure_id)
    return ClosureRevisionPage.of_sequence([_revision(row) for row in revisions], pagination)


@router.delete("/{closure_id}", status_code=204, responses=problems(404, 409, 412))
def delete_closure(
    closure_id: Id,
    service: ServiceDep,
    caller: CallerDep,
    if_match: Annotated[str | None, Header(alias="If-Match")] = None,
) -> None:
    """Delete a closure that no job names. The audit trail keeps its revisions."""
    with service.database.begin() as session:
        row = lookup.row(session, ClosureRow, closure_id, lock=True)
        _refuse_if_stale(row, if_match or "*")
        revisions = [_revision(it) for it in closures.revisions(session, closure_id)]
        audit.record(session, caller.name, "closure.delete", closure_id, revisions=revisions)
        lookup.delete_unless_needed(session, row)


def _etag(row: ClosureRow) -> str:
    return f'"{row.revision}"'


def _refuse_if_stale(row: ClosureRow, if_match: str) -> None:
    # A shell eats the quotes, and a compressing proxy marks the tag as weak.
    named = {tag.strip().removeprefix("W/").strip('"') for tag in if_match.split(",")}
    if not named & {"*", str(row.revision)}:
        by = f", by {row.changed_by}" if row.changed_by else ""
        detail = f"The closure is now at revision {row.revision}{by}. Read it again before you change it."
        raise ApiError(412, "stale_revision", detail, headers={"ETag": _etag(row)})


def _revision(row: ClosureRow | ClosureRevisionRow) -> ClosureRevision:
    return ClosureRevision(
        revision=row.revision, changed_by=row.changed_by, changed_at=row.changed_at, **row.document
    )


def _stored(row: ClosureRow) -> StoredClosure:
    return StoredClosure(
        id=row.id, created_by=row.created_by, created_at=row.created_at, **dict(_revision(row))
    )
