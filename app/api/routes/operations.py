"""Health, metrics, and who is calling."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from app.api.access import Caller, CallerDep
from app.api.dependencies import ServiceDep
from app.api.errors import ApiError, problems
from app.api.metrics import exposition
from app.railway.document import Document

router = APIRouter(tags=["operations"])


class Health(Document):
    status: Literal["ok"]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """200 while the process runs."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=problems(503))
def get_readiness(service: ServiceDep) -> Health:
    """200 when a job can be accepted, and this process's workers, if it has any, are warm."""
    service.database.ping()
    if not service.warm():
        detail = "The solver is starting, which takes a few seconds."
        raise ApiError(503, "warming_up", detail, headers={"Retry-After": "1"})
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: ServiceDep) -> Response:
    """Metrics for Prometheus."""
    with service.database.begin() as session:
        return Response(
            exposition(session, service.settings), media_type="text/plain; version=0.0.4; charset=utf-8"
        )


@router.get("/v1/me")
async def get_caller(caller: CallerDep) -> Caller:
    """The name and role of the key that was sent."""
    return caller
