"""A job's ways out, when it has no plan or one that blocks the line."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from app.api import lookup
from app.api.dependencies import ServiceDep
from app.api.errors import problems
from app.api.long_poll import AFTER_WAIT
from app.api.pagination import Page, PaginationDep
from app.railway.document import Id
from app.railway.plan_document import PlanDocument
from app.railway.result import Alternative
from app.store import jobs
from app.store.tables import JobRow

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[AFTER_WAIT], responses=problems(404))


class AlternativePage(Page[Alternative]):
    pass


@router.get("/{job_id}/alternatives")
def list_job_alternatives(job_id: Id, service: ServiceDep, pagination: PaginationDep) -> AlternativePage:
    """The ways out, the mildest first. The list grows while the job runs, and is empty if none is needed."""
    with service.database.begin() as session:
        lookup.row(session, JobRow, job_id)
        rows = jobs.alternatives(session, job_id)
    return AlternativePage.of_sequence([Alternative.model_validate(row.document) for row in rows], pagination)


@router.get("/{job_id}/alternatives/{index}/plan", response_model=PlanDocument)
def get_job_alternative_plan(
    job_id: Id, index: Annotated[int, Path(ge=0, le=1000, description="Counted from 0.")], service: ServiceDep
) -> Response:
    """A plan under the alternative's options. It has passed the rule checker."""
    return Response(lookup.alternative_plan(service, job_id, index).document, media_type="application/json")
