"""Tickets in procrastinate's queue.

A ticket only wakes a worker. The job's own row says what state it is in and which ticket is the valid one,
so a ticket may be lost, or outlive its use, without harm.
"""

from dataclasses import dataclass
from datetime import datetime

from procrastinate import App, SyncPsycopgConnector
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.jobs.rank import rank
from app.store.database import driver_connection
from app.store.notifications import WORKERS, notify
from app.store.tables import JobRow

# Each is the name of a task and of its queue.
SOLVE, DELIVER = "solve", "deliver"

# Never opened: every call goes through the caller's connection, and so is part of the caller's transaction.
_deferrer = App(connector=SyncPsycopgConnector())


def enqueue(session: Session, job: JobRow) -> None:
    """Give the job a new ticket, behind the others of its rank."""
    limit_s, spent_s = job.options["time_limit_s"], job.spent_s or 0
    job.ticket = _deferrer.configure_task(
        SOLVE, queue=SOLVE, priority=rank(job, limit_s, spent_s), connection=driver_connection(session)
    ).defer(job_id=job.id, time_limit_s=limit_s, spent_s=spent_s)
    notify(session, WORKERS)


def enqueue_delivery(session: Session, job_id: str, attempt: int, due_at: datetime | None = None) -> int:
    notify(session, WORKERS)
    return _deferrer.configure_task(
        DELIVER, queue=DELIVER, schedule_at=due_at, connection=driver_connection(session)
    ).defer(job_id=job_id, attempt=attempt)


def withdraw(session: Session, ticket: int) -> None:
    """Remove a ticket that no worker has taken."""
    _deferrer.job_manager.cancel_job_by_id(ticket, delete_job=True, connection=driver_connection(session))


@dataclass(frozen=True)
class Standing:
    """Where a running job stands against the others."""

    # The waiting tickets that outrank it.
    outranked_by: frozenset[int]
    # How many running jobs rank lower, and so are to give way before it does.
    lower_running: int
    # Whether any job waits at all.
    others_wait: bool


# A ticket that has been taken has no other use for its priority, so there it shows the job's present rank.
_STANDING = text("""
    WITH shown AS (UPDATE procrastinate_jobs SET priority = :rank WHERE id = :ticket AND priority <> :rank)
    SELECT array_agg(id) FILTER (WHERE status = 'todo' AND priority > :rank),
        count(*) FILTER (WHERE status = 'doing' AND (priority, -id) < (:rank, -CAST(:ticket AS bigint))),
        count(*) FILTER (WHERE status = 'todo') > 0
    FROM procrastinate_jobs WHERE queue_name = :queue AND id <> :ticket AND (status = 'todo' OR id IN (
        SELECT ticket FROM jobs WHERE finished_at IS NULL
    ))
""").bindparams(queue=SOLVE)


def standing(session: Session, ticket: int, present_rank: int) -> Standing:
    """Show the other workers a running job's rank, and compare it with theirs and with the queue."""
    above, lower_running, others_wait = session.execute(
        _STANDING, {"ticket": ticket, "rank": present_rank}
    ).one()
    return Standing(frozenset(above or ()), lower_running, others_wait)
