"""An incident's webhooks. Each is stored with the change that it tells of, and they are posted in order."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

import structlog
from pydantic import Field

from app.incidents.documents import IncidentSummary, LogEntry
from app.incidents.record import IncidentRecord
from app.jobs.webhook_client import PostOutcome, next_try_at, post
from app.railway.document import Document
from app.railway.orders.changes import OrderChange
from app.railway.orders.order import Order
from app.railway.result import Alternative
from app.settings import Settings
from app.store import incidents, notifications
from app.store.database import Database
from app.store.tables import IncidentDeliveryRow
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()

_AT_ONCE = 8
# Longer than a try can take. If the process dies meanwhile, another takes the webhook after this.
_LEASE_S = 30


class IncidentWebhookData(Document):
    incident: IncidentSummary
    message: str
    orders: tuple[Order, ...] = Field(description="The proposal's, or else those of the plan in force.")
    changes: tuple[OrderChange, ...]
    alternatives: tuple[Alternative, ...] = Field(description="The proposal's, as far as they are found.")


class IncidentWebhookMessage(Document):
    type: Literal["incident.proposal", "incident.accepted", "incident.invalid", "incident.ended"]
    timestamp: datetime
    data: IncidentWebhookData


def announce(
    record: IncidentRecord,
    entry: LogEntry,
    orders: Sequence[Order],
    changes: Sequence[OrderChange] = (),
    alternatives: Sequence[Alternative] = (),
) -> None:
    """Queue the webhook for a log entry, with the incident as it is now."""
    if (url := record.state.webhook_url) is None:
        return
    data = IncidentWebhookData(
        incident=record.summary().model_copy(update={"revision": entry.revision}),
        message=entry.message,
        orders=tuple(orders),
        changes=tuple(changes),
        alternatives=tuple(alternatives),
    )
    message = IncidentWebhookMessage.model_validate(
        {"type": f"incident.{entry.kind}", "timestamp": entry.at, "data": data}
    )
    body = message.model_dump_json(exclude_none=True).encode()
    record.session.add(
        IncidentDeliveryRow(
            incident_id=record.row.id, number=entry.number, url=url, body=body, attempts=0, due_at=entry.at
        )
    )
    notifications.notify(record.session, notifications.INCIDENTS)


class IncidentWebhookSender:
    def __init__(self, settings: Settings, database: Database, timetables: TimetableCache) -> None:
        self._settings = settings
        self._database = database
        self._timetables = timetables
        self._posting: set[asyncio.Task[None]] = set()

    async def start_due(self) -> None:
        """Begin a try at each webhook that is due. A slow receiver holds up only its own incident's."""
        for delivery in await asyncio.to_thread(self._claim):
            task = asyncio.create_task(self._deliver(delivery))
            self._posting.add(task)
            task.add_done_callback(self._posting.discard)

    def _claim(self) -> Sequence[IncidentDeliveryRow]:
        with self._database.begin() as session:
            return incidents.claim_deliveries(session, _AT_ONCE - len(self._posting), _LEASE_S)

    async def _deliver(self, delivery: IncidentDeliveryRow) -> None:
        try:
            message_id = f"{delivery.incident_id}-{delivery.number}"
            outcome = await post(self._settings, delivery.url, message_id, delivery.body)
            await asyncio.to_thread(self._record, delivery, outcome)
        except Exception:
            # It is tried again when its lease is over.
            log.exception("webhook_failed", incident_id=delivery.incident_id)

    def _record(self, tried: IncidentDeliveryRow, outcome: PostOutcome) -> None:
        with self._database.begin() as session:
            row = incidents.locked(session, tried.incident_id)
            delivery = session.get(IncidentDeliveryRow, (tried.incident_id, tried.number))
            if row is None or delivery is None:
                return
            if due_at := next_try_at(self._settings, delivery.attempts, outcome, datetime.now(UTC)):
                delivery.due_at = due_at
                return
            session.delete(delivery)
            notifications.notify(session, notifications.INCIDENTS)
            if outcome.error:
                record = IncidentRecord(session, self._timetables, row)
                record.log(
                    "webhook_failed", f"The webhook for entry {tried.number} was given up. {outcome.error}"
                )
                record.save()
