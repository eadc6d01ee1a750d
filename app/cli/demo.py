"""`serve --demo`: the demo goes through the store and the queue like any other job."""

import asyncio
import textwrap

import typer

from app.api import lookup
from app.api.dependencies import Service
from app.api.long_poll import job_when_ended
from app.examples.demo import demo_closure, demo_timetable
from app.jobs.documents import Job, Question
from app.jobs.submission import JobOrigin, resolve, submit
from app.railway.conflicts import conflicts
from app.railway.plan_document import PlanDocument
from app.railway.timetable_json.parse import read_timetable
from app.store import closures, timetables
from app.store.database import Transaction
from app.store.timetables import Upload

# No API key can have this name.
_AUTHOR = "(demo)"


async def show_demo(service: Service, address: str) -> None:
    job_id = await asyncio.to_thread(_submit, service)
    if not service.warm():
        typer.echo("Warming up the solver. The first time after installation, this takes about a minute.")
    if not service.settings.workers:
        typer.echo("The demo waits for a worker: start one with `yardhold worker`.")
    job = await job_when_ended(service, job_id, float("inf"))
    if job.revision:
        document = await asyncio.to_thread(lookup.plan_document, service, job_id)
        _print_orders(job, PlanDocument.model_validate_json(document))
    typer.echo(f"The job is {job.outcome or job.status}: {address}/v1/jobs/{job_id}")


def _submit(service: Service) -> str:
    with service.database.begin() as session:
        question = Question(timetable_id=_timetable_id(session), closure_ids=(_closure_id(session),))
        return submit(
            session, question, resolve(session, service.timetables, question), JobOrigin(_AUTHOR, "live")
        ).id


def _timetable_id(session: Transaction) -> str:
    if stored := timetables.one_by(session, _AUTHOR):
        return stored
    reading = read_timetable(demo_timetable())
    upload = Upload.of(reading.timetable, len(conflicts(reading.timetable)), reading.warnings, ())
    return upload.store(session, _AUTHOR).id


def _closure_id(session: Transaction) -> str:
    untouched = closures.unrevised_by(session, _AUTHOR)
    return untouched or closures.add(session, demo_closure(), _AUTHOR).id


def _print_orders(job: Job, plan: PlanDocument) -> None:
    closure = job.closures[0]
    typer.echo(
        f"\nDemo: yard {closure.yard} is closed from {closure.start:%H:%M} to {closure.end:%H:%M}, "
        f"which interrupts {len(plan.interrupted_trains)} trains. Dispatch orders:\n"
    )
    for order in plan.orders:
        typer.secho(f"  {order.message}", bold=True)
        for reason in order.reasons:
            typer.echo(textwrap.indent(reason.message, "      "))
    typer.echo()
