"""From a question that names stored things to a job in the queue."""

from contextlib import nullcontext
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from pydantic import ValidationError
from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session, undefer

from app.jobs import lifecycle, queue
from app.jobs.documents import JobClosure, Question
from app.railway.clock import to_time
from app.railway.errors import Fault, InputError, faults_of
from app.railway.offsets import in_zone
from app.railway.options import TIERS
from app.railway.plan_in_force import PlanInForce
from app.railway.request import Request, build_problem, validate
from app.railway.timetable import TimetableSource
from app.store.encoding import decode_plan, encode_plan
from app.store.tables import UNFINISHED, ClosureRow, JobRow, Priority, TimetableRow, new_id
from app.store.timetable_cache import TimetableCache

# Shared locks, so that nothing is deleted between being found here and the job being stored.
_TIMETABLE = (
    select(TimetableRow.id)
    .where(TimetableRow.id == bindparam("id"))
    .with_for_update(read=True, key_share=True)
)
_CLOSURES = (
    select(ClosureRow.id, ClosureRow.revision, ClosureRow.document)
    .where(ClosureRow.id == func.any(bindparam("ids")))
    .with_for_update(read=True, key_share=True)
)


@dataclass(frozen=True)
class JobOrigin:
    """What a job has besides its question."""

    author: str | None
    priority: Priority
    webhook_url: str | None = None
    comparison_id: str | None = None
    leader_id: str | None = None
    incident_id: str | None = None


def timetable_source(session: Session, timetables: TimetableCache, timetable_id: str) -> TimetableSource:
    """It reads through this session, until whose end the timetable cannot be deleted."""
    if session.scalar(_TIMETABLE, {"id": timetable_id}) is None:
        raise _unknown("timetable", timetable_id, "timetable_id")
    return timetables.get(lambda: nullcontext(session), timetable_id)


def resolve(session: Session, timetables: TimetableCache, question: Question) -> Request:
    """The question with what its ids name. Its source reads through this session."""
    source = timetable_source(session, timetables, question.timetable_id)
    closures = _closures(session, question.closure_ids) + _inline_closures(question, source.zone)
    return Request(source, closures, question.options(), _plan_in_force(session, question))


def submit(session: Session, question: Question, request: Request, origin: JobOrigin) -> JobRow:
    """Store a job, unless `request` is bad input. One with a leader is queued when its leader ends."""
    return store_job(session, question, request, origin, refuse_bad_input(request))


def refuse_bad_input(request: Request) -> int:
    """Returns the request's `now`."""
    now = validate(request)
    if request.options.engine == "milp":
        _refuse_large_model(request)
    return now


def store_job(session: Session, question: Question, request: Request, origin: JobOrigin, now: int) -> JobRow:
    """As `submit`, for a request that is known to be sound."""
    in_force = request.in_force
    job = JobRow(
        id=new_id(),
        created_by=origin.author,
        timetable_id=question.timetable_id,
        timezone=request.source.zone.key,
        closure_ids=list(question.closure_ids),
        closures=[closure.model_dump(mode="json") for closure in request.closures],
        base_job_id=question.base_job_id,
        in_force=encode_plan(in_force) if in_force else None,
        in_force_since=in_force.now if in_force else None,
        options=in_zone(request.options, request.source.zone).model_dump(mode="json"),
        takes_effect_at=to_time(now),
        priority=origin.priority,
        webhook_url=origin.webhook_url,
        comparison_id=origin.comparison_id,
        leader_id=origin.leader_id,
        incident_id=origin.incident_id,
        status="queued",
        findings={"bounds": dict.fromkeys(TIERS[question.objective], 0)},
    )
    if origin.leader_id is None:
        queue.enqueue(session, job)
    session.add(job)
    session.flush()
    lifecycle.record(session, job)
    lifecycle.log_on_commit(session, "job_accepted", job_id=job.id)
    return job


def _refuse_large_model(request: Request) -> None:
    """By the solver's own estimate, which builds no model."""
    # The engine takes a second to import, which a process that gets no `milp` job need not pay.
    from app.engine.milp.model import whole_windows
    from app.engine.pipeline import first_ahead_s

    whole_windows(build_problem(request, first_ahead_s(request)))


def _unknown(kind: str, name: str, field: str) -> InputError:
    message = f"{field}: there is no {kind} {name!r}. GET /v1/{kind}s lists them."
    return InputError(Fault(code=f"unknown_{kind}", message=message, field=field))


def _closures(session: Session, ids: tuple[str, ...]) -> tuple[JobClosure, ...]:
    found = {row.id: row for row in session.execute(_CLOSURES, {"ids": list(ids)})}
    for index, name in enumerate(ids):
        field = f"closure_ids[{index}]"
        if name not in found:
            raise _unknown("closure", name, field)
        if name in ids[:index]:
            raise InputError(Fault(code="duplicate_id", message=f"{field}: it is named twice.", field=field))
    return tuple(JobClosure(id=name, revision=found[name].revision, **found[name].document) for name in ids)


def _inline_closures(question: Question, zone: ZoneInfo) -> tuple[JobClosure, ...]:
    closures, taken = [], set(question.closure_ids)
    for index, given in enumerate(question.closures):
        field, name = f"closures[{index}]", given.id or f"inline-{index}"
        if name in taken:
            message = f"{field}.id: another closure is named {name!r}."
            raise InputError(Fault(code="duplicate_id", message=message, field=f"{field}.id"))
        taken.add(name)
        fields = dict(in_zone(given, zone, field)) | {"id": name, "revision": 1}
        try:
            closures.append(JobClosure.model_validate(fields))
        except ValidationError as error:
            errors = ({**each, "loc": ("closures", index, *each["loc"])} for each in error.errors())
            raise InputError(*faults_of(errors, Question)) from None
    return tuple(closures)


def _plan_in_force(session: Session, question: Question) -> PlanInForce | None:
    def refuse(code: str, cause: str) -> InputError:
        return InputError(Fault(code=code, message=f"base_job_id: {cause}", field="base_job_id"))

    if question.base_job_id is None:
        return None
    base = session.get(JobRow, question.base_job_id, options=[undefer(JobRow.plan_paths)])
    if base is None:
        raise _unknown("job", question.base_job_id, "base_job_id")
    if base.timetable_id != question.timetable_id:
        raise refuse("base_job_of_other_timetable", f"that job plans timetable {base.timetable_id}.")
    if base.status in UNFINISHED:
        raise refuse("base_job_unfinished", "that job's plan may still change. Wait for it, or stop it.")
    if base.plan_paths is None:
        advice = "If you follow its fallback, send its remedy as a job, and replan from that one."
        raise refuse("base_job_without_plan", f"that job has no plan. {advice}")
    return decode_plan(base.plan_paths, int(base.takes_effect_at.timestamp()))
