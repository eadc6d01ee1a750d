"""What a job announces: its stream of events, and the deliveries of its webhook."""

from collections.abc import AsyncIterable
from contextlib import suppress
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Header
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, StreamEndedError, problems
from app.api.long_poll import LOOK_AGAIN_S
from app.api.pagination import Page, PaginationDep
from app.jobs.documents import JobEvent
from app.railway.document import Document, Id
from app.railway.offsets import in_zone
from app.store import jobs
from app.store.database import OUTAGE
from app.store.tables import DeliveryStatus, JobRow

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


LastEventId = Annotated[int, Header(alias="Last-Event-ID", ge=0, le=10**15)]


def _with_more_to_tell(job_id: Id, service: ServiceDep, after: LastEventId = 0) -> str:
    """Looked up before the stream begins, while another status can still be sent."""
    events, ended = _events(service, job_id, after)
    if ended and not events:
        raise StreamEndedError
    return job_id


@router.get(
    "/{job_id}/events",
    response_class=EventSourceResponse,
    responses=problems(404)
    | {204: {"description": "The job has ended, and the client has had every event."}},
)
async def stream_job_events(
    job_id: Annotated[str, Depends(_with_more_to_tell)], service: ServiceDep, after: LastEventId = 0
) -> AsyncIterable[ServerSentEvent]:
    """Server-sent events from the job's start to its end: `status` at each change, `plan` at a better plan,
    and `alternative` at one more way out.

    The data of each is a JobEvent. Of plans that come in quick succession, only the last is stored and sent.
    """
    # If the job is deleted or the database goes, the stream ends, and a client that reconnects is told why.
    with service.listener.subscribe(job_id) as news, suppress(ApiError, *OUTAGE):
        while True:
            events, ended = await run_in_threadpool(_events, service, job_id, after)
            for event in events:
                after = int(event.id or after)
                yield event
            if ended or service.closing:
                return
            await news.changed(LOOK_AGAIN_S)


def _events(service: Service, job_id: str, after: int) -> tuple[list[ServerSentEvent], bool]:
    with service.database.begin() as session:
        # In this order, a job that is seen to have ended has all its events read.
        job = lookup.row(session, JobRow, job_id)
        rows = jobs.events(session, job_id, after)
    events = []
    for row in rows:
        data = in_zone(JobEvent(job_id=job_id, **row.document), ZoneInfo(job.timezone))
        events.append(ServerSentEvent(event=row.kind, id=str(row.number), data=data))
    return events, job.finished_at is not None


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
        zone = ZoneInfo(lookup.row(session, JobRow, job_id).timezone)
        rows = jobs.deliveries(session, job_id)
    deliveries = [in_zone(Delivery.model_validate(row, from_attributes=True), zone) for row in rows]
    return DeliveryPage.of_sequence(deliveries, pagination)
