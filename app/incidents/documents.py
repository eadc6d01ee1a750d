"""An incident as it reads back."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from app.jobs.documents import Author, JobError, ResourceId
from app.railway.closure import Closure
from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.options import Blockage, Decision, Diversion, Estimate, Position
from app.railway.orders.changes import OrderChange
from app.railway.orders.order import Order
from app.railway.plan_document import UrgentWarnings
from app.railway.result import Outcome
from app.railway.timetable_json.schema import TrainDocument
from app.store.tables import IncidentStatus

OrderState = Literal["new", "given", "changed", "withdrawn", "done"]
LogKind = Literal[
    "opened",
    "update",
    "feed",
    "lapsed",
    "checked",
    "proposal",
    "accepted",
    "invalid",
    "given",
    "comparison",
    "failed",
    "webhook_failed",
    "ended",
]


class ClosureFact(Closure):
    id: str
    revision: int


class BlockageFact(Blockage):
    id: str


class DiversionFact(Diversion):
    id: str


class DecisionFact(Decision):
    id: str


class EstimateFact(Estimate):
    id: str


class Facts(Document):
    """The facts that hold. An extra train's id is its own."""

    closures: tuple[ClosureFact, ...] = ()
    blockages: tuple[BlockageFact, ...] = ()
    diversions: tuple[DiversionFact, ...] = ()
    decisions: tuple[DecisionFact, ...] = ()
    estimates: tuple[EstimateFact, ...] = ()
    extra_trains: tuple[TrainDocument, ...] = ()


class InForce(Document):
    job_id: ResourceId
    alternative: int | None = Field(description="The index of the job's alternative, if it is one.")
    accepted_by: Author
    accepted_at: datetime
    valid: bool = Field(description="False once the facts have overtaken it.")
    violations: tuple[Notice, ...] = Field(description="What would happen if the trains kept to it.")
    far_conflicts: tuple[Notice, ...] = Field(
        (),
        description="Conflicts over half an hour ahead. If they stay, a proposal comes within 15 minutes.",
    )
    metrics: Metrics
    warnings: UrgentWarnings


class Proposal(Document):
    job_id: ResourceId = Field(description="An ordinary job, so all job routes serve it.")
    outcome: Outcome
    metrics: Metrics | None = Field(description="Null without a plan. Then accept one of its alternatives.")
    changed_orders: int
    changes: tuple[OrderChange, ...] = Field(description="Against the orders in force, the soonest first.")
    accept_by: datetime | None = Field(description="When its first changed order takes effect.")
    warnings: UrgentWarnings
    has_alternatives: bool


class IncidentSummary(Document):
    id: ResourceId
    name: str
    status: IncidentStatus
    revision: int = Field(description="Rises with each change, and is the ETag.")
    timetable_id: ResourceId
    timezone: str
    now: datetime
    clock: Literal["wall", "manual"] = Field(
        description="A manual one moves only when an update gives `now`."
    )
    closures: tuple[ClosureFact, ...]
    planning: bool = Field(description="Whether a replan is under way.")
    in_force: InForce | None
    proposal: Proposal | None
    error: JobError | None = Field(
        description="Why the last replan gave no answer. The next update tries again."
    )
    auto_accept: bool
    created_by: Author
    created_at: datetime
    ended_at: datetime | None


class Incident(Facts, IncidentSummary):
    positions: tuple[Position, ...] = Field(description="Each train's latest report.")
    options: dict[str, Any] = Field(description="The job options that differ from a job's defaults.")
    warnings: tuple[Notice, ...] = Field(description="What the feed says of trains, and the facts cannot.")
    webhook_url: str | None
    log_length: int = Field(description="The number of the last entry in the log.")


class IncidentOrder(Order):
    """An order of the plan in force, or one that it has withdrawn, and how far it has been passed on."""

    state: OrderState = Field(description="`changed` was given, but its times or tracks have since moved.")
    to_pass_on: bool = Field(description="Whether somebody must still be told of it, or of its withdrawal.")
    given_by: Author = None
    given_at: datetime | None = Field(None, description="When it, or its withdrawal, was last passed on.")
    given_as: Order | None = Field(None, description="What people were last told. Null if they know of none.")


class LogEntry(Document):
    number: int = Field(description="From 1, without gaps.")
    kind: LogKind
    at: datetime
    now: datetime = Field(description="On the incident's clock.")
    by: Author
    revision: int
    message: str
    details: dict[str, Any] = Field(
        description="The facts that were added, the orders that changed, and so on."
    )
