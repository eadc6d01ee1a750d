"""How many workers are alive, in all processes."""

from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.store.tables import WorkerCountRow


def report(session: Session, process_id: str, workers: int) -> None:
    fresh = {"workers": workers, "seen_at": func.now()}
    row = insert(WorkerCountRow).values(process_id=process_id, **fresh)
    session.execute(row.on_conflict_do_update(index_elements=["process_id"], set_=fresh))


def count(session: Session, timeout_s: float) -> int:
    recent = WorkerCountRow.seen_at > func.now() - timedelta(seconds=timeout_s)
    return session.scalar(select(func.sum(WorkerCountRow.workers)).where(recent)) or 0


def forget_silent(session: Session) -> None:
    session.execute(delete(WorkerCountRow).where(WorkerCountRow.seen_at < func.now() - timedelta(days=1)))
