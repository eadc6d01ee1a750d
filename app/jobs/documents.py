"""A job as it is asked for and as it reads back."""

from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from app.railway.closure import Closure, ClosureFields
from app.railway.document import Document, Id
from app.railway.errors import Fault
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.offsets import in_zone
from app.railway.options import JobOptions, Tier
from app.railway.plan_document import UrgentWarnings
from app.railway.result import Diagnosis, ModelSize, Outcome
from app.railway.timetable_json.schema import Time
from app.store.tables import JobRow, JobStatus, Priority

EXAMPLE_ID = "5b0c7a52-4c0e-4d0b-9a55-0e6f1d3c8a21"

ResourceId = Annotated[Id, Field(examples=[EXAMPLE_ID])]
Author = Annotated[str | None, Field(description="The name of the API key; null if keys were not in use.")]
JobPriority = Annotated[
    Priority, Field(description="A `study` waits for every `live` job, and gives up its worker to one.")
]


class InlineClosure(ClosureFields):
    """A closure that only this request has. A time without an offset is in the timetable's zone."""

    id: Id | None = Field(
        None, description="Your own name for it. By default `inline-0`, `inline-1` and so on."
    )
    start: Time = Field(examples=["2027-03-01T07:00:00+01:00"])
    end: Time = Field(examples=["2027-03-01T10:00:00+01:00"])


class Question(JobOptions):
    """What is to be planned."""

    timetable_id: ResourceId
    closure_ids: tuple[ResourceId, ...] = Field(
        (), max_length=100, description="At least one, unless there are `closures` or `blockages`."
    )
    closures: tuple[InlineClosure, ...] = Field(
        (), max_length=100, description="Closures that are not stored, besides those of `closure_ids`."
    )
    base_job_id: ResourceId | None = Field(
        None, description="The job whose plan is in force, to replan from."
    )
    warnings: tuple[Notice, ...] = Field(
        (), max_length=10_000, description="Ignored, so that imported positions can be sent on as they are."
    )

    def options(self) -> JobOptions:
        return JobOptions.model_construct(**{name: getattr(self, name) for name in JobOptions.model_fields})


class JobRequest(Question):
    priority: JobPriority = "live"
    webhook_url: str | None = Field(
        None,
        max_length=2000,
        description="Where to post the rescheduled timetable when the job ends. Its host must be allowed.",
    )


class JobClosure(Closure):
    """A closure as the job was given it."""

    id: str
    revision: int


class JobError(Document):
    code: str = Field(description="`invalid_input`, `solver_crashed`, `solver_overdue` or `worker_lost`.")
    message: str
    faults: tuple[Fault, ...] = ()


class Findings(Document):
    """What a job has found so far."""

    outcome: Outcome | None = Field(None, description="Set when the job is done.")
    interrupted_trains: tuple[str, ...] = Field((), description="Known from the first plan, or the end.")
    metrics: Metrics | None = Field(None, description="Those of the best plan so far.")
    warnings: UrgentWarnings = ()
    bounds: dict[Tier, int] = Field({}, description="A proven lower bound for each tier of the objective.")
    first_plan_s: float | None = Field(None, description="From a worker taking the job to its first plan.")
    solve_s: float | None = Field(None, description="From a worker taking the job to its end.")
    diagnosis: Diagnosis | None = Field(None, description="Set when the outcome is `infeasible`.")
    alternative_count: int = Field(
        0, description="How many ways out it offers so far, if it has no plan or one that blocks the line."
    )
    orders_still_work: bool | None = Field(
        None,
        description="With `min_gain_s`: whether the orders in force still work, with their times moved by "
        "less than a minute.",
    )
    keeps_orders: bool | None = Field(None, description="And whether the plan is the one that keeps them so.")
    model_size: ModelSize | None = Field(None, description="Set by the `milp` engine.")
    reproducible: bool | None = Field(
        None, description="For a deterministic job: whether its work was done before anything stopped it."
    )
    error: JobError | None = Field(None, description="Why the job failed.")


class JobState(Document):
    id: ResourceId
    status: JobStatus
    revision: int = Field(description="That of the best plan so far; 0 without one.")
    closures: tuple[JobClosure, ...]
    takes_effect_at: datetime = Field(description="The job's `now`, given or not.")
    comparison_id: str | None
    incident_id: str | None = None
    attempts: int = Field(description="How many times a worker has taken the job.")
    created_by: Author
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Job(JobRequest, Findings, JobState):
    """A job: its state, its findings, and all that it was asked."""

    closures: tuple[JobClosure, ...]  # type: ignore[assignment]
    warnings: UrgentWarnings = ()


class JobEvent(Document):
    """A job at the moment when its status changed, or it stored a better plan or an alternative."""

    job_id: str
    at: datetime
    status: JobStatus
    outcome: Outcome | None
    revision: int
    metrics: Metrics | None
    warnings: UrgentWarnings = ()
    bounds: dict[Tier, int]
    elapsed_s: float | None = Field(description="Solving time so far, where it is known.")


_COLUMNS = (*JobState.model_fields, "timetable_id", "closure_ids", "base_job_id", "priority", "webhook_url")


def job_document(row: JobRow) -> Job:
    job = Job.model_validate({name: getattr(row, name) for name in _COLUMNS} | row.options | row.findings)
    # Its times are stored as they were given, some with no offset.
    return in_zone(job, ZoneInfo(row.timezone))
