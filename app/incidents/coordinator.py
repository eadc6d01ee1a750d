"""Keeping the open incidents going. Every API process does this, kept apart by row locks."""

import asyncio

import structlog

from app.incidents.record import IncidentRecord
from app.incidents.review import attend, give_up
from app.incidents.webhooks import IncidentWebhookSender
from app.settings import Settings
from app.store import incidents
from app.store.database import OUTAGE, Database, outage_of
from app.store.notifications import INCIDENTS, Listener
from app.store.timetable_cache import TimetableCache

log = structlog.get_logger()

# A job that has found an alternative becomes the proposal after this long, and goes on looking for more.
PATIENCE_S = 0.8
# Nothing announces that time has passed, and a notification can be lost.
_BUSY_POLL_S = 0.15
_IDLE_POLL_S = 1


class Coordinator:
    def __init__(
        self, settings: Settings, database: Database, listener: Listener, timetables: TimetableCache
    ) -> None:
        self._database = database
        self._listener = listener
        self._timetables = timetables
        self._sender = IncidentWebhookSender(settings, database, timetables)

    async def run(self) -> None:
        """Until cancelled. All that it acts on is in the database, so a process that dies loses nothing."""
        with self._listener.subscribe(INCIDENTS) as news:
            while True:
                busy = False
                try:
                    busy = await asyncio.to_thread(self._attend_to_all)
                    await self._sender.start_due()
                except OUTAGE as error:
                    log.warning(outage_of(error))
                except Exception:
                    log.exception("incidents_unattended")
                await news.changed(_BUSY_POLL_S if busy else _IDLE_POLL_S)

    def _attend_to_all(self) -> bool:
        with self._database.begin() as session:
            found = incidents.unattended(session, PATIENCE_S)
        for incident_id in found.due:
            try:
                with self._database.begin() as session:
                    if row := incidents.locked(session, incident_id):
                        attend(IncidentRecord(session, self._timetables, row))
            except OUTAGE:
                raise
            except Exception:
                log.exception("incident_unattended", incident_id=incident_id)
                self._give_up(incident_id)
        return found.any_planning

    def _give_up(self, incident_id: str) -> None:
        """An incident must not look as if it were still being planned."""
        with self._database.begin() as session:
            if row := incidents.locked(session, incident_id):
                give_up(IncidentRecord(session, self._timetables, row))
