"""Reading, changing and waiting for an incident, as its routes do."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Header, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.dependencies import Service
from app.api.errors import ApiError
from app.api.idempotency import Creation, Made
from app.api.long_poll import LOOK_AGAIN_S
from app.incidents.documents import Incident
from app.incidents.record import IncidentError, IncidentRecord
from app.store import incidents
from app.store.database import OUTAGE, Transaction
from app.store.tables import IncidentRow

PlanningWait = Annotated[
    float,
    Query(
        ge=0, le=3600, allow_inf_nan=False, description="Wait up to this many seconds for planning to end."
    ),
]
IfMatch = Annotated[
    str | None,
    Header(alias="If-Match", description="Only if the incident still has this ETag.", examples=['"7"']),
]


@contextmanager
def reading(service: Service, incident_id: str) -> Iterator[IncidentRecord]:
    with service.database.begin() as session:
        yield IncidentRecord(session, service.timetables, lookup.row(session, IncidentRow, incident_id))


@contextmanager
def changing(
    service: Service, incident_id: str, author: str | None, if_match: str | None = None
) -> Iterator[IncidentRecord]:
    """The incident, locked. An error undoes all that was changed."""
    with service.database.begin() as session:
        row = incidents.locked(session, incident_id) or lookup.row(session, IncidentRow, incident_id)
        tags = {tag.strip().removeprefix("W/").strip('"') for tag in (if_match or "*").split(",")}
        if not tags & {"*", str(row.revision)}:
            detail = f"The incident is at revision {row.revision}. Read it again."
            raise ApiError(412, "stale_revision", detail)
        try:
            yield IncidentRecord(session, service.timetables, row, author)
        except IncidentError as error:
            raise ApiError(404 if error.code == "not_found" else 409, error.code, str(error)) from error


def headers_of(incident: Incident) -> dict[str, str]:
    return {"ETag": f'"{incident.revision}"'}


async def answer(
    creation: Creation, status: int, wait_s: float, change: Callable[[Transaction], IncidentRecord]
) -> Response:
    """Make a change once, and answer with the incident as soon as planning for it, or the wait, has ended."""
    changed: list[IncidentRecord] = []

    def make(session: Transaction) -> Made:
        changed.append(record := change(session))
        incident = record.document()
        location = {"Location": f"/v1/incidents/{incident.id}"} if status == 201 else {}
        return incident, headers_of(incident) | location

    response = await run_in_threadpool(creation.respond, status, make)
    if not wait_s:
        return response
    incident_id = changed[0].row.id if changed else Incident.model_validate_json(bytes(response.body)).id
    try:
        later = await when_planned(
            creation.service, incident_id, wait_s, changed[0].state.asked if changed else None
        )
    except (ApiError, *OUTAGE):
        # The change is stored, and the caller must not think otherwise.
        return response
    kept = {
        name: value for name in ("Location", "Idempotent-Replayed") if (value := response.headers.get(name))
    }
    return Response(later.model_dump_json(), status, kept | headers_of(later), "application/json")


async def when_planned(
    service: Service, incident_id: str, wait_s: float, asked: int | None = None
) -> Incident:
    """The incident, once the replan of that number is answered; by default, the last that is asked for."""
    deadline = time.monotonic() + wait_s

    def read() -> Incident | None:
        nonlocal asked
        with reading(service, incident_id) as record:
            asked = record.state.asked if asked is None else asked
            is_over = record.state.answered >= asked or time.monotonic() >= deadline or service.closing
            return record.document() if is_over else None

    with service.listener.subscribe(incident_id) as news:
        while (incident := await run_in_threadpool(read)) is None:
            await news.changed(min(deadline - time.monotonic(), LOOK_AGAIN_S))
    return incident
