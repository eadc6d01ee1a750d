"""An incident's facts as a job's request, and what they mean for a plan."""

from dataclasses import replace
from typing import TypeVar, cast

from app.incidents.documents import Facts
from app.incidents.record import IncidentRecord
from app.incidents.state import Sighting
from app.jobs.documents import JobClosure
from app.railway.as_ordered import as_ordered, in_force_as_ordered
from app.railway.checker import check
from app.railway.document import YEAR_S, Document
from app.railway.notice import Notice
from app.railway.options import Blockage, Decision, Diversion, Estimate, JobOptions, Position
from app.railway.plan_in_force import PlanInForce
from app.railway.problem import Problem
from app.railway.request import Request, build_problem
from app.railway.timetable import Paths

# The ids of the facts that come from a feed begin with this, and its decisions have this note.
FROM_FEED = "feed-"
FEED_NOTE = "From the feed"
# A train that arrived this long ago, and was due as long ago, no longer bears on any plan.
STALE_S = 3600
# The first excerpt for a check reaches this far past the disruption. Few plans need the whole timetable.
_AHEAD_S = 12 * 3600

_D = TypeVar("_D", bound=Document)


def without_id(fact: Document, model: type[_D]) -> _D:
    return cast(_D, model.model_construct(**{name: getattr(fact, name) for name in model.model_fields}))


def request_now(record: IncidentRecord, **options: object) -> Request:
    """Each list of facts keeps its order and comes first, so a fault's index is that of its fact."""
    facts, now = record.state.facts, record.now
    closed = {location for closure in facts.closures for location in closure.period().locations}
    in_force = record.plan_in_force
    ordered = in_force.ordered_from or {} if in_force else {}
    sightings = {
        train: it
        for train, it in record.state.sightings.items()
        if it.stale_after > now or train in ordered or it.destination in closed
    }
    fields = {
        "now": record.time(now),
        "positions": tuple(_position(record, it, it.position) for it in sightings.values() if it.position),
        "estimates": (
            *(without_id(it, Estimate) for it in facts.estimates),
            *_not_set_out(sightings, facts, now),
        ),
        "blockages": tuple(without_id(it, Blockage) for it in facts.blockages),
        "diversions": tuple(without_id(it, Diversion) for it in facts.diversions),
        "decisions": tuple(without_id(it, Decision) for it in facts.decisions),
        "extra_trains": facts.extra_trains,
    }
    job_options = JobOptions.model_validate(record.state.options | options).model_copy(update=fields)
    closures = tuple(JobClosure(**dict(closure)) for closure in facts.closures) or _bygone_closure(record)
    return Request(
        record.source, closures, job_options, in_force and _without_the_long_past(record, in_force)
    )


def _bygone_closure(record: IncidentRecord) -> tuple[JobClosure, ...]:
    """A job needs a disruption. When the last is withdrawn, the trains that wait must still be sent on."""
    yard, now = record.state.last_withdrawn_place, record.now
    if yard is None or record.state.facts.blockages:
        return ()
    return (
        JobClosure(
            id="withdrawn", revision=1, yard=yard, start=record.time(now - 2), end=record.time(now - 1)
        ),
    )


def _position(record: IncidentRecord, sighting: Sighting, position: Position) -> Position:
    return position.model_copy(
        update={"as_of": None if sighting.unknown_delay_at else record.time(sighting.as_of)}
    )


def _not_set_out(sightings: dict[str, Sighting], facts: Facts, now: int) -> list[Estimate]:
    """A job takes an unreported train to have left on time, unless an estimate keeps it at its origin."""
    cancelled = {it.train for it in facts.decisions if it.code == "cancel" and it.id.startswith(FROM_FEED)}
    estimates = []
    for train, it in sightings.items():
        there_until = now if it.unknown_delay_at or train in cancelled else it.as_of
        if it.position is None and there_until > it.planned_departure:
            delay_s = min(there_until - it.planned_departure, YEAR_S)
            estimates.append(Estimate(train=train, location=it.origin, delay_s=delay_s))
    return estimates


def _without_the_long_past(record: IncidentRecord, plan: PlanInForce) -> PlanInForce:
    """Otherwise every train that was ever late would stay in every plan."""
    sightings, ordered = record.state.sightings, plan.ordered_from or {}
    over = {train for train, it in sightings.items() if it.stale_after <= record.now and train not in ordered}
    return replace(plan, paths={train: path for train, path in plan.paths.items() if train not in over})


def problem_and_paths(record: IncidentRecord, plan: PlanInForce | None = None) -> tuple[Problem, Paths]:
    """The present, and where the trains go if they follow a plan from now on: by default, that in force."""
    # Its orders exist already, so none of them waits to be passed on.
    request = request_now(record, notice_s=0)
    for ahead_s in (_AHEAD_S, None):
        problem = build_problem(request, ahead_s)
        ordered_from = plan.ordered_from or {} if plan else {}
        paths = as_ordered(problem, plan.paths, ordered_from) if plan else in_force_as_ordered(problem)
        if problem.covers(paths):
            break
    return problem, paths


def present_picture(record: IncidentRecord) -> tuple[Request, Paths]:
    """What a graph shows: the facts of now, and every train as the orders in force have it."""
    problem, paths = problem_and_paths(record)
    trains = problem.all_trains.trains
    manual = {train: path for train, path in problem.manual_paths.items() if path != trains[train].planned}
    return request_now(record, notice_s=0), {**paths, **manual}


def violations_in_force(record: IncidentRecord) -> list[Notice]:
    problem, paths = problem_and_paths(record)
    return [*check(problem, paths), *undone_decisions(problem, record.plan_in_force)]


def undone_decisions(problem: Problem, plan: PlanInForce | None) -> list[Notice]:
    """The checker does not see a cancelled train, nor that nobody has been told."""
    if plan is None:
        return []
    decided = (it for it in problem.options.decisions if it.code == "cancel" and it.note != FEED_NOTE)
    untold = [
        (it.train, "is to be cancelled, and has no such order")
        for it in decided
        if it.train not in plan.cancelled
    ]
    reinstated = plan.cancelled - problem.cancelled
    untold += [
        (train, "is to run after all, and has an order that cancels it") for train in sorted(reinstated)
    ]
    return [
        Notice(code="decision", message=f"{train} {what}.", trains=(train,))
        for train, what in untold
        if train
    ]
