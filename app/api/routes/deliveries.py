"""The deliveries of a job's webhook."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import Field

from app.api import lookup
from app.api.dependencies import ServiceDep
from app.api.errors import problems
from app.api.pagination import Page, PaginationDep
from app.railway.document import Document, Id
from app.store import jobs
from app.store.tables import DeliveryStatus, JobRow

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


class Delivery(Document):
    """One try at posting the webhook."""

    attempt: int
    status: DeliveryStatus
    due_at: datetime
    sent_at: datetime | None
    response_status: int | None = Field(description="The receiver's HTTP status, if it answered.")
    error: str | None = Field(examples=["The receiver answered 503."])


class DeliveryPage(Page[Delivery]):
    pass


@router.get("/{job_id}/deliveries", responses=problems(404))
def list_job_deliveries(job_id: Id, service: ServiceDep, pagination: PaginationDep) -> DeliveryPage:
    """Each try at posting the job's webhook, oldest first, and the next one if it is still to come."""
    with service.database.begin() as session:
        lookup.row(session, JobRow, job_id)
        rows = jobs.deliveries(session, job_id)
    deliveries = [Delivery.model_validate(row, from_attributes=True) for row in rows]
    return DeliveryPage.of_sequence(deliveries, pagination)
