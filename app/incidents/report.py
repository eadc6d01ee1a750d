"""What an incident has cost, and what was decided: for the next shift, and for the inquiry."""

from datetime import datetime

from pydantic import Field

from app.incidents import orders
from app.incidents.documents import IncidentOrder, IncidentSummary, LogEntry, LogKind
from app.incidents.record import IncidentRecord
from app.incidents.situation import problem_and_paths
from app.railway.document import Document
from app.railway.problem import Problem
from app.railway.timetable import Paths, Train, only_named
from app.store import incidents

_DECIDING: tuple[LogKind, ...] = ("opened", "update", "lapsed", "accepted", "invalid", "failed", "ended")
_ROUTINE = {"positions"}


class TrainCost(Document):
    train: str
    destination: str = Field(description="As planned.")
    ends_at: str | None = Field(description="Null if it is cancelled.")
    planned_arrival: datetime
    arrival: datetime | None
    arrived: bool
    reported: bool = Field(
        description="Whether the arrival was reported. Otherwise it follows from the orders."
    )
    delay_s: int = Field(description="Against the timetable, whatever the cause.")
    orders: int = Field(description="How many it got, apart from expected arrivals.")


class IncidentReport(Document):
    incident: IncidentSummary
    total_delay_s: int
    trains: tuple[TrainCost, ...] = Field(
        description="Each that was interrupted or got an order, the latest first."
    )
    orders: tuple[IncidentOrder, ...]
    decisions: tuple[LogEntry, ...] = Field(
        description="The log's entries for each fact, decision and plan, without the routine of reports."
    )


def report(record: IncidentRecord) -> IncidentReport:
    problem, paths = problem_and_paths(record)
    given = orders.present_orders(record)
    concerned = {*(order.train for order in given), *problem.interrupted, *problem.manual_paths}
    known = {**only_named(record.source, concerned).trains, **problem.all_trains.trains}
    costs = [
        _cost(record, problem, {**paths, **problem.manual_paths}, known[it], given)
        for it in concerned
        if it in known
    ]
    entries = (
        LogEntry.model_validate(row.document)
        for row in incidents.log(record.session, record.row.id, 0, None, _DECIDING)
    )
    return IncidentReport(
        incident=record.summary(),
        total_delay_s=sum(cost.delay_s for cost in costs),
        trains=tuple(sorted(costs, key=lambda cost: (-cost.delay_s, cost.train))),
        orders=tuple(given),
        decisions=tuple(it for it in entries if it.kind != "update" or it.details.keys() - _ROUTINE),
    )


def _cost(
    record: IncidentRecord, problem: Problem, paths: Paths, train: Train, given: list[IncidentOrder]
) -> TrainCost:
    path, planned = paths.get(train.id, train.planned), train.planned
    runs = train.id not in problem.cancelled
    seen = record.state.sightings.get(train.id)
    reported = seen is not None and seen.event == len(path.times) - 1
    counted = (it for it in given if it.train == train.id and it.code != "new_arrival")
    return TrainCost(
        train=train.id,
        destination=planned.route[-1],
        ends_at=path.route[-1] if runs else None,
        planned_arrival=record.time(planned.times[-1]),
        arrival=record.time(path.times[-1]) if runs else None,
        arrived=runs and (reported or path.times[-1] < record.now),
        reported=reported,
        delay_s=max(0, path.times[-1] - planned.times[-1]) if runs else 0,
        orders=sum(it.state != "withdrawn" or it.given_at is not None for it in counted),
    )
