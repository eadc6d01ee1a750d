"""Comparisons of reopening times."""

import time
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.admission import refuse_if_full, refuse_long_solve
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, problems
from app.api.idempotency import CreationDep, Made
from app.api.long_poll import Wait, job_when_ended
from app.api.pagination import Page, PaginationDep
from app.jobs.comparisons import ComparisonRequest, submit_comparison
from app.jobs.documents import Author, ResourceId
from app.jobs.submission import resolve
from app.railway.comparison import Comparison, Reopening, compare_plans
from app.railway.document import Document, Id
from app.railway.plan_document import PlanDocument
from app.store.tables import UNFINISHED, ComparisonRow, JobRow

router = APIRouter(prefix="/v1/comparisons", tags=["comparisons"])


class ComparisonSummary(Document):
    id: ResourceId
    status: Literal["running", "done"] = Field(description="`done` once all its jobs have ended.")
    closure_id: ResourceId
    job_ids: list[ResourceId] = Field(description="One for each reopening, earliest first.")
    created_by: Author
    created_at: datetime


class StoredComparison(Comparison, ComparisonSummary):
    """The cost of each reopening time, and the orders that are safe to give whichever it is."""


class ComparisonPage(Page[ComparisonSummary]):
    pass


@router.post("", status_code=202, response_model=StoredComparison)
def create_comparison(comparison: ComparisonRequest, creation: CreationDep) -> Response:
    """Plan for several reopening times. The closure itself is not changed."""
    service = creation.service

    def make(session: Session) -> Made:
        refuse_long_solve(service.settings, comparison.time_limit_s)
        refuse_if_full(session, service.settings, comparison.priority, len(comparison.reopenings))
        request = resolve(session, service.timetables, comparison)
        row = submit_comparison(session, comparison, request, creation.author)
        return _compared(row, _jobs(session, row, with_plans=True)), {"Location": f"/v1/comparisons/{row.id}"}

    return creation.respond(202, make)


@router.get("")
def list_comparisons(service: ServiceDep, pagination: PaginationDep) -> ComparisonPage:
    """The comparisons, newest first."""
    with service.database.begin() as session:
        query = select(ComparisonRow)
        page = pagination.newest_first(
            session, ComparisonRow, query, lambda row: _summary(row, _jobs(session, row))
        )
    return ComparisonPage(**page)


@router.get("/{comparison_id}", responses=problems(404))
async def get_comparison(comparison_id: Id, service: ServiceDep, wait: Wait = 0) -> StoredComparison:
    """The comparison, as soon as all its jobs end or the wait does. No order is safe until then."""
    deadline = time.monotonic() + wait
    comparison = await run_in_threadpool(_read, service, comparison_id)
    if comparison.status == "done" or not wait:
        return comparison
    for job_id in comparison.job_ids:
        await job_when_ended(service, job_id, deadline - time.monotonic())
    return await run_in_threadpool(_read, service, comparison_id)


@router.delete("/{comparison_id}", status_code=204, responses=problems(404, 409))
def delete_comparison(comparison_id: Id, service: ServiceDep) -> None:
    """Delete a comparison that is done, and its jobs."""
    with service.database.begin() as session:
        row = lookup.row(session, ComparisonRow, comparison_id, lock=True)
        if _summary(row, _jobs(session, row)).status != "done":
            raise ApiError(
                409, "job_unfinished", "Some of its jobs have not ended. Stop or cancel them first."
            )
        session.delete(row)


def _read(service: Service, comparison_id: str) -> StoredComparison:
    with service.database.begin() as session:
        row = lookup.row(session, ComparisonRow, comparison_id)
        jobs = _jobs(session, row, with_plans=True)
    return _compared(row, jobs)


def _jobs(session: Session, row: ComparisonRow, with_plans: bool = False) -> Sequence[JobRow]:
    # They were stored latest reopening first.
    query = select(JobRow).filter_by(comparison_id=row.id).order_by(JobRow.number.desc())
    return session.scalars(query.options(undefer(JobRow.plan_document)) if with_plans else query).all()


def _summary(row: ComparisonRow, jobs: Sequence[JobRow]) -> ComparisonSummary:
    return ComparisonSummary(
        id=row.id,
        status="running" if any(job.status in UNFINISHED for job in jobs) else "done",
        closure_id=row.closure_id,
        job_ids=[job.id for job in jobs],
        created_by=row.created_by,
        created_at=row.created_at,
    )


def _compared(row: ComparisonRow, jobs: Sequence[JobRow]) -> StoredComparison:
    reopenings = []
    for job in jobs:
        end = datetime.fromisoformat(job.closures[job.closure_ids.index(row.closure_id)]["end"])
        # A running job's plan may still change, so none of its orders is safe.
        document = job.plan_document if job.status == "done" else None
        plan = PlanDocument.model_validate_json(document) if document else None
        reopenings.append(Reopening(end, job.findings.get("outcome"), plan))
    return StoredComparison(**dict(_summary(row, jobs)), **dict(compare_plans(reopenings)))
