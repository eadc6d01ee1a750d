"""Asking for a plan on the newest facts, so that a burst of updates gives one replan."""

import time

from app.incidents.record import IncidentRecord
from app.incidents.situation import request_now
from app.incidents.state import PlanningRun
from app.jobs import lifecycle
from app.jobs.documents import Question
from app.jobs.submission import JobOrigin, store_job
from app.railway.request import Request
from app.store import resources
from app.store.tables import UNFINISHED, JobRow

# The author of what the service does by itself. No API key can have this name.
SERVICE = "(yardhold)"
# Unless the incident sets its own limits, the search ends this soon after its first plan: people are waiting.
_IMPROVE_S = 0.5
# Reports come every minute, and their replans start from a plan that was searched for before.
_IMPROVE_ON_REPORTS_S = 0.2
# Once an update has waited this long, reports let the running job finish. Otherwise a steady stream of them
# would never get an answer.
_STARVING_S = 0.5


def replan(record: IncidentRecord, *, new_question: bool) -> None:
    """Plan on the facts, of which none may have lapsed.

    `new_question` says that more has changed than reports and the clock.
    """
    state = record.state
    state.asked += 1
    state.question += new_question
    state.error = None
    waiting_since = state.run.waiting_since if state.run else time.time()
    if state.run is not None:
        job = resources.find(record.session, JobRow, state.run.job_id, lock=True)
        has_begun = job is not None and job.attempts > 0
        if has_begun and not new_question and time.time() - waiting_since > _STARVING_S:
            return
        abandon(record)
    submit_run(record, waiting_since)


def submit_run(record: IncidentRecord, waiting_since: float) -> None:
    state = record.state
    stop_offered(record)
    on_reports = state.in_force is not None and state.question == state.answered_question
    improve_s = _IMPROVE_ON_REPORTS_S if on_reports else _IMPROVE_S
    limits = {} if state.options.keys() & {"time_limit_s", "improve_s"} else {"improve_s": improve_s}
    request = request_now(record, **limits)
    origin = JobOrigin(record.author or SERVICE, "live", incident_id=record.row.id)
    job = store_job(record.session, question_of(record, request), request, origin, record.now)
    state.run = PlanningRun(
        job_id=job.id, answers=state.asked, question=state.question, waiting_since=waiting_since
    )


def question_of(record: IncidentRecord, request: Request) -> Question:
    in_force = record.state.in_force
    return Question.model_construct(
        **dict(request.options),
        timetable_id=record.row.timetable_id,
        closure_ids=tuple(closure.id for closure in record.state.facts.closures),
        base_job_id=in_force.job_id if in_force else None,
    )


def abandon(record: IncidentRecord) -> None:
    """End the job that is under way. One that no worker has taken leaves no trace."""
    run, record.state.run = record.state.run, None
    job = resources.find(record.session, JobRow, run.job_id, lock=True) if run else None
    if job is not None:
        lifecycle.cancel(record.session, job)
        if not job.attempts:
            record.session.flush()
            resources.delete(record.session, job)


def stop_offered(record: IncidentRecord) -> None:
    """The proposal's job may still be looking for more alternatives. It keeps those that it has."""
    proposal = record.state.proposal
    record.state.proposal_is_running = False
    job = resources.find(record.session, JobRow, proposal.job_id, lock=True) if proposal else None
    if job is not None and job.status in UNFINISHED:
        lifecycle.end_with_best_plan(record.session, job)
