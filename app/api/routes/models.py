"""A job as the paper's MILP, for another solver."""

from typing import Annotated, Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from pydantic import Field

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import problems
from app.jobs.model_export import model_file
from app.railway.document import YEAR_S, Id

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=problems(404, 422))

# One export at a time. Those that wait hold neither a thread nor a timetable.
_TURN = CapacityLimiter(1)

Settled = Annotated[
    list[Annotated[int, Field(ge=0, le=10**15)]] | None,
    Query(
        max_length=10,
        description="The values of the objective's first tiers, in order. "
        "The model holds each to its value, and minimises the next.",
    ),
]
Ahead = Annotated[
    int | None,
    Query(
        ge=0,
        le=YEAR_S,
        description="Leave out the trains that set out this long after the disruption, or later. "
        "By default none is left out.",
    ),
]


@router.get("/{job_id}/model.mps", response_class=PlainTextResponse)
async def get_job_model_mps(
    job_id: Id, service: ServiceDep, settled: Settled = None, ahead_s: Ahead = None
) -> Response:
    """The job's MILP in free MPS format, whatever its engine and its status."""
    return await _exported(service, job_id, "mps", settled or [], ahead_s)


@router.get("/{job_id}/model.lp", response_class=PlainTextResponse)
async def get_job_model_lp(
    job_id: Id, service: ServiceDep, settled: Settled = None, ahead_s: Ahead = None
) -> Response:
    """The job's MILP in CPLEX LP format, whatever its engine and its status."""
    return await _exported(service, job_id, "lp", settled or [], ahead_s)


async def _exported(
    service: Service, job_id: str, file_format: Literal["mps", "lp"], settled: list[int], ahead_s: int | None
) -> Response:
    content = await to_thread.run_sync(
        lambda: model_file(lookup.job_request(service, job_id), file_format, settled, ahead_s), limiter=_TURN
    )
    return PlainTextResponse(
        content, headers={"Content-Disposition": f'attachment; filename="model.{file_format}"'}
    )
