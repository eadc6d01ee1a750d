"""Jobs: submitting, watching and ending them."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.access import CallerDep
from app.api.admission import refuse_if_full, refuse_long_solve
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, problems
from app.api.idempotency import CreationDep, Made
from app.api.long_poll import Wait, after_creation, job_when_ended
from app.api.pagination import Page, PaginationDep
from app.jobs import lifecycle
from app.jobs.documents import Job, JobRequest, job_document
from app.jobs.submission import JobOrigin, resolve, submit
from app.jobs.webhook_client import allowed_url
from app.railway.document import Id
from app.store import audit, jobs, resources
from app.store.database import Transaction
from app.store.tables import UNFINISHED, JobRow, JobStatus, Priority

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_STOP_WAIT_S = 3


class JobPage(Page[Job]):
    pass


@router.post("", status_code=202, response_model=Job)
async def create_job(job: JobRequest, creation: CreationDep, wait: Wait = 0) -> Response:
    """Ask for a plan. The request is checked against the timetable first, and an accepted job always ends."""
    service = creation.service

    def make(session: Transaction) -> Made:
        refuse_long_solve(service.settings, job.time_limit_s)
        if job.webhook_url is not None:
            allowed_url(job.webhook_url, service.settings)
        refuse_if_full(session, service.settings, job.priority)
        request = resolve(session, service.timetables, job)
        row = submit(session, job, request, JobOrigin(creation.author, job.priority, job.webhook_url))
        return job_document(row), {"Location": f"/v1/jobs/{row.id}"}

    created = await run_in_threadpool(creation.respond, 202, make)
    return await after_creation(created, partial(job_when_ended, service, wait_s=wait)) if wait else created


@router.get("")
def list_jobs(
    service: ServiceDep,
    pagination: PaginationDep,
    status: JobStatus | None = None,
    priority: Priority | None = None,
    timetable_id: Annotated[Id | None, Query()] = None,
    closure_id: Annotated[Id | None, Query()] = None,
    created_by: Annotated[Id | None, Query()] = None,
) -> JobPage:
    """The jobs, newest first."""
    wanted = {"status": status, "priority": priority, "timetable_id": timetable_id, "created_by": created_by}
    with service.database.begin() as session:
        return JobPage.of_rows(jobs.page(session, pagination, closure_id, **wanted), job_document)


@router.get("/{job_id}", responses=problems(404))
async def get_job(job_id: Id, service: ServiceDep, wait: Wait = 0) -> Job:
    """The job, as soon as it ends or the wait does."""
    return await job_when_ended(service, job_id, wait)


@router.post("/{job_id}/stop", responses=problems(404))
async def stop_job(job_id: Id, service: ServiceDep, caller: CallerDep) -> Job:
    """End the job now and keep its best plan. One that has ended stays as it is."""
    await run_in_threadpool(_change, service, job_id, caller.name, "stop")
    return await job_when_ended(service, job_id, _STOP_WAIT_S)


@router.post("/{job_id}/cancel", responses=problems(404, 409))
def cancel_job(job_id: Id, service: ServiceDep, caller: CallerDep) -> Job:
    """End the job now and drop its plan."""
    job = _change(service, job_id, caller.name, "cancel")
    if job.status != "cancelled":
        raise ApiError(409, "job_ended", f"The job has already ended as {job.status}. DELETE removes it.")
    return job_document(job)


@router.delete("/{job_id}", status_code=204, responses=problems(404, 409))
def delete_job(job_id: Id, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a job that has ended. A job that replans from it has its own copy of the plan."""
    with service.database.begin() as session:
        job = lookup.row(session, JobRow, job_id, lock=True)
        if job.status in UNFINISHED:
            raise ApiError(409, "job_unfinished", f"The job is {job.status}. Stop or cancel it first.")
        if job.incident_id and not job.comparison_id:
            detail = f"The job is part of an incident. DELETE /v1/incidents/{job.incident_id} removes both."
            raise ApiError(409, "needed_by_incident", detail)
        if job.comparison_id:
            detail = (
                f"The job is part of a comparison. DELETE /v1/comparisons/{job.comparison_id} removes both."
            )
            raise ApiError(409, "needed_by_comparison", detail)
        audit.record(session, caller.name, "job.delete", job.id, job=job_document(job))
        resources.delete(session, job)


def _change(service: Service, job_id: str, actor: str | None, change: Literal["stop", "cancel"]) -> JobRow:
    with service.database.begin() as session:
        job = lookup.row(session, JobRow, job_id, lock=True)
        if job.status in UNFINISHED:
            audit.record(session, actor, f"job.{change}", job.id, status=job.status, revision=job.revision)
            (lifecycle.stop if change == "stop" else lifecycle.cancel)(session, job)
    return job
