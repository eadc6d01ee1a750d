"""The audit trail."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.dependencies import ServiceDep
from app.api.pagination import Page, PaginationDep
from app.jobs.documents import EXAMPLE_ID, Author, ResourceId
from app.railway.document import Document, Id
from app.store import audit
from app.store.tables import AuditRow

router = APIRouter(prefix="/v1/audit", tags=["operations"])


class AuditEntry(Document):
    id: ResourceId
    at: datetime
    actor: Author
    action: str = Field(description="The kind of thing, and what was done.", examples=["job.cancel"])
    subject_id: str = Field(description="The id of that thing, or a key's name.", examples=[EXAMPLE_ID])
    details: dict[str, Any] = Field(description="For a deletion, what was deleted.")
    request_id: str | None = Field(description="Finds the request in the service's log.")


class AuditPage(Page[AuditEntry]):
    pass


@router.get("")
def list_audit_entries(
    service: ServiceDep,
    pagination: PaginationDep,
    actor: Annotated[Id | None, Query()] = None,
    action: Annotated[Id | None, Query()] = None,
    subject_id: Annotated[Id | None, Query()] = None,
) -> AuditPage:
    """Who stopped, cancelled or deleted what, and what was done to keys and backups. Newest first."""
    with service.database.begin() as session:
        page = audit.page(session, pagination, created_by=actor, action=action, subject_id=subject_id)
    return AuditPage.of_rows(page, _entry)


def _entry(row: AuditRow) -> AuditEntry:
    return AuditEntry(
        id=row.id,
        at=row.created_at,
        actor=row.created_by,
        action=row.action,
        subject_id=row.subject_id,
        details=row.details,
        request_id=row.request_id,
    )
