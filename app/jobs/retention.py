"""Deleting what is old."""

from datetime import timedelta

import structlog
from sqlalchemy import delete, exists, func, or_, text
from sqlalchemy.orm import Session

from app.store.tables import ComparisonRow, JobRow, ReceiptRow

log = structlog.get_logger()

_RECEIPTS_KEPT = timedelta(hours=24)
_ABANDONED_TICKETS = text("DELETE FROM procrastinate_jobs WHERE status = 'doing' AND worker_id IS NULL")


def forget_old(session: Session, retention_days: float) -> None:
    """Jobs go with their plans and events. Timetables and closures stay until somebody deletes them."""
    limit = func.now() - timedelta(days=retention_days)
    recent = or_(JobRow.finished_at.is_(None), JobRow.finished_at >= limit)
    session.execute(
        delete(ComparisonRow).where(~exists().where(JobRow.comparison_id == ComparisonRow.id, recent))
    )
    old = delete(JobRow).where(JobRow.finished_at < limit, JobRow.comparison_id.is_(None))
    if deleted := session.scalars(old.returning(JobRow.id)).all():
        log.info("old_jobs_deleted", count=len(deleted))
    session.execute(delete(ReceiptRow).where(ReceiptRow.created_at < func.now() - _RECEIPTS_KEPT))
    session.execute(_ABANDONED_TICKETS)
