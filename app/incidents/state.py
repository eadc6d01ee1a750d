"""All that is remembered of an incident. It is stored as JSON: add fields with defaults, and change none."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from app.incidents.documents import Facts, IncidentOrder, InForce, Proposal
from app.jobs.documents import JobError
from app.railway.options import Position


class Sighting(BaseModel):
    """Where a train was last known to be."""

    # None for a train that has not set out.
    position: Position | None
    # The index of that event on its route; -1 without one.
    event: int
    as_of: int
    origin: str
    destination: str
    planned_departure: int
    # After this it has long arrived, and the timetable tells as much.
    stale_after: int
    # That of the feed's record. None for a report by hand.
    version: int | None = None
    # Where it waits for nobody knows how long. Until the next report, it is not taken to move.
    unknown_delay_at: str | None = None


class PlanningRun(BaseModel):
    """The job that is under way."""

    job_id: str
    # The values of `asked` and `question` when it was submitted.
    answers: int
    question: int
    # On the wall clock, since when an update has been waiting for an answer.
    waiting_since: float


class OfferedJob(BaseModel):
    """A job that has been the proposal."""

    job_id: str
    answers: int
    accept_by: datetime | None
    # Whether it asks the same as the present proposal, within a minute.
    same_as_latest: bool = True
    # Whether reports alone called for it.
    on_reports: bool = False


class IncidentState(BaseModel):
    name: str
    clock: Literal["wall", "manual"]
    # Of a manual clock, or of an incident that has ended.
    now: int
    auto_accept: bool = False
    webhook_url: str | None = None
    ended_at: datetime | None = None

    options: dict[str, Any] = {}
    facts: Facts = Facts()
    fact_count: int = 0
    last_withdrawn_place: str | None = None
    sightings: dict[str, Sighting] = {}

    # How many replans have been asked for, and up to which of them an answer has come.
    asked: int = 0
    answered: int = 0
    # Rises with each change but a report or the passing of time. Proposals do not outlive it.
    question: int = 0
    answered_question: int = 0
    run: PlanningRun | None = None
    error: JobError | None = None
    # The last job that called for nothing. The one before it is deleted.
    quiet_job_id: str | None = None

    proposal: Proposal | None = None
    # Whether its job is still looking for more alternatives, or for a plan.
    proposal_is_running: bool = False
    # The proposal's job, last, and those before it that answered the same question.
    offered: list[OfferedJob] = []
    in_force: InForce | None = None
    in_force_since: int = 0
    # Until then, reports do not change the plan again for conflicts that are far ahead.
    calm_until: int = 0
    orders: list[IncidentOrder] = []
