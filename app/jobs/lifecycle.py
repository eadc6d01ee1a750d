"""A job's changes of status. Each is made on a locked row, and is recorded as an event."""

from datetime import UTC, datetime
from typing import Any

import structlog
from pydantic_core import to_jsonable_python
from sqlalchemy import bindparam, event, select, text
from sqlalchemy.orm import Session

from app.jobs import queue
from app.jobs.documents import JobError
from app.railway.notice import Notice
from app.railway.result import Diagnosis
from app.store import counters, jobs, notifications
from app.store.tables import UNFINISHED, DeliveryRow, JobEventRow, JobRow, JobStatus

log = structlog.get_logger()

_HELD = (
    select(JobRow)
    .where(JobRow.id == bindparam("job"), JobRow.ticket == bindparam("held"), JobRow.finished_at.is_(None))
    .with_for_update(key_share=True)
)
_RECORD = text("""
    INSERT INTO job_events (job_id, kind, document) VALUES (:job, :kind, :document)
    RETURNING pg_notify(:channel, :topic)
""").bindparams(bindparam("document", type_=JobEventRow.document.type), channel=notifications.CHANNEL)


def held(session: Session, job_id: str, ticket: int) -> JobRow | None:
    """The job, locked; None if it has ended or has gone to another worker. A worker's writes start here."""
    return session.scalar(_HELD, {"job": job_id, "held": ticket})


def log_on_commit(session: Session, what: str, **fields: object) -> None:
    """So that the log tells of nothing that was rolled back."""
    event.listen(session, "after_commit", lambda _: log.info(what, **fields))


def note(job: JobRow, **findings: Any) -> None:
    job.findings = job.findings | to_jsonable_python(findings)


def record(session: Session, job: JobRow, kind: str = "status", elapsed_s: float | None = None) -> None:
    document = {
        "at": datetime.now(UTC).isoformat(),
        "status": job.status,
        "revision": job.revision,
        "elapsed_s": elapsed_s,
        **{name: job.findings.get(name) for name in ("outcome", "metrics", "bounds")},
        "warnings": job.findings.get("warnings", []),
    }
    topic = notifications.ended(job.id) if job.finished_at else job.id
    session.execute(_RECORD, {"job": job.id, "kind": kind, "document": document, "topic": topic})
    if job.incident_id and (job.finished_at or kind == "alternative"):
        notifications.notify(session, notifications.INCIDENTS)


def begin_attempt(session: Session, job: JobRow) -> None:
    job.status, job.attempts = "running", job.attempts + 1
    job.started_at = job.started_at or datetime.now(UTC)
    record(session, job)


def hand_back(session: Session, job: JobRow, error: JobError | None = None, max_failures: int = 0) -> None:
    """End an attempt that has no answer: the job waits again, unless `error` is one failure too many."""
    job.failures += error is not None
    if job.stop_requested:
        end_with_best_plan(session, job)
    elif error and job.failures >= max_failures:
        message = f"{error.message} The job was given up after {job.failures} such failures."
        note(job, error=error.model_copy(update={"message": message}))
        end(session, job, "failed")
    else:
        was, job.status = job.status, "queued"
        queue.enqueue(session, job)
        if was != job.status:
            record(session, job)
        counters.add(session, [("retries", error.code if error else "handed_back", 1.0)])
        log_on_commit(session, "job_requeued", job_id=job.id, cause=error.message if error else None)


def stop(session: Session, job: JobRow) -> None:
    if job.status == "queued":
        end_with_best_plan(session, job)
    elif job.status == "running":
        job.stop_requested = True
        notifications.notify(session, notifications.WORKERS)


def cancel(session: Session, job: JobRow) -> None:
    if job.status in UNFINISHED:
        job.revision, job.plan_paths, job.plan_document = 0, None, None
        jobs.drop_alternatives(session, job.id)
        note(job, metrics=None, warnings=(), alternative_count=0)
        notifications.notify(session, notifications.WORKERS)
        end(session, job, "cancelled")


def end_with_best_plan(session: Session, job: JobRow) -> None:
    """It ends at once, with what it has stored. A worker that still has it can write no more."""
    note(job, outcome="feasible" if job.revision else "unknown", solve_s=job.spent_s)
    if job.proven_infeasible:
        reason = Notice(
            code="no_remedy_found", message="The job was stopped before it had found the reasons."
        )
        note(
            job,
            outcome="infeasible",
            diagnosis=Diagnosis(trains=(), reasons=(reason,), remedy=None, remedy_proven=False),
        )
    notifications.notify(session, notifications.WORKERS)
    end(session, job, "done")


def end(session: Session, job: JobRow, status: JobStatus) -> None:
    if job.status == "queued" and job.ticket is not None:
        queue.withdraw(session, job.ticket)
    job.status, job.finished_at = status, datetime.now(UTC)
    record(session, job, elapsed_s=job.findings.get("solve_s"))
    if job.comparison_id and not job.leader_id:
        _release_followers(session, job)
    if job.webhook_url:
        ticket = queue.enqueue_delivery(session, job.id, 1)
        session.add(
            DeliveryRow(job_id=job.id, attempt=1, status="pending", ticket=ticket, due_at=job.finished_at)
        )
    outcome = job.findings.get("outcome") or status
    counters.add(session, _increments(job, outcome))
    log_on_commit(session, "job_ended", job_id=job.id, outcome=outcome, solve_s=job.findings.get("solve_s"))


def _release_followers(session: Session, leader: JobRow) -> None:
    waiting = select(JobRow).where(
        JobRow.comparison_id == leader.comparison_id, JobRow.leader_id == leader.id, JobRow.status == "queued"
    )
    for follower in session.scalars(waiting.order_by(JobRow.number).with_for_update(key_share=True)).all():
        queue.enqueue(session, follower)


def _increments(job: JobRow, outcome: str) -> list[counters.Increment]:
    wait_s = max((job.started_at - job.created_at).total_seconds(), 0) if job.started_at else None
    return [
        ("outcomes", outcome, 1.0),
        *counters.observed("queue_wait", wait_s),
        *counters.observed("first_plan", job.findings.get("first_plan_s")),
        *counters.observed("solve", job.findings.get("solve_s")),
    ]
