"""Posting a job's end to its webhook, signed as Standard Webhooks."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Literal

import httpx
import structlog
from pydantic import Field
from sqlalchemy.orm import undefer
from standardwebhooks.webhooks import Webhook

from app.jobs import queue
from app.jobs.documents import Job, job_document
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.extra_trains import with_extra_trains
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.schema import TimetableDocument
from app.settings import Settings
from app.store.database import OUTAGE, Database
from app.store.encoding import decode_paths
from app.store.tables import DeliveryRow, JobRow
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()

_TRIES = 8
_BACK_OFF = 3
_TIMEOUT_S = 15


class WebhookData(Document):
    job: Job
    timetable: TimetableDocument | None = Field(
        None, description="The rescheduled timetable, if the job is done and has a plan."
    )


class WebhookMessage(Document):
    type: Literal["job.done", "job.failed", "job.cancelled"]
    timestamp: datetime = Field(description="When the job ended.")
    data: WebhookData


def allowed_url(url: str, settings: Settings) -> httpx.URL:
    """The address as the client will read it, so that what is checked is what is called."""

    def refuse(code: str, cause: str) -> InputError:
        return InputError(Fault(code=code, message=f"webhook_url: {cause}", field="webhook_url"))

    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, ValueError):
        raise refuse("bad_value", "it is not a URL.") from None
    if parsed.scheme not in ("http", "https") or not host or parsed.userinfo or (parsed.port or 0) > 65535:
        raise refuse("bad_value", "it must look like https://host/path, with no user name or password.")
    port = parsed.port or (443 if parsed.scheme == "https" else 80)
    if not {host, f"{host}:{port}"} & set(settings.webhook_hosts):
        advice = "Ask the operator to add it to YARDHOLD_WEBHOOK_HOSTS."
        raise refuse("webhook_host_not_allowed", f"this service may not post to {host}:{port}. {advice}")
    return parsed


class WebhookSender:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database

    async def deliver(self, job_id: str, attempt: int) -> None:
        """Make one try, record it, and queue the next if it failed."""
        status, error = None, None
        try:
            if not (message := await asyncio.to_thread(self._message, job_id, attempt)):
                return
            status = await self._post(job_id, *message)
        except TimeoutError:
            error = f"No answer came within {_TIMEOUT_S} s."
        except (httpx.HTTPError, InputError) as failure:
            error = str(failure) or type(failure).__name__
        except OUTAGE:
            # The try is not counted. Its ticket ends here, so it is found and queued again.
            return
        except Exception:
            log.exception("webhook_failed", job_id=job_id)
            error = "The service failed; its log has the cause."
        if status and status >= 300:
            error = f"The receiver answered {status}." + (
                " Redirects are not followed." if status < 400 else ""
            )
        await asyncio.to_thread(self._record, job_id, attempt, status, error)
        log.info("webhook_posted", job_id=job_id, attempt=attempt, status=status, error=error)

    def _message(self, job_id: str, attempt: int) -> tuple[httpx.URL, bytes] | None:
        with self._database.begin() as session:
            delivery = session.get(DeliveryRow, (job_id, attempt))
            job = session.get(JobRow, job_id, options=[undefer(JobRow.plan_paths)])
        if not (job and job.webhook_url and delivery and delivery.status == "pending"):
            return None
        # The operator may have withdrawn the host since the job was accepted.
        url, timetable = allowed_url(job.webhook_url, self._settings), None
        document = job_document(job)
        if job.status == "done" and job.plan_paths:
            stored = TimetableCache().get(self._database.begin, job.timetable_id)
            trains = with_extra_trains(stored, document.extra_trains).excerpt(0, None, ())
            timetable = timetable_document(trains, decode_paths(job.plan_paths))
        data = WebhookData(job=document, timetable=timetable)
        fields = {"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data}
        return url, WebhookMessage.model_validate(fields).model_dump_json(exclude_none=True).encode()

    async def _post(self, job_id: str, url: httpx.URL, body: bytes) -> int:
        assert self._settings.webhook_secret, "no host is allowed without a secret"
        now = datetime.now(UTC)
        signature = Webhook(self._settings.webhook_secret.get_secret_value()).sign(job_id, now, body.decode())
        headers = {
            "content-type": "application/json",
            "webhook-id": job_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": signature,
        }
        # With a transport of its own the client uses no proxy, but still trusts SSL_CERT_FILE.
        async with (
            asyncio.timeout(_TIMEOUT_S),
            httpx.AsyncClient(
                transport=httpx.AsyncHTTPTransport(), timeout=None, follow_redirects=False
            ) as client,
            client.stream("POST", url, content=body, headers=headers) as response,
        ):
            return response.status_code

    def _record(self, job_id: str, attempt: int, status: int | None, error: str | None) -> None:
        with self._database.begin() as session:
            delivery = session.get(DeliveryRow, (job_id, attempt), with_for_update=True)
            if delivery is None or delivery.status != "pending":
                return
            delivery.status = "failed" if error else "delivered"
            delivery.sent_at, delivery.response_status, delivery.error = datetime.now(UTC), status, error
            # 410 is how a receiver says that it wants no more.
            if error and attempt < _TRIES and status != 410:
                due_at = delivery.sent_at + timedelta(
                    seconds=self._settings.webhook_retry_s * _BACK_OFF ** (attempt - 1)
                )
                ticket = queue.enqueue_delivery(session, job_id, attempt + 1, due_at)
                session.add(
                    DeliveryRow(
                        job_id=job_id, attempt=attempt + 1, status="pending", ticket=ticket, due_at=due_at
                    )
                )
