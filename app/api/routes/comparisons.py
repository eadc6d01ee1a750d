"""Comparisons of reopening times."""

import time
from functools import partial

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.access import CallerDep
from app.api.admission import refuse_if_full, refuse_long_solve
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, problems
from app.api.idempotency import CreationDep, Made
from app.api.long_poll import Wait, after_creation, job_when_ended
from app.api.pagination import Page, PaginationDep
from app.jobs.comparisons import (
    ComparisonRequest,
    ComparisonSummary,
    StoredComparison,
    comparison_document,
    comparison_summary,
    submit_comparison,
)
from app.jobs.submission import resolve
from app.railway.document import Id
from app.store import audit, resources
from app.store.database import Transaction
from app.store.jobs import of_comparison
from app.store.tables import ComparisonRow

router = APIRouter(prefix="/v1/comparisons", tags=["comparisons"])


class ComparisonPage(Page[ComparisonSummary]):
    pass


@router.post("", status_code=202, response_model=StoredComparison)
async def create_comparison(comparison: ComparisonRequest, creation: CreationDep, wait: Wait = 0) -> Response:
    """Plan for several reopening times. The closure itself is not changed."""
    service = creation.service

    def make(session: Transaction) -> Made:
        refuse_long_solve(service.settings, comparison.time_limit_s)
        refuse_if_full(session, service.settings, comparison.priority, len(comparison.reopenings))
        request = resolve(session, service.timetables, comparison)
        row = submit_comparison(session, comparison, request, creation.author)
        jobs = of_comparison(session, row.id, with_plans=True)
        return comparison_document(row, jobs, request.source), {"Location": f"/v1/comparisons/{row.id}"}

    created = await run_in_threadpool(creation.respond, 202, make)
    read = partial(get_comparison, service=service, wait=wait)
    return await after_creation(created, read) if wait else created


@router.get("")
def list_comparisons(service: ServiceDep, pagination: PaginationDep) -> ComparisonPage:
    """The comparisons, newest first."""
    with service.database.begin() as session:
        page = resources.newest_first(session, ComparisonRow, pagination)
        return ComparisonPage.of_rows(
            page, lambda row: comparison_summary(row, of_comparison(session, row.id))
        )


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
def delete_comparison(comparison_id: Id, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a comparison that is done, and its jobs."""
    with service.database.begin() as session:
        row = lookup.row(session, ComparisonRow, comparison_id, lock=True)
        summary = comparison_summary(row, of_comparison(session, row.id))
        if summary.status != "done":
            raise ApiError(
                409, "job_unfinished", "Some of its jobs have not ended. Stop or cancel them first."
            )
        audit.record(session, caller.name, "comparison.delete", row.id, comparison=summary)
        resources.delete(session, row)


def _read(service: Service, comparison_id: str) -> StoredComparison:
    with service.database.begin() as session:
        row = lookup.row(session, ComparisonRow, comparison_id)
        jobs = of_comparison(session, row.id, with_plans=True)
    return comparison_document(row, jobs, service.timetable(jobs[0].timetable_id))
