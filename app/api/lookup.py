"""Finding what a path names, or saying why it is not there."""

from dataclasses import dataclass, replace

from app.api.dependencies import Service
from app.api.errors import ApiError
from app.jobs.documents import Findings
from app.jobs.stored import request_of
from app.railway.request import Request
from app.railway.result import Alternative
from app.railway.timetable import Paths, Timetable
from app.store import jobs, resources
from app.store.database import Transaction
from app.store.encoding import decode_paths
from app.store.resources import Row
from app.store.tables import UNFINISHED, ClosureRow, JobRow, TimetableRow
from app.store.timetable_cache import StoredTimetable


@dataclass(frozen=True)
class StoredPlan:
    # For a fallback or an alternative, with its own options.
    request: Request
    paths: Paths
    revision: int
    # A PlanDocument as JSON.
    document: bytes


def row(session: Transaction, table: type[Row], row_id: str, *, lock: bool = False) -> Row:
    return _found(resources.find(session, table, row_id, lock=lock), table, row_id)


def _found(found: Row | None, table: type[Row], row_id: str) -> Row:
    if found is None:
        name = table.__tablename__
        raise ApiError(404, "not_found", f"There is no {name[:-1]} {row_id!r}. GET /v1/{name} lists them.")
    return found


def delete_unless_needed(session: Transaction, locked: TimetableRow | ClosureRow) -> None:
    """The row is locked, so no new job can name it meanwhile."""
    if job_id := jobs.one_that_names(session, locked):
        kind = locked.__tablename__[:-1]
        detail = (
            f"Job {job_id} needs this {kind}. Delete its jobs first: GET /v1/jobs?{kind}_id=… lists them."
        )
        raise ApiError(409, "needed_by_job", detail)
    resources.delete(session, locked)


def source(service: Service, timetable_id: str) -> StoredTimetable:
    with service.database.begin() as session:
        row(session, TimetableRow, timetable_id)
    return service.timetable(timetable_id)


def timetable(service: Service, timetable_id: str) -> Timetable:
    return source(service, timetable_id).whole()


def job_request(service: Service, job_id: str) -> Request:
    with service.database.begin() as session:
        job = _found(jobs.with_request(session, job_id), JobRow, job_id)
    return request_of(job, service.timetable(job.timetable_id))


def job_plan(service: Service, job_id: str, fallback: bool = False) -> StoredPlan:
    """The job's best plan so far, or the plan under its remedy."""
    job, paths, document = _with_plan(service, job_id, fallback)
    request = request_of(job, service.timetable(job.timetable_id))
    diagnosis = Findings.model_validate(job.findings).diagnosis
    if fallback and diagnosis and diagnosis.remedy:
        request = replace(request, options=request.options.model_copy(update=dict(diagnosis.remedy)))
    return StoredPlan(request, decode_paths(paths), 1 if fallback else job.revision, document)


def alternative_plan(service: Service, job_id: str, index: int) -> StoredPlan:
    with service.database.begin() as session:
        job = _found(jobs.with_request(session, job_id), JobRow, job_id)
        stored = jobs.alternative_with_plan(session, job_id, index)
    if stored is None:
        count = job.findings.get("alternative_count", 0)
        detail = f"The job has {count or 'no'} alternatives, counted from 0. GET …/alternatives lists them."
        raise ApiError(404, "not_found", detail)
    request = request_of(job, service.timetable(job.timetable_id))
    options = Alternative.model_validate(stored.document).applied_to(request.options)
    return StoredPlan(
        replace(request, options=options), decode_paths(stored.plan_paths), 1, stored.plan_document
    )


def plan_document(service: Service, job_id: str, fallback: bool = False) -> bytes:
    return _with_plan(service, job_id, fallback)[2]


def _with_plan(service: Service, job_id: str, fallback: bool) -> tuple[JobRow, bytes, bytes]:
    with service.database.begin() as session:
        job = _found(jobs.with_plan(session, job_id, fallback), JobRow, job_id)
    paths = job.fallback_paths if fallback else job.plan_paths
    document = job.fallback_document if fallback else job.plan_document
    if paths is None or document is None:
        if fallback:
            raise ApiError(409, "no_fallback", _why_no_fallback(job))
        raise ApiError(409, "no_plan", _why_no_plan(job))
    return job, paths, document


def _why_no_plan(job: JobRow) -> str:
    if job.status in UNFINISHED:
        return f"The job is {job.status} and has no plan yet. Wait for it with GET /v1/jobs/{job.id}?wait=30."
    if job.findings.get("outcome") == "infeasible":
        return (
            "No plan keeps the rules that the job asked for. Its `diagnosis` says why, "
            f"/v1/jobs/{job.id}/alternatives has the ways out, and /v1/jobs/{job.id}/fallback has the plan "
            "under its remedy, if there is one."
        )
    if job.status == "done":
        return (
            "The job ended before it found a plan. Send it again with a longer `time_limit_s`, "
            f"or see /v1/jobs/{job.id}/alternatives."
        )
    return "The job was cancelled." if job.status == "cancelled" else "The job failed; its `error` says why."


def _why_no_fallback(job: JobRow) -> str:
    if job.findings.get("outcome") == "infeasible":
        return "The job found no remedy. Its `diagnosis` says why."
    return (
        f"Only an infeasible job has a fallback, and this one is {job.findings.get('outcome') or job.status}."
    )
