"""Tickets in procrastinate's queue.

A ticket only wakes a worker. The job's own row says what state it is in and which ticket is the valid one,
so a ticket may be lost, or outlive its use, without harm.
"""

from datetime import datetime

from procrastinate import App, SyncPsycopgConnector
from sqlalchemy.orm import Session

from app.store.database import driver_connection
from app.store.notifications import WORKERS, notify
from app.store.tables import JobRow, Priority

# Each is the name of a task and of its queue.
SOLVE, DELIVER = "solve", "deliver"

_RANKS: dict[Priority, int] = {"study": 0, "live": 10}

# Never opened: every call goes through the caller's connection, and so is part of the caller's transaction.
_deferrer = App(connector=SyncPsycopgConnector())


def enqueue(session: Session, job: JobRow, *, ahead: bool = False) -> None:
    """Give the job a new ticket: behind the others of its priority or, if it resumes, ahead of them."""
    job.ticket = _deferrer.configure_task(
        SOLVE, queue=SOLVE, priority=_RANKS[job.priority] + ahead, connection=driver_connection(session)
    ).defer(job_id=job.id, time_limit_s=job.options["time_limit_s"])
    notify(session, WORKERS)


def enqueue_delivery(session: Session, job_id: str, attempt: int, due_at: datetime | None = None) -> int:
    return _deferrer.configure_task(
        DELIVER, queue=DELIVER, schedule_at=due_at, connection=driver_connection(session)
    ).defer(job_id=job_id, attempt=attempt)


def withdraw(session: Session, ticket: int) -> None:
    """Remove a ticket that no worker has taken."""
    _deferrer.job_manager.cancel_job_by_id(ticket, delete_job=True, connection=driver_connection(session))
