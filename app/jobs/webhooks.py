"""Posting a job's end to its webhook, and keeping each try."""

import asyncio
from datetime import UTC, datetime
from typing import Literal

import structlog
from pydantic import Field
from sqlalchemy.orm import undefer

from app.jobs import queue
from app.jobs.documents import Job, job_document
from app.jobs.webhook_client import PostOutcome, next_try_at, post
from app.railway.document import Document
from app.railway.plan_document import Order, OrderChange, PlanDocument
from app.railway.request import Request
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.schema import TimetableDocument
from app.settings import Settings
from app.store.database import OUTAGE, Database
from app.store.encoding import decode_paths
from app.store.tables import DeliveryRow, JobRow
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()


class WebhookData(Document):
    job: Job
    timetable: TimetableDocument | None = Field(
        None, description="The rescheduled timetable, if the job is done and has a plan."
    )
    orders: tuple[Order, ...] | None = Field(None, description="The plan's, whenever there is a `timetable`.")
    changes: tuple[OrderChange, ...] | None = Field(None, description="How they differ from the base job's.")


class WebhookMessage(Document):
    type: Literal["job.done", "job.failed", "job.cancelled"]
    timestamp: datetime = Field(description="When the job ended.")
    data: WebhookData


class WebhookSender:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database

    async def deliver(self, job_id: str, attempt: int) -> None:
        """Make one try, record it, and queue the next if it failed."""
        try:
            if not (message := await asyncio.to_thread(self._message, job_id, attempt)):
                return
            url, body = message
            outcome = await post(self._settings, url, job_id, body)
        except OUTAGE:
            # The try is not counted. Its ticket ends here, so it is found and queued again.
            return
        except Exception:
            log.exception("webhook_failed", job_id=job_id)
            outcome = PostOutcome(error="The service failed; its log has the cause.")
        await asyncio.to_thread(self._record, job_id, attempt, outcome)
        log.info("webhook_posted", job_id=job_id, attempt=attempt, status=outcome.status, error=outcome.error)

    def _message(self, job_id: str, attempt: int) -> tuple[str, bytes] | None:
        with self._database.begin() as session:
            delivery = session.get(DeliveryRow, (job_id, attempt))
            job = session.get(
                JobRow, job_id, options=[undefer(JobRow.plan_paths), undefer(JobRow.plan_document)]
            )
        if not (job and job.webhook_url and delivery and delivery.status == "pending"):
            return None
        document = job_document(job)
        data = WebhookData(job=document)
        if job.status == "done" and job.plan_paths and job.plan_document:
            stored = TimetableCache().get(self._database.begin, job.timetable_id)
            trains = Request(stored, (), document.options()).running_trains()
            timetable = timetable_document(trains, decode_paths(job.plan_paths))
            plan = PlanDocument.model_validate_json(job.plan_document)
            data = WebhookData(job=document, timetable=timetable, orders=plan.orders, changes=plan.changes)
        fields = {"type": f"job.{job.status}", "timestamp": document.finished_at, "data": data}
        message = WebhookMessage.model_validate(fields)
        return job.webhook_url, message.model_dump_json(exclude_none=True).encode()

    def _record(self, job_id: str, attempt: int, outcome: PostOutcome) -> None:
        with self._database.begin() as session:
            delivery = session.get(DeliveryRow, (job_id, attempt), with_for_update=True)
            if delivery is None or delivery.status != "pending":
                return
            delivery.status = "failed" if outcome.error else "delivered"
            delivery.sent_at = datetime.now(UTC)
            delivery.response_status, delivery.error = outcome.status, outcome.error
            if due_at := next_try_at(self._settings, attempt, outcome, delivery.sent_at):
                ticket = queue.enqueue_delivery(session, job_id, attempt + 1, due_at)
                session.add(
                    DeliveryRow(
                        job_id=job_id, attempt=attempt + 1, status="pending", ticket=ticket, due_at=due_at
                    )
                )
