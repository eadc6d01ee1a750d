"""What a job has planned."""

from fastapi import APIRouter, Response

from app.api import lookup
from app.api.dependencies import ServiceDep
from app.api.errors import problems
from app.api.long_poll import AFTER_WAIT
from app.api.routes.timetables import as_json
from app.railway.document import Id
from app.railway.plan_document import PlanDocument
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.schema import TimetableDocument

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[AFTER_WAIT], responses=problems(404, 409))


@router.get("/{job_id}/plan", response_model=PlanDocument)
def get_job_plan(job_id: Id, service: ServiceDep) -> Response:
    """The best plan so far, also while the job runs. It has passed the rule checker."""
    return Response(lookup.plan_document(service, job_id), media_type="application/json")


@router.get("/{job_id}/fallback", response_model=PlanDocument)
def get_job_fallback(job_id: Id, service: ServiceDep) -> Response:
    """For an infeasible job, the plan under its remedy. It does not keep the rules that the job asked for."""
    return Response(lookup.plan_document(service, job_id, fallback=True), media_type="application/json")


@router.get("/{job_id}/timetable", response_model=TimetableDocument)
def get_job_timetable(job_id: Id, service: ServiceDep) -> Response:
    """The whole rescheduled timetable, as a document that can be uploaded again."""
    plan = lookup.job_plan(service, job_id)
    return as_json(timetable_document(plan.request.running_trains(), plan.paths))
