"""One incident inside one transaction: its state, its clock and its log."""

import time
from contextlib import nullcontext
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy.orm import Session

from app.incidents.documents import Incident, IncidentSummary, LogEntry, LogKind
from app.incidents.state import IncidentState
from app.railway.clock import to_time
from app.railway.notice import Notice
from app.railway.plan_in_force import PlanInForce
from app.railway.wording import Wording
from app.store import notifications
from app.store.encoding import decode_plan
from app.store.tables import IncidentLogRow, IncidentRow
from app.store.timetable_cache import StoredTimetable, TimetableCache


class IncidentError(Exception):
    """The incident's present state does not allow what was asked."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class IncidentRecord:
    """To change one, lock its row first, and `save` last."""

    def __init__(
        self, session: Session, timetables: TimetableCache, row: IncidentRow, author: str | None = None
    ) -> None:
        self.session = session
        self.row = row
        self.author = author
        self.state = IncidentState.model_validate(row.state)
        self._timetables = timetables
        self._wall_now = int(time.time())

    @cached_property
    def source(self) -> StoredTimetable:
        return self._timetables.get(lambda: nullcontext(self.session), self.row.timetable_id)

    @property
    def now(self) -> int:
        """It never runs backwards, though the clocks of two machines may differ."""
        running = self.state.clock == "wall" and self.row.status == "open"
        return max(self._wall_now, self.state.now) if running else self.state.now

    @property
    def words(self) -> Wording:
        return Wording(self.source, self.now)

    @property
    def plan_in_force(self) -> PlanInForce | None:
        return decode_plan(self.row.in_force, self.state.in_force_since) if self.row.in_force else None

    @property
    def due_at(self) -> datetime | None:
        """When the passing of time alone calls for a replan."""
        state = self.state
        if state.proposal is not None:
            return state.proposal.accept_by
        return self.time(state.calm_until) if state.in_force and state.in_force.far_conflicts else None

    def time(self, seconds: int) -> datetime:
        return to_time(seconds, self.source.zone)

    def wall_time(self) -> datetime:
        return datetime.now(UTC).astimezone(self.source.zone)

    def refuse_if_ended(self) -> None:
        if self.row.status == "ended":
            raise IncidentError("incident_ended", "The incident has ended, and can no longer change.")

    def log(self, kind: LogKind, message: str, **details: Any) -> LogEntry:
        self.row.log_length += 1
        entry = LogEntry(
            number=self.row.log_length,
            kind=kind,
            at=self.wall_time(),
            now=self.time(self.now),
            by=self.author,
            revision=self.row.revision + 1,
            message=message,
            details=to_jsonable_python(details, exclude_none=True),
        )
        document = entry.model_dump(mode="json")
        self.session.add(
            IncidentLogRow(incident_id=self.row.id, number=entry.number, kind=kind, document=document)
        )
        return entry

    def save(self) -> None:
        state, row = self.state, self.row
        state.now = self.now
        row.revision += 1
        row.state = state.model_dump(mode="json", exclude_defaults=False)
        running = state.run or (state.proposal if state.proposal_is_running else None)
        row.planning_job_id = running.job_id if running else None
        expiring = state.clock == "wall" and state.error is None
        row.expires_at = self.due_at if expiring else None
        kept = (
            state.in_force and state.in_force.job_id,
            state.quiet_job_id,
            *(it.job_id for it in state.offered),
        )
        row.kept_job_ids = [job_id for job_id in kept if job_id]
        notifications.notify(self.session, row.id)

    def summary(self) -> IncidentSummary:
        state, row, zone = self.state, self.row, self.source.zone
        return IncidentSummary(
            id=row.id,
            name=state.name,
            status=row.status,
            revision=row.revision,
            timetable_id=row.timetable_id,
            timezone=zone.key,
            now=self.time(self.now),
            clock=state.clock,
            closures=state.facts.closures,
            planning=state.answered < state.asked,
            in_force=state.in_force,
            proposal=state.proposal,
            error=state.error,
            auto_accept=state.auto_accept,
            created_by=row.created_by,
            created_at=row.created_at.astimezone(zone),
            ended_at=state.ended_at,
        )

    def document(self) -> Incident:
        state = self.state
        seen = (it for it in state.sightings.values() if it.position)
        return Incident(
            **dict(self.summary()) | dict(state.facts),
            positions=tuple(
                it.position.model_copy(update={"as_of": self.time(it.as_of)}) for it in seen if it.position
            ),
            options=state.options,
            warnings=tuple(self._unknown_delays()),
            webhook_url=state.webhook_url,
            log_length=self.row.log_length,
        )

    def _unknown_delays(self) -> list[Notice]:
        return [
            Notice(
                code="unknown_delay",
                message=f"{train} has an unknown delay at {self.words.name(it.unknown_delay_at)}. "
                "It is taken not to have moved since its last report.",
                trains=(train,),
                location=it.unknown_delay_at,
            )
            for train, it in self.state.sightings.items()
            if it.unknown_delay_at and it.stale_after > self.now
        ]
