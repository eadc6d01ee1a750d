"""One question under several reopening times, as a group of ordinary jobs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError
from sqlalchemy.orm import Session

from app.jobs.documents import Author, JobClosure, JobPriority, Question, ResourceId
from app.jobs.submission import JobOrigin, submit
from app.railway.clock import to_seconds, to_time
from app.railway.comparison import Comparison, Reopening, compare_plans
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.plan_document import PlanDocument
from app.railway.request import Request
from app.railway.timetable import TimetableSource
from app.railway.timetable_json.schema import Time
from app.store.tables import UNFINISHED, ComparisonRow, JobRow


class ComparisonRequest(Question):
    """A job's fields, and the times at which the yard might reopen."""

    reopenings: tuple[Time, ...] = Field(
        min_length=2,
        max_length=12,
        description="Each replaces the closure's end in a job of its own.",
        examples=[["2027-03-01T10:00:00+01:00", "2027-03-01T12:00:00+01:00"]],
    )
    closure_id: ResourceId | None = Field(
        None, description="Whose end is unsure, if there are several closures."
    )
    priority: JobPriority = "live"


class ComparisonSummary(Document):
    id: ResourceId
    status: Literal["running", "done"] = Field(description="`done` once all its jobs have ended.")
    closure_id: ResourceId
    job_ids: list[ResourceId] = Field(description="One for each reopening, earliest first.")
    created_by: Author
    created_at: datetime


class StoredComparison(Comparison, ComparisonSummary):
    """The cost of each reopening time, and the orders that are safe to give whichever it is."""


def submit_comparison(
    session: Session,
    asked: ComparisonRequest,
    request: Request,
    author: str | None,
    incident_id: str | None = None,
) -> ComparisonRow:
    """The latest reopening is solved first. The others keep close to its plan, so that more orders agree."""
    names = [closure.id for closure in request.closures if isinstance(closure, JobClosure)]
    unsure = _unsure_closure(asked, names)
    variants = _variants(asked, request, unsure)
    row = ComparisonRow(created_by=author, closure_id=names[unsure])
    session.add(row)
    session.flush()
    origin = JobOrigin(author, asked.priority, comparison_id=row.id, incident_id=incident_id)
    leader = submit(session, asked, variants[0], origin)
    for variant in variants[1:]:
        submit(session, asked, variant, replace(origin, leader_id=leader.id))
    return row


def _unsure_closure(asked: ComparisonRequest, names: list[str]) -> int:
    if asked.closure_id is None and len(names) == 1:
        return 0
    if asked.closure_id not in names:
        message = "closure_id: name the one of `closure_ids` or `closures` whose end is unsure."
        raise InputError(Fault(code="bad_value", message=message, field="closure_id"))
    return names.index(asked.closure_id)


def _variants(asked: ComparisonRequest, request: Request, unsure: int) -> list[Request]:
    """Latest first."""
    zone, by_end = request.source.zone, {}
    for index, time in enumerate(asked.reopenings):
        closures = list(request.closures)
        try:
            end = to_seconds(time, zone)
            if end in by_end:
                raise ValueError("this time is given twice")
            closures[unsure] = JobClosure.model_validate(dict(closures[unsure]) | {"end": to_time(end, zone)})
        except ValueError as error:
            cause = error.errors()[0]["ctx"]["error"] if isinstance(error, ValidationError) else error
            field = f"reopenings[{index}]"
            message = f"{field}: {cause}."
            raise InputError(Fault(code="bad_time", message=message, field=field)) from None
        by_end[end] = replace(request, closures=tuple(closures))
    return [by_end[end] for end in sorted(by_end, reverse=True)]


def comparison_summary(row: ComparisonRow, jobs: Sequence[JobRow]) -> ComparisonSummary:
    return ComparisonSummary(
        id=row.id,
        status="running" if any(job.status in UNFINISHED for job in jobs) else "done",
        closure_id=row.closure_id,
        job_ids=[job.id for job in jobs],
        created_by=row.created_by,
        created_at=row.created_at.astimezone(ZoneInfo(jobs[0].timezone if jobs else "UTC")),
    )


def comparison_document(
    row: ComparisonRow, jobs: Sequence[JobRow], source: TimetableSource
) -> StoredComparison:
    reopenings = []
    for job in jobs:
        end = next(datetime.fromisoformat(it["end"]) for it in job.closures if it["id"] == row.closure_id)
        # A running job's plan may still change, so none of its orders is safe.
        document = job.plan_document if job.status == "done" else None
        plan = PlanDocument.model_validate_json(document) if document else None
        reopenings.append(Reopening(end.astimezone(source.zone), job.findings.get("outcome"), plan))
    return StoredComparison(**dict(comparison_summary(row, jobs)), **dict(compare_plans(reopenings, source)))
