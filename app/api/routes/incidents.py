"""Incidents: opening one, telling it the facts, accepting its proposals, and ending it."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.access import CallerDep
from app.api.admission import refuse_if_full, refuse_long_solve
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, problems
from app.api.idempotency import CreationDep, Made
from app.api.incident_access import IfMatch, PlanningWait, answer, changing, headers_of, when_planned
from app.api.long_poll import Wait, after_creation
from app.api.pagination import Page, PaginationDep
from app.api.routes.comparisons import get_comparison
from app.formats.feed import read_feed
from app.incidents import acceptance, lifecycle
from app.incidents.documents import Incident, IncidentSummary
from app.incidents.feed import take_feed
from app.incidents.record import IncidentRecord
from app.incidents.requests import (
    Acceptance,
    IncidentRequest,
    IncidentUpdate,
    OptionChanges,
    Remark,
    WhatIf,
    given_options,
)
from app.jobs.comparisons import StoredComparison, comparison_document
from app.jobs.webhook_client import allowed_url
from app.railway.clock import field_seconds
from app.railway.document import Id
from app.railway.timetable_json.schema import Time
from app.store import audit, incidents, resources
from app.store.database import Transaction
from app.store.jobs import of_comparison
from app.store.tables import IncidentRow, IncidentStatus

router = APIRouter(prefix="/v1/incidents", tags=["incidents"])

# How long an acceptance waits for the replan that may renew its proposal.
_RENEWAL_WAIT_S = 2
_FEED: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"type": "array", "items": {"type": "object", "additionalProperties": True}}
            }
        },
    }
}


class IncidentPage(Page[IncidentSummary]):
    pass


@router.post("", status_code=201, response_model=Incident)
async def open_incident(incident: IncidentRequest, creation: CreationDep, wait: PlanningWait = 0) -> Response:
    """Open an incident, which starts planning at once."""
    service = creation.service
    _refuse_long_solve(service, incident)
    if incident.webhook_url is not None:
        allowed_url(incident.webhook_url, service.settings)

    def change(session: Transaction) -> IncidentRecord:
        return lifecycle.open_incident(session, service.timetables, incident, creation.author)

    return await answer(creation, 201, wait, change)


@router.get("")
def list_incidents(
    service: ServiceDep,
    pagination: PaginationDep,
    status: IncidentStatus | None = None,
    timetable_id: Annotated[Id | None, Query()] = None,
) -> IncidentPage:
    """The incidents, newest first."""
    with service.database.begin() as session:
        page = incidents.page(session, pagination, status=status, timetable_id=timetable_id)
        return IncidentPage.of_rows(
            page, lambda row: IncidentRecord(session, service.timetables, row).summary()
        )


@router.get("/{incident_id}", response_model=Incident, responses=problems(404))
async def get_incident(incident_id: Id, service: ServiceDep, wait: PlanningWait = 0) -> Response:
    """The incident, as soon as planning for its present facts has ended or the wait has."""
    incident = await when_planned(service, incident_id, wait)
    return Response(incident.model_dump_json(), 200, headers_of(incident), "application/json")


@router.post("/{incident_id}/updates", response_model=Incident, responses=problems(404, 409, 412))
async def update_incident(
    incident_id: Id,
    update: IncidentUpdate,
    creation: CreationDep,
    wait: PlanningWait = 0,
    if_match: IfMatch = None,
) -> Response:
    """Add facts, all or none. The incident replans if they call for it."""
    if update.options is not None:
        _refuse_long_solve(creation.service, update.options)

    def change(_: Transaction) -> IncidentRecord:
        with changing(creation.service, incident_id, creation.author, if_match) as record:
            lifecycle.update(record, update)
        return record

    return await answer(creation, 200, wait, change)


@router.post(
    "/{incident_id}/feed", response_model=Incident, responses=problems(404, 409), openapi_extra=_FEED
)
async def feed_incident(
    incident_id: Id,
    request: Request,
    creation: CreationDep,
    wait: PlanningWait = 0,
    now: Annotated[
        Time | None, Query(description="As in an update. Later actual times are left out.")
    ] = None,
) -> Response:
    """Add facts from Digitraffic's train JSON, as it comes. A bad record is skipped and logged."""
    feed = await run_in_threadpool(read_feed, request.state.body)

    def change(_: Transaction) -> IncidentRecord:
        with changing(creation.service, incident_id, creation.author) as record:
            take_feed(record, feed, field_seconds(now, record.source.zone, "now") if now else None)
        return record

    return await answer(creation, 200, wait, change)


@router.post("/{incident_id}/accept", response_model=Incident, responses=problems(404, 409, 412))
async def accept_proposal(
    incident_id: Id,
    accepted: Acceptance,
    creation: CreationDep,
    wait: PlanningWait = 0,
    if_match: IfMatch = None,
) -> Response:
    """Put a proposal, or one of its alternatives, in force. It is first checked against the newest facts."""
    service = creation.service

    def change(_: Transaction) -> IncidentRecord:
        with changing(service, incident_id, creation.author, if_match) as record:
            acceptance.accept(record, accepted)
        return record

    def renew() -> None:
        with changing(service, incident_id, creation.author) as record:
            acceptance.renew(record, accepted.job_id)

    try:
        return await answer(creation, 200, wait, change)
    except ApiError as error:
        if not (isinstance(error.__cause__, acceptance.StaleProposalError) and error.__cause__.replan):
            raise
        await run_in_threadpool(renew)
        if accepted.alternative is not None or not error.__cause__.may_be_renewed:
            raise
    # The newest reports may only have moved it by some seconds.
    await when_planned(service, incident_id, _RENEWAL_WAIT_S)
    return await answer(creation, 200, wait, change)


@router.post(
    "/{incident_id}/comparisons",
    status_code=202,
    response_model=StoredComparison,
    responses=problems(404, 409),
)
async def compare_reopenings(
    incident_id: Id, what_if: WhatIf, creation: CreationDep, wait: Wait = 0
) -> Response:
    """Plan for other reopening times on the incident's facts. These plans never become the proposal."""
    service = creation.service
    refuse_long_solve(service.settings, what_if.time_limit_s or 0)

    def make(session: Transaction) -> Made:
        refuse_if_full(session, service.settings, "live", len(what_if.reopenings))
        with changing(service, incident_id, creation.author) as record:
            row = lifecycle.compare(record, what_if)
        jobs = of_comparison(session, row.id, with_plans=True)
        return comparison_document(row, jobs, record.source), {"Location": f"/v1/comparisons/{row.id}"}

    response = await run_in_threadpool(creation.respond, 202, make)
    read = partial(get_comparison, service=service, wait=wait)
    return await after_creation(response, read) if wait else response


@router.post("/{incident_id}/end", response_model=Incident, responses=problems(404, 412))
async def end_incident(
    incident_id: Id, creation: CreationDep, remark: Remark | None = None, if_match: IfMatch = None
) -> Response:
    """End the incident. It can then be read, but no longer changed."""

    def change(_: Transaction) -> IncidentRecord:
        with changing(creation.service, incident_id, creation.author, if_match) as record:
            lifecycle.end(record, remark.note if remark else None)
        return record

    return await answer(creation, 200, 0, change)


@router.delete("/{incident_id}", status_code=204, responses=problems(404, 409))
def delete_incident(incident_id: Id, service: ServiceDep, caller: CallerDep) -> None:
    """Delete an incident that has ended, with its log, its jobs and its what-ifs."""
    with service.database.begin() as session:
        row = lookup.row(session, IncidentRow, incident_id, lock=True)
        if row.status == "open":
            raise ApiError(409, "incident_open", "The incident is open. End it first.")
        audit.record(session, caller.name, "incident.delete", row.id, name=row.state["name"])
        incidents.delete_what_ifs(session, row.id)
        resources.delete(session, row)


def _refuse_long_solve(service: Service, options: OptionChanges) -> None:
    refuse_long_solve(service.settings, given_options(options).get("time_limit_s") or 0)
