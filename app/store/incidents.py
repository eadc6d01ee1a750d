"""Reading incidents, their logs and their pending webhooks. `app.incidents` changes them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session, aliased

from app.store.resources import PageRequest, RowPage, newest_first
from app.store.tables import (
    AlternativeRow,
    ComparisonRow,
    IncidentDeliveryRow,
    IncidentLogRow,
    IncidentRow,
    JobRow,
)


def page(session: Session, asked: PageRequest, **columns: str | None) -> RowPage[IncidentRow]:
    """The incidents with these values. A filter that is None is not applied."""
    conditions = [getattr(IncidentRow, name) == value for name, value in columns.items() if value is not None]
    return newest_first(session, IncidentRow, asked, *conditions)


def locked(session: Session, incident_id: str) -> IncidentRow | None:
    """Every change of an incident starts here. The lock lets its jobs be written meanwhile."""
    return session.get(IncidentRow, incident_id, with_for_update={"key_share": True}, populate_existing=True)


def log(
    session: Session, incident_id: str, after: int, limit: int | None, kinds: Collection[str] = ()
) -> Sequence[IncidentLogRow]:
    query = select(IncidentLogRow).filter_by(incident_id=incident_id).where(IncidentLogRow.number > after)
    if kinds:
        query = query.where(IncidentLogRow.kind.in_(kinds))
    return session.scalars(query.order_by(IncidentLogRow.number).limit(limit)).all()


@dataclass(frozen=True)
class Unattended:
    """The incidents whose job has an answer or whose proposal has expired; and whether any job runs."""

    due: Sequence[str]
    any_planning: bool


def unattended(session: Session, patience_s: float) -> Unattended:
    """A job with an alternative need not end first, once it has run for `patience_s` or can have no plan."""
    offers = exists().where(AlternativeRow.job_id == JobRow.id)
    has_run_long = JobRow.started_at < func.clock_timestamp() - timedelta(seconds=patience_s)
    is_proposed = JobRow.id == func.any(IncidentRow.kept_job_ids)
    answered = JobRow.finished_at.is_not(None) | (
        offers & (has_run_long | JobRow.proven_infeasible) & ~is_proposed
    )
    expired = IncidentRow.planning_job_id.is_(None) & (IncidentRow.expires_at < func.clock_timestamp())
    query = (
        select(IncidentRow.id, IncidentRow.planning_job_id, func.coalesce(answered | expired, False))
        .outerjoin(JobRow, JobRow.id == IncidentRow.planning_job_id)
        .where(IncidentRow.status == "open")
    )
    rows = session.execute(query).all()
    return Unattended([id_ for id_, _, due in rows if due], any(job for _, job, _ in rows))


def claim_deliveries(session: Session, most: int, lease_s: float) -> Sequence[IncidentDeliveryRow]:
    """The oldest webhook of each incident, if it is due. Nobody else takes it until the lease is over."""
    earlier = aliased(IncidentDeliveryRow)
    is_behind = exists().where(
        earlier.incident_id == IncidentDeliveryRow.incident_id, earlier.number < IncidentDeliveryRow.number
    )
    query = select(IncidentDeliveryRow).where(
        IncidentDeliveryRow.due_at <= func.clock_timestamp(), ~is_behind
    )
    rows = session.scalars(query.limit(most).with_for_update(skip_locked=True)).all()
    for row in rows:
        row.attempts += 1
        row.due_at = func.clock_timestamp() + timedelta(seconds=lease_s)
    return rows


def delete_what_ifs(session: Session, incident_id: str) -> None:
    theirs = select(JobRow.comparison_id).filter_by(incident_id=incident_id)
    session.execute(delete(ComparisonRow).where(ComparisonRow.id.in_(theirs)))
