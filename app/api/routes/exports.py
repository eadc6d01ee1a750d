"""Timetables and orders as files."""

from typing import Any

from fastapi import APIRouter, Response

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import problems
from app.api.long_poll import AFTER_WAIT
from app.formats.orders import orders_csv, orders_text
from app.formats.registry import EXPORTS
from app.railway.document import Id
from app.railway.plan_document import PlanDocument
from app.railway.timetable import only_named

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], dependencies=[AFTER_WAIT], responses=problems(404, 409))


def file_of_type(media_type: str, *errors: int) -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    schema = {"type": "string"} if media_type.startswith("text/") else {"type": "string", "format": "binary"}
    return {
        "response_class": Response,
        "responses": {200: {"content": {media_type: {"schema": schema}}}, **problems(*errors)},
    }


@router.get("/{job_id}/timetable.csv", **file_of_type(EXPORTS["csv"].media_type))
def get_job_timetable_csv(job_id: Id, service: ServiceDep) -> Response:
    """The whole rescheduled timetable, one row a call. It can be imported again."""
    return _timetable(service, job_id, "csv")


@router.get("/{job_id}/timetable.xlsx", **file_of_type(EXPORTS["xlsx"].media_type))
def get_job_timetable_xlsx(job_id: Id, service: ServiceDep) -> Response:
    """The whole rescheduled timetable as a workbook. It can be imported again."""
    return _timetable(service, job_id, "xlsx")


@router.get("/{job_id}/timetable.railml", **file_of_type(EXPORTS["railml"].media_type))
def get_job_timetable_railml(job_id: Id, service: ServiceDep) -> Response:
    """The whole rescheduled timetable as railML 2.2. It can be imported again."""
    return _timetable(service, job_id, "railml")


@router.get("/{job_id}/orders.csv", **file_of_type("text/csv"))
def get_job_orders_csv(job_id: Id, service: ServiceDep) -> Response:
    """The orders of the best plan so far, one a row."""
    return _orders_csv(service, job_id, fallback=False)


@router.get("/{job_id}/orders.txt", **file_of_type("text/plain"))
def get_job_orders_text(job_id: Id, service: ServiceDep) -> Response:
    """The orders of the best plan so far, for printing."""
    return _orders_text(service, job_id, fallback=False)


@router.get("/{job_id}/fallback/orders.csv", **file_of_type("text/csv"))
def get_job_fallback_orders_csv(job_id: Id, service: ServiceDep) -> Response:
    """For an infeasible job, the orders under its remedy, one a row."""
    return _orders_csv(service, job_id, fallback=True)


@router.get("/{job_id}/fallback/orders.txt", **file_of_type("text/plain"))
def get_job_fallback_orders_text(job_id: Id, service: ServiceDep) -> Response:
    """For an infeasible job, the orders under its remedy, for printing."""
    return _orders_text(service, job_id, fallback=True)


def _timetable(service: Service, job_id: str, ending: str) -> Response:
    plan, export = lookup.job_plan(service, job_id), EXPORTS[ending]
    content = export.write(plan.request.running_trains(), plan.paths)
    return download(content, export.media_type, f"timetable.{ending}")


def _orders_csv(service: Service, job_id: str, fallback: bool) -> Response:
    plan = PlanDocument.model_validate_json(lookup.plan_document(service, job_id, fallback))
    return download(orders_csv(plan, fallback), "text/csv", "fallback.csv" if fallback else "orders.csv")


def _orders_text(service: Service, job_id: str, fallback: bool) -> Response:
    stored = lookup.job_plan(service, job_id, fallback)
    # An excerpt with no trains in it still has the timetable's name.
    head = only_named(stored.request.source, ())
    text = orders_text(PlanDocument.model_validate_json(stored.document), head.name, head.zone, fallback)
    return Response(text, media_type="text/plain")


def download(content: bytes, media_type: str, name: str) -> Response:
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media_type)
