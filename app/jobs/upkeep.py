"""Queueing again the jobs and deliveries that no living worker will finish, and deleting what is old."""

import asyncio
from datetime import timedelta

import structlog
from sqlalchemy import delete, exists, func, or_, text
from sqlalchemy.orm import Session

from app.jobs import lifecycle, queue
from app.jobs.documents import JobError
from app.settings import Settings
from app.store import workers
from app.store.database import OUTAGE, Database, outage_of
from app.store.tables import ComparisonRow, DeliveryRow, IncidentRow, JobRow, ReceiptRow

log = structlog.get_logger()

_WORKER_LOST = JobError(code="worker_lost", message="The worker died or stopped answering.")

# Work whose ticket is gone, or is held by a worker that has fallen silent. A silence that began before the
# database last started is not held against the job.
_ORPHANS = text("""
    SELECT work.*, worker.last_heartbeat > pg_postmaster_start_time() AS blamed
    FROM (
        SELECT id AS job_id, NULL AS attempt, ticket FROM jobs
        WHERE finished_at IS NULL AND ticket IS NOT NULL
        UNION ALL
        SELECT job_id, attempt, ticket FROM deliveries WHERE status = 'pending'
    ) AS work
    LEFT JOIN procrastinate_jobs AS ticket ON ticket.id = work.ticket
    LEFT JOIN procrastinate_workers AS worker ON worker.id = ticket.worker_id
    WHERE ticket.status IS DISTINCT FROM 'todo'
        AND (worker.id IS NULL OR worker.last_heartbeat < now() - make_interval(secs => :timeout_s))
    ORDER BY work.ticket
""")


async def keep_recovering(database: Database, settings: Settings) -> None:
    """Every process does this beside the queue, so that no solve can starve it."""
    while True:
        try:
            await asyncio.to_thread(recover, database, settings)
        except OUTAGE as error:
            log.warning(outage_of(error))
        except Exception:
            log.exception("recovery_failed")
        await asyncio.sleep(1)


def recover(database: Database, settings: Settings) -> None:
    """Safe in several processes at once: whoever comes second finds that the ticket has changed."""
    with database.begin() as session:
        orphans = session.execute(_ORPHANS, {"timeout_s": settings.worker_timeout_s}).all()
    for orphan in orphans:
        try:
            if orphan.attempt is None:
                _recover_job(database, orphan.job_id, orphan.ticket, orphan.blamed, settings.max_failures)
            else:
                _recover_delivery(database, orphan.job_id, orphan.attempt, orphan.ticket)
        except OUTAGE:
            raise
        except Exception:
            log.exception("recovery_failed", job_id=orphan.job_id)


def _recover_job(database: Database, job_id: str, ticket: int, blamed: bool, max_failures: int) -> None:
    with database.begin() as session:
        if job := lifecycle.held(session, job_id, ticket):
            error = _WORKER_LOST if blamed and job.status == "running" else None
            lifecycle.hand_back(session, job, error, max_failures)


def _recover_delivery(database: Database, job_id: str, attempt: int, ticket: int) -> None:
    with database.begin() as session:
        delivery = session.get(DeliveryRow, (job_id, attempt), with_for_update=True)
        if delivery and delivery.status == "pending" and delivery.ticket == ticket:
            delivery.ticket = queue.enqueue_delivery(session, job_id, attempt)


_RECEIPTS_KEPT = timedelta(hours=24)
_ABANDONED_TICKETS = text("DELETE FROM procrastinate_jobs WHERE status = 'doing' AND worker_id IS NULL")


def forget_old(session: Session, retention_days: float) -> None:
    """Jobs go with their plans and events. Timetables, closures and incidents stay until they are deleted."""
    limit = func.now() - timedelta(days=retention_days)
    in_use = or_(IncidentRow.status == "open", JobRow.id == func.any(IncidentRow.kept_job_ids))
    needed = exists().where(IncidentRow.id == JobRow.incident_id, in_use)
    recent = or_(JobRow.finished_at.is_(None), JobRow.finished_at >= limit, needed)
    session.execute(
        delete(ComparisonRow).where(~exists().where(JobRow.comparison_id == ComparisonRow.id, recent))
    )
    old = delete(JobRow).where(JobRow.finished_at < limit, JobRow.comparison_id.is_(None), ~needed)
    if deleted := session.scalars(old.returning(JobRow.id)).all():
        log.info("old_jobs_deleted", count=len(deleted))
    session.execute(delete(ReceiptRow).where(ReceiptRow.created_at < func.now() - _RECEIPTS_KEPT))
    session.execute(_ABANDONED_TICKETS)
    workers.forget_silent(session)
