"""Reading jobs, their events and their webhook deliveries. `app.jobs.lifecycle` changes them."""

from collections.abc import Sequence

from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session, defer, undefer

from app.store.resources import PageRequest, RowPage, newest_first
from app.store.tables import (
    AlternativeRow,
    ClosureRow,
    DeliveryRow,
    JobEventRow,
    JobRow,
    Priority,
    TimetableRow,
)

_QUEUED = select(func.count()).where(
    JobRow.finished_at.is_(None), JobRow.status == "queued", JobRow.priority == bindparam("priority")
)


def page(
    session: Session, asked: PageRequest, closure_id: str | None, **columns: str | None
) -> RowPage[JobRow]:
    """The jobs that name the closure and have these values. A filter that is None is not applied."""
    conditions = [getattr(JobRow, name) == value for name, value in columns.items() if value is not None]
    if closure_id is not None:
        conditions.append(JobRow.closure_ids.contains([closure_id]))
    return newest_first(session, JobRow, asked, *conditions)


def without_documents(session: Session, job_id: str) -> JobRow | None:
    """The job's state, for those who look often: its options alone can run to megabytes."""
    documents = (JobRow.options, JobRow.closures, JobRow.findings)
    return session.get(JobRow, job_id, options=[defer(column, raiseload=True) for column in documents])


def with_request(session: Session, job_id: str) -> JobRow | None:
    """The job, with the plan in force that it replans from."""
    return session.get(JobRow, job_id, options=[undefer(JobRow.in_force)])


def with_plan(session: Session, job_id: str, fallback: bool) -> JobRow | None:
    """As `with_request`, and with its own plan or its fallback."""
    paths = JobRow.fallback_paths if fallback else JobRow.plan_paths
    document = JobRow.fallback_document if fallback else JobRow.plan_document
    return session.get(JobRow, job_id, options=[undefer(JobRow.in_force), undefer(paths), undefer(document)])


def alternatives(session: Session, job_id: str) -> Sequence[AlternativeRow]:
    query = select(AlternativeRow).filter_by(job_id=job_id).order_by(AlternativeRow.position)
    return session.scalars(query).all()


def alternative_with_plan(session: Session, job_id: str, position: int) -> AlternativeRow | None:
    options = [undefer(AlternativeRow.plan_paths), undefer(AlternativeRow.plan_document)]
    return session.get(AlternativeRow, (job_id, position), options=options)


def drop_alternatives(session: Session, job_id: str, first: int = 0) -> None:
    session.execute(delete(AlternativeRow).filter_by(job_id=job_id).where(AlternativeRow.position >= first))


def of_comparison(session: Session, comparison_id: str, with_plans: bool = False) -> Sequence[JobRow]:
    """Earliest reopening first, which is the reverse of how they were stored."""
    query = select(JobRow).filter_by(comparison_id=comparison_id).order_by(JobRow.number.desc())
    return session.scalars(query.options(undefer(JobRow.plan_document)) if with_plans else query).all()


def one_that_names(session: Session, row: TimetableRow | ClosureRow) -> str | None:
    names_it = (
        JobRow.closure_ids.contains([row.id])
        if isinstance(row, ClosureRow)
        else JobRow.timetable_id == row.id
    )
    return session.scalar(select(JobRow.id).where(names_it).limit(1))


def count_queued(session: Session, priority: Priority) -> int:
    return session.scalar(_QUEUED, {"priority": priority}) or 0


def count_unfinished(session: Session) -> dict[str, int]:
    """By status."""
    query = select(JobRow.status, func.count()).where(JobRow.finished_at.is_(None)).group_by(JobRow.status)
    return dict(session.execute(query).all())


def events(session: Session, job_id: str, after: int) -> Sequence[JobEventRow]:
    query = select(JobEventRow).filter_by(job_id=job_id).where(JobEventRow.number > after)
    return session.scalars(query.order_by(JobEventRow.number)).all()


def deliveries(session: Session, job_id: str) -> Sequence[DeliveryRow]:
    return session.scalars(select(DeliveryRow).filter_by(job_id=job_id).order_by(DeliveryRow.attempt)).all()
