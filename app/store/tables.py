"""The tables. procrastinate's own are made by the first migration and are not described here."""

from datetime import datetime
from typing import Annotated, Any, Literal
from uuid import uuid4

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    MetaData,
    Text,
    func,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import DeclarativeBase, Mapped, column_property, mapped_column

JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]
Priority = Literal["live", "study"]
DeliveryStatus = Literal["pending", "delivered", "failed"]
IncidentStatus = Literal["open", "ended"]
UNFINISHED = ("queued", "running")

Json = dict[str, Any]
Big = Annotated[int, mapped_column(BigInteger)]
Now = Annotated[datetime, mapped_column(server_default=func.clock_timestamp())]
OfJob = Annotated[str, mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)]


def new_id() -> str:
    return str(uuid4())


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_name)s_key",
            "ix": "%(table_name)s_%(column_0_name)s_idx",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        str: Text,
        datetime: DateTime(timezone=True),
        Json: JSON(none_as_null=True),
        list[Json]: JSON,
        list[str]: ARRAY(Text),
        JobStatus: Text,
        Priority: Text,
        IncidentStatus: Text,
        DeliveryStatus: Text,
    }


class Resource(Base):
    """What the API lists. `number` orders the pages."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id, sort_order=-1)
    number: Mapped[Big] = mapped_column(Identity(), unique=True, sort_order=-1)
    created_at: Mapped[Now]
    created_by: Mapped[str | None]


class TimetableRow(Resource):
    __tablename__ = "timetables"

    name: Mapped[str]
    timezone: Mapped[str]
    first_departure: Mapped[Big]
    last_arrival: Mapped[Big]
    valid_until: Mapped[Big]
    # No train runs for longer, which turns "under way at" into a range of departures.
    longest_run_s: Mapped[Big]
    counts: Mapped[Json]
    warnings: Mapped[list[Json]]
    assumptions: Mapped[list[Json]]
    network: Mapped[Json] = mapped_column(deferred=True)


class TrainRow(Base):
    __tablename__ = "trains"
    __table_args__ = (Index("trains_span_idx", "timetable_id", "departure"),)

    timetable_id: Mapped[str] = mapped_column(
        ForeignKey("timetables.id", ondelete="CASCADE"), primary_key=True
    )
    id: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int]
    departure: Mapped[Big]
    arrival: Mapped[Big]
    body: Mapped[bytes]


class ClosureRow(Resource):
    __tablename__ = "closures"

    revision: Mapped[int]
    document: Mapped[Json]
    changed_at: Mapped[Now]
    changed_by: Mapped[str | None]


class ClosureRevisionRow(Base):
    __tablename__ = "closure_revisions"

    closure_id: Mapped[str] = mapped_column(ForeignKey("closures.id", ondelete="CASCADE"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[Json]
    changed_at: Mapped[datetime]
    changed_by: Mapped[str | None]


class IncidentRow(Resource):
    __tablename__ = "incidents"
    __table_args__ = (Index("incidents_open_idx", "status", postgresql_where=text("status = 'open'")),)

    timetable_id: Mapped[str] = mapped_column(ForeignKey("timetables.id"), index=True)
    status: Mapped[IncidentStatus]
    revision: Mapped[int]
    # An `app.incidents.state.IncidentState`. The columns after it repeat what queries need of it.
    state: Mapped[Json]
    planning_job_id: Mapped[str | None]
    # On the wall clock, when the proposal can no longer be accepted.
    expires_at: Mapped[datetime | None]
    # The jobs that retention spares even after the incident has ended.
    kept_job_ids: Mapped[list[str]]
    # The plan in force, encoded as a job's.
    in_force: Mapped[bytes | None]
    log_length: Mapped[int]


class IncidentLogRow(Base):
    __tablename__ = "incident_log"

    incident_id: Mapped[str] = mapped_column(ForeignKey("incidents.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    document: Mapped[Json]


class IncidentDeliveryRow(Base):
    """A webhook of an incident that is still to be posted."""

    __tablename__ = "incident_deliveries"

    incident_id: Mapped[str] = mapped_column(ForeignKey("incidents.id", ondelete="CASCADE"), primary_key=True)
    # That of the log entry which it tells of.
    number: Mapped[int] = mapped_column(primary_key=True)
    url: Mapped[str]
    body: Mapped[bytes]
    attempts: Mapped[int]
    due_at: Mapped[datetime]


class ComparisonRow(Resource):
    __tablename__ = "comparisons"

    # The closure whose end its jobs vary.
    closure_id: Mapped[str]


class JobRow(Resource):
    __tablename__ = "jobs"
    __table_args__ = (
        Index("jobs_unfinished_idx", "status", postgresql_where=text("finished_at IS NULL")),
        Index("jobs_closure_ids_idx", "closure_ids", postgresql_using="gin"),
    )

    timetable_id: Mapped[str] = mapped_column(ForeignKey("timetables.id"), index=True)
    timezone: Mapped[str] = column_property(
        select(TimetableRow.timezone)
        .where(TimetableRow.id == timetable_id)
        .correlate_except(TimetableRow)
        .scalar_subquery(),
        expire_on_flush=False,
    )
    closure_ids: Mapped[list[str]]
    # Copies of the closures and of the base job's plan, so that nothing later changes the question.
    closures: Mapped[list[Json]]
    in_force: Mapped[bytes | None] = mapped_column(deferred=True)
    in_force_since: Mapped[Big | None]
    base_job_id: Mapped[str | None]
    options: Mapped[Json]
    takes_effect_at: Mapped[datetime]
    priority: Mapped[Priority]
    webhook_url: Mapped[str | None]
    comparison_id: Mapped[str | None] = mapped_column(
        ForeignKey("comparisons.id", ondelete="CASCADE"), index=True
    )
    # The job of the same comparison that this one waits for, and whose plan it keeps close to.
    leader_id: Mapped[str | None]
    incident_id: Mapped[str | None] = mapped_column(
        ForeignKey("incidents.id", ondelete="CASCADE"), index=True
    )

    status: Mapped[JobStatus]
    # The queue entry of the current attempt. Each attempt has a new one, and only its holder may write.
    ticket: Mapped[Big | None]
    attempts: Mapped[int] = mapped_column(default=0)
    failures: Mapped[int] = mapped_column(default=0)
    # The solving time so far, as last stored.
    spent_s: Mapped[float] = mapped_column(default=0.0)
    # Known before the job ends, which it does only after its alternatives and its diagnosis.
    proven_infeasible: Mapped[bool] = mapped_column(default=False, server_default=text("false"))
    stop_requested: Mapped[bool] = mapped_column(default=False)
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None] = mapped_column(index=True)

    revision: Mapped[int] = mapped_column(default=0)
    # The fields of `app.jobs.documents.Findings`.
    findings: Mapped[Json]
    plan_paths: Mapped[bytes | None] = mapped_column(deferred=True)
    plan_document: Mapped[bytes | None] = mapped_column(deferred=True)
    fallback_paths: Mapped[bytes | None] = mapped_column(deferred=True)
    fallback_document: Mapped[bytes | None] = mapped_column(deferred=True)


class AlternativeRow(Base):
    __tablename__ = "alternatives"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[Json]
    plan_paths: Mapped[bytes] = mapped_column(deferred=True)
    plan_document: Mapped[bytes] = mapped_column(deferred=True)


class JobEventRow(Base):
    __tablename__ = "job_events"

    number: Mapped[Big] = mapped_column(Identity(), primary_key=True)
    job_id: Mapped[OfJob]
    kind: Mapped[str]
    document: Mapped[Json]


class DeliveryRow(Base):
    """One try at posting a job's webhook."""

    __tablename__ = "deliveries"
    __table_args__ = (Index("deliveries_pending_idx", "ticket", postgresql_where=text("status = 'pending'")),)

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    attempt: Mapped[int] = mapped_column(primary_key=True)
    status: Mapped[DeliveryStatus]
    ticket: Mapped[Big]
    due_at: Mapped[datetime]
    sent_at: Mapped[datetime | None]
    response_status: Mapped[int | None]
    error: Mapped[str | None]


class ReceiptRow(Base):
    """The answer that was given to a request with an Idempotency-Key."""

    __tablename__ = "receipts"

    caller: Mapped[str] = mapped_column(primary_key=True)
    path: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    created_at: Mapped[Now] = mapped_column(index=True)
    headers: Mapped[Json | None]
    body: Mapped[bytes | None]


class ApiKeyRow(Base):
    __tablename__ = "api_keys"

    name: Mapped[str] = mapped_column(primary_key=True)
    role: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[Now]
    revoked_at: Mapped[datetime | None]


class AuditRow(Resource):
    """`created_by` did `action` to what had the id `subject_id`."""

    __tablename__ = "audit"

    action: Mapped[str]
    subject_id: Mapped[str] = mapped_column(index=True)
    details: Mapped[Json]
    request_id: Mapped[str | None]


class WorkerCountRow(Base):
    """How many of a process's workers could solve when it last said so."""

    __tablename__ = "worker_counts"

    process_id: Mapped[str] = mapped_column(primary_key=True)
    workers: Mapped[int]
    seen_at: Mapped[datetime]


class TallyRow(Base):
    """A total behind /metrics. It is kept here so that every API process reports every worker's jobs."""

    __tablename__ = "tallies"

    name: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    total: Mapped[float]
