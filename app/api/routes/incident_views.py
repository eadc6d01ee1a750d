"""What there is to read of an incident: its plan in force, its orders, its log and its report."""

from collections.abc import AsyncIterable, Sequence
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.access import CallerDep
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, StreamEndedError, problems
from app.api.incident_access import changing, reading
from app.api.long_poll import LOOK_AGAIN_S
from app.api.pagination import Page, PaginationDep
from app.api.routes.events import LastEventId
from app.api.routes.exports import download, file_of_type
from app.api.routes.graphs import Height, SvgResponse, ViewDep, Width, WindowDep, json_response, svg_response
from app.api.routes.timetables import as_json
from app.graph.approaches import Approaches, job_approaches
from app.graph.diagram import Diagram
from app.graph.graphs import job_diagram
from app.graph.occupancy import OccupancyChart, job_occupancy
from app.graph.svg import DEFAULT_WIDTH, draw
from app.graph.view import View
from app.incidents import orders
from app.incidents.documents import IncidentOrder, InForce, LogEntry, LogKind, OrderState
from app.incidents.record import IncidentRecord
from app.incidents.report import IncidentReport, report
from app.incidents.requests import Remark
from app.incidents.sheets import orders_sheet, orders_table
from app.incidents.situation import present_picture
from app.incidents.trains import ExpectedTrain, expected_trains
from app.railway.document import Id
from app.railway.plan_document import PlanDocument
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.schema import TimetableDocument
from app.store import incidents
from app.store.database import OUTAGE
from app.store.tables import IncidentRow

router = APIRouter(prefix="/v1/incidents", tags=["incidents"], responses=problems(404))

_EVENTS_AT_ONCE = 200


class IncidentOrderPage(Page[IncidentOrder]):
    pass


class ExpectedTrainPage(Page[ExpectedTrain]):
    pass


class LogPage(Page[LogEntry]):
    pass


def _in_force(record: IncidentRecord) -> InForce:
    if record.state.in_force is None:
        raise ApiError(409, "no_plan", "No plan is in force yet. Accept the incident's `proposal` first.")
    return record.state.in_force


def _stored_plan(service: Service, incident_id: str) -> lookup.StoredPlan:
    with reading(service, incident_id) as record:
        in_force = _in_force(record)
    if in_force.alternative is None:
        return lookup.job_plan(service, in_force.job_id)
    return lookup.alternative_plan(service, in_force.job_id, in_force.alternative)


@router.get("/{incident_id}/plan", response_model=PlanDocument, responses=problems(409))
def get_incident_plan(incident_id: Id, service: ServiceDep) -> Response:
    """The plan in force, as it was accepted. The incident says whether it is still valid."""
    return Response(_stored_plan(service, incident_id).document, media_type="application/json")


@router.get("/{incident_id}/timetable", response_model=TimetableDocument, responses=problems(409))
def get_incident_timetable(incident_id: Id, service: ServiceDep) -> Response:
    """The whole timetable under the plan in force."""
    plan = _stored_plan(service, incident_id)
    return as_json(timetable_document(plan.request.running_trains(), plan.paths))


def _diagram(service: Service, incident_id: str, view: View, affected_only: bool = False) -> Diagram:
    with reading(service, incident_id) as record:
        request, paths = present_picture(record)
        diagram = job_diagram(request, paths, (), view, affected_only=affected_only)
    in_force = record.state.in_force
    state = "No plan in force" if in_force is None else "In force" if in_force.valid else "Overtaken"
    return diagram.model_copy(update={"title": f"{state} · {record.state.name}"})


@router.get("/{incident_id}/graph.svg", response_class=SvgResponse)
def get_incident_graph(
    incident_id: Id, service: ServiceDep, view: ViewDep, width: Width = DEFAULT_WIDTH, height: Height = None
) -> Response:
    """Where the trains are, and where they go under the orders in force. Without a plan, their forecast."""
    return svg_response(draw(_diagram(service, incident_id, view), width, height))


@router.get("/{incident_id}/graph", response_model=Diagram)
def get_incident_diagram(
    incident_id: Id,
    service: ServiceDep,
    view: ViewDep,
    affected_only: Annotated[
        bool, Query(description="Only trains that are off their plan, reported or interrupted.")
    ] = False,
) -> Response:
    """What `graph.svg` draws, as data."""
    return json_response(_diagram(service, incident_id, view, affected_only))


@router.get("/{incident_id}/occupancy", response_model=OccupancyChart)
def get_incident_occupancy(incident_id: Id, location: Id, service: ServiceDep, window: WindowDep) -> Response:
    """Which train is on which track of a station under the orders in force."""
    with reading(service, incident_id) as record:
        return json_response(job_occupancy(*present_picture(record), location, window))


@router.get("/{incident_id}/approaches", response_model=Approaches)
def get_incident_approaches(incident_id: Id, service: ServiceDep) -> Response:
    """The lines into the closed yard, and who stands on which of their sidings under the orders in force."""
    with reading(service, incident_id) as record:
        return json_response(job_approaches(*present_picture(record)))


@router.get("/{incident_id}/trains")
def list_incident_trains(
    incident_id: Id,
    service: ServiceDep,
    pagination: PaginationDep,
    train: Annotated[Id | None, Query(description="Only this one, which may be any train.")] = None,
) -> ExpectedTrainPage:
    """The trains that are interrupted or off their plan, with each call as expected and as planned."""
    with reading(service, incident_id) as record:
        return ExpectedTrainPage.of_sequence(expected_trains(record, train), pagination)


ChosenOrders = tuple[IncidentRecord, list[IncidentOrder]]


def _chosen_orders(
    incident_id: Id,
    service: ServiceDep,
    location: Annotated[Id | None, Query(description="Those that a signaller there has a hand in.")] = None,
    train: Annotated[Id | None, Query()] = None,
    state: Annotated[list[OrderState] | None, Query(description="Repeat it for several.")] = None,
) -> ChosenOrders:
    with reading(service, incident_id) as record:
        _in_force(record)
        return record, orders.chosen_orders(record, location, train, state or ())


OrdersDep = Annotated[ChosenOrders, Depends(_chosen_orders)]


@router.get("/{incident_id}/orders", responses=problems(409))
def list_incident_orders(chosen: OrdersDep, pagination: PaginationDep) -> IncidentOrderPage:
    """The orders in force in time order, with those that are withdrawn or done."""
    return IncidentOrderPage.of_sequence(chosen[1], pagination)


@router.get("/{incident_id}/orders.txt", **file_of_type("text/plain", 409))
def get_incident_orders_text(chosen: OrdersDep) -> Response:
    """The same for printing, with what is still to be passed on marked."""
    return Response(orders_sheet(*chosen), media_type="text/plain")


@router.get("/{incident_id}/orders.csv", **file_of_type("text/csv", 409))
def get_incident_orders_csv(chosen: OrdersDep) -> Response:
    """The same, one a row."""
    return download(orders_table(chosen[1]), "text/csv", "orders.csv")


@router.post("/{incident_id}/orders/{order_id}/given", responses=problems(409))
def mark_order_given(
    incident_id: Id, order_id: Id, service: ServiceDep, caller: CallerDep, remark: Remark | None = None
) -> IncidentOrder:
    """Record who passed an order on, or its withdrawal, and when. Doing so again changes nothing."""
    with changing(service, incident_id, caller.name) as record:
        return orders.mark_given(record, order_id, remark.note if remark else None)


@router.get("/{incident_id}/report")
def get_incident_report(incident_id: Id, service: ServiceDep) -> IncidentReport:
    """What the incident has cost so far, train by train, and every decision."""
    with reading(service, incident_id) as record:
        return report(record)


@router.get("/{incident_id}/log")
def list_incident_log(
    incident_id: Id,
    service: ServiceDep,
    pagination: PaginationDep,
    kind: Annotated[list[LogKind] | None, Query(description="Repeat it for several.")] = None,
) -> LogPage:
    """Everything that has happened, oldest first. A `cursor` is the number of the last entry you have."""
    entries, _ = _log(service, incident_id, pagination.cursor or 0, pagination.limit + 1, kind or ())
    page = entries[: pagination.limit]
    return LogPage(items=page, next_cursor=str(page[-1].number) if len(entries) > len(page) else None)


def _log(
    service: Service, incident_id: str, after: int, limit: int, kinds: Sequence[str] = ()
) -> tuple[list[LogEntry], bool]:
    with service.database.begin() as session:
        # In this order, an incident that is seen to have ended has all its entries read.
        ended = lookup.row(session, IncidentRow, incident_id).status == "ended"
        rows = incidents.log(session, incident_id, min(after, 2**31 - 1), limit, kinds)
    return [LogEntry.model_validate(row.document) for row in rows], ended


def _with_more_to_tell(incident_id: Id, service: ServiceDep, after: LastEventId = 0) -> str:
    entries, ended = _log(service, incident_id, after, 1)
    if ended and not entries:
        raise StreamEndedError
    return incident_id


@router.get(
    "/{incident_id}/events",
    response_class=EventSourceResponse,
    responses={204: {"description": "The incident has ended, and the client has had every event."}},
)
async def stream_incident_events(
    incident_id: Annotated[str, Depends(_with_more_to_tell)], service: ServiceDep, after: LastEventId = 0
) -> AsyncIterable[ServerSentEvent]:
    """The log as server-sent events, until the incident ends. Each is a LogEntry, named by its kind."""
    with service.listener.subscribe(incident_id) as news, suppress(ApiError, *OUTAGE):
        while True:
            entries, ended = await run_in_threadpool(_log, service, incident_id, after, _EVENTS_AT_ONCE)
            for entry in entries:
                after = entry.number
                yield ServerSentEvent(event=entry.kind, id=str(after), data=entry)
            if len(entries) == _EVENTS_AT_ONCE:
                continue
            if ended or service.closing:
                return
            await news.changed(LOOK_AGAIN_S)
