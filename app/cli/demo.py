"""`serve --demo`: the demo is an incident like any other, whose first proposal waits to be accepted."""

import asyncio
import textwrap

import typer

from app.api import lookup
from app.api.dependencies import Service
from app.api.incident_access import when_planned
from app.cli.incident.text import state_line
from app.examples.demo import demo_closure, demo_timetable
from app.incidents.documents import Incident
from app.incidents.lifecycle import open_incident
from app.incidents.requests import IncidentRequest
from app.railway.conflicts import conflicts
from app.railway.plan_document import PlanDocument
from app.railway.timetable_json.parse import read_timetable
from app.store import incidents, resources, timetables
from app.store.database import Transaction
from app.store.resources import PageRequest
from app.store.tables import TimetableRow
from app.store.timetables import Upload

# No API key can have this name.
_AUTHOR = "(demo)"
# Known in advance, so that a first plan takes one request.
_TIMETABLE_ID = "demo"


async def show_demo(service: Service, address: str) -> None:
    incident_id = await asyncio.to_thread(_open, service)
    if not service.settings.workers:
        typer.echo("The demo waits for a worker: start one with `yardhold worker`.")
    incident = await when_planned(service, incident_id, float("inf"))
    if (proposal := incident.proposal) and proposal.metrics:
        document = await asyncio.to_thread(lookup.plan_document, service, proposal.job_id)
        _print_orders(incident, PlanDocument.model_validate_json(document))
    typer.echo(f"{state_line(incident.model_dump(mode='json'))} {address}/v1/incidents/{incident_id}")


def _open(service: Service) -> str:
    """One that an earlier start left open goes on."""
    with service.database.begin() as session:
        _store_timetable(session)
        if rows := incidents.page(session, PageRequest(1, None), created_by=_AUTHOR, status="open").rows:
            return rows[0].id
        fields = {
            "timetable_id": _TIMETABLE_ID,
            "name": "Demo",
            "closures": [demo_closure().model_dump(mode="json")],
        }
        return open_incident(
            session, service.timetables, IncidentRequest.model_validate(fields), _AUTHOR
        ).row.id


def _store_timetable(session: Transaction) -> None:
    if resources.find(session, TimetableRow, _TIMETABLE_ID) is None:
        reading = read_timetable(demo_timetable())
        upload = Upload.of(reading.timetable, len(conflicts(reading.timetable)), reading.warnings, ())
        upload.row.id = _TIMETABLE_ID
        # Release 0.1 stored it under a random id, and its scripts look for the only timetable by this author.
        upload.store(session, None if timetables.one_by(session, _AUTHOR) else _AUTHOR)


def _print_orders(incident: Incident, plan: PlanDocument) -> None:
    closed = (f"yard {it.yard} is closed from {it.start:%H:%M} to {it.end:%H:%M}" for it in incident.closures)
    typer.echo(
        f"\nDemo: {' and '.join(closed) or 'no yard is closed'}, "
        f"which interrupts {len(plan.interrupted_trains)} trains. Dispatch orders:\n"
    )
    for order in plan.orders:
        typer.secho(f"  {order.message}", bold=True)
        for reason in order.reasons:
            typer.echo(textwrap.indent(reason.message, "      "))
    typer.echo()
