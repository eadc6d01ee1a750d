"""Putting a proposal in force, if it still holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from app.incidents import facts, orders, webhooks
from app.incidents.documents import InForce
from app.incidents.record import IncidentError, IncidentRecord
from app.incidents.replanning import replan, stop_offered
from app.incidents.requests import Acceptance, NewFacts
from app.incidents.situation import problem_and_paths, undone_decisions, without_id
from app.incidents.state import OfferedJob
from app.railway.checker import check
from app.railway.errors import Fault, InputError
from app.railway.occupations import departure_from
from app.railway.options import Decision, JobOptions
from app.railway.orders.changes import OrderChange
from app.railway.plan_document import PlanOutline
from app.railway.result import Alternative
from app.store import jobs, resources
from app.store.encoding import decode_plan
from app.store.tables import JobRow

# After reports have changed the plan, conflicts that are far ahead are left alone for this long.
_CALM_S = 15 * 60


class StaleProposalError(IncidentError):
    def __init__(self, cause: str, *, replan: bool = False, may_be_renewed: bool = False) -> None:
        """`replan` says that it is the present proposal; `may_be_renewed`, that only reports are new."""
        advice = "A new one is on its way" if replan else "Read the incident again"
        super().__init__("stale_proposal", f"{cause} {advice}.")
        self.replan = replan
        self.may_be_renewed = may_be_renewed


@dataclass(frozen=True)
class Offer:
    """A job's plan, or that of one of its alternatives."""

    job: JobRow
    paths: bytes
    plan: PlanOutline
    index: int | None = None
    alternative: Alternative | None = None

    @property
    def now(self) -> int:
        return int(self.job.takes_effect_at.timestamp())


def offer_of(record: IncidentRecord, job_id: str, index: int | None) -> Offer | None:
    """None if the job has no such plan."""
    job = jobs.with_plan(record.session, job_id, fallback=False)
    if job is not None and index is not None:
        stored = jobs.alternative_with_plan(record.session, job_id, index)
        if stored is not None:
            plan, alternative = (
                PlanOutline.model_validate_json(stored.plan_document),
                Alternative.model_validate(stored.document),
            )
            return Offer(job, stored.plan_paths, plan, index, alternative)
    elif job is not None and job.plan_paths and job.plan_document:
        return Offer(job, job.plan_paths, PlanOutline.model_validate_json(job.plan_document))
    return None


def accept_by(record: IncidentRecord, offer: Offer, changes: Sequence[OrderChange]) -> datetime | None:
    """No order changes anything before the notice is up. An expected arrival is only news."""
    pressing = (
        it for it in changes if orders.code_of(it, offer.plan.orders) not in ("new_arrival", "manual")
    )
    times = [orders.takes_effect(change).timestamp() for change in pressing]
    return record.time(max(int(min(times)), offer.now + offer.job.options["notice_s"])) if times else None


def why_stale(record: IncidentRecord, offer: Offer, offered: OfferedJob) -> str | None:
    """What speaks against the offer on the newest facts, which must include an alternative's."""
    changes = orders.changes_in_force(record, offer.plan.orders)
    deadline = offered.accept_by if offer.index is None else accept_by(record, offer, changes)
    if deadline is not None and record.now > deadline.timestamp():
        return (
            f"Its first changed order was to take effect at {record.words.clock(int(deadline.timestamp()))}."
        )
    if offered.answers == record.state.asked and offer.now == record.now:
        return None
    plan = decode_plan(offer.paths, offer.now)
    problem, paths = problem_and_paths(record, plan)
    for order in (offer.plan.orders[it.order] for it in changes if it.order is not None):
        past = problem.past.get(order.train)
        if order.wait_s and order.segment is None and past and past.happened > departure_from(order.call):
            return f"{order.train} has already left {record.words.name(order.location or '')}."
    violations = [*check(problem, paths), *undone_decisions(problem, plan)]
    return violations[0].message if violations else None


def accept(record: IncidentRecord, asked: Acceptance) -> None:
    """Raises IncidentError or InputError, after which the transaction must be rolled back."""
    record.refuse_if_ended()
    state = record.state
    offered = _offered(record, asked.job_id)
    offer = offer_of(record, asked.job_id, asked.alternative)
    if offer is None:
        lacks = (
            "no plan, so name one of its alternatives" if asked.alternative is None else "no such alternative"
        )
        message = (
            f"alternative: the proposal has {lacks}. GET /v1/jobs/{asked.job_id}/alternatives lists them."
        )
        raise InputError(Fault(code="unknown_alternative", message=message, field="alternative"))
    facts.drop_lapsed(record)
    added = _adopt_options(record, offer.alternative, offer.job) if offer.alternative else {}
    cause = why_stale(record, offer, offered)
    latest = state.offered[-1]
    if cause and offered is not latest and offered.same_as_latest and asked.alternative is None:
        # A person takes longer to read a proposal than the reports take to move it by some seconds.
        offered, offer = latest, offer_of(record, latest.job_id, None) or offer
        cause = why_stale(record, offer, offered)
    if cause:
        in_time = offered.accept_by is None or record.now <= offered.accept_by.timestamp()
        may_be_renewed = in_time and state.question == state.answered_question
        message = f"The proposal no longer holds. {cause}"
        raise StaleProposalError(message, replan=offered is latest, may_be_renewed=may_be_renewed)
    put_in_force(record, offer, added)
    if offered.answers < state.asked:
        facts.drop_lapsed(record)
        replan(record, new_question=True)
    record.save()


def renew(record: IncidentRecord, job_id: str) -> None:
    """Ask for a new proposal in the place of one that was found stale, unless that is done already."""
    state = record.state
    is_present = state.proposal is not None and job_id in (it.job_id for it in state.offered)
    if record.row.status == "open" and is_present and state.run is None:
        facts.drop_lapsed(record)
        replan(record, new_question=False)
        record.save()


def _offered(record: IncidentRecord, job_id: str) -> OfferedJob:
    state = record.state
    if offered := next((it for it in state.offered if it.job_id == job_id), None):
        return offered
    if state.in_force is not None and state.in_force.job_id == job_id:
        who = f" by {state.in_force.accepted_by}" if state.in_force.accepted_by else ""
        raise StaleProposalError(f"That proposal was already accepted{who}, and is in force.")
    job = resources.find(record.session, JobRow, job_id)
    if job is None or job.incident_id != record.row.id:
        message = f"job_id: this incident has no job {job_id!r}. Give that of its `proposal`."
        raise InputError(Fault(code="unknown_job", message=message, field="job_id"))
    raise StaleProposalError(
        "That job is a what-if." if job.comparison_id else "That job is not the proposal, or no longer."
    )


def _adopt_options(record: IncidentRecord, alternative: Alternative, job: JobRow) -> dict[str, object]:
    """An alternative's options become facts. Its admissions become decisions, which can be withdrawn."""
    before = JobOptions.model_validate(job.options)
    after = alternative.applied_to(before)
    withdrawn = [it for it in before.decisions if it not in after.decisions]
    ids = [it.id for it in record.state.facts.decisions if without_id(it, Decision) in withdrawn]
    gone = facts.withdraw(record, ids)
    admissions = [Decision(code="admit", train=train) for train in after.admit if train not in before.admit]
    decisions = (*admissions, *(it for it in after.decisions if it not in before.decisions))
    added = facts.add_facts(record, NewFacts(decisions=decisions))
    options = {
        name: value for name, value in alternative.options.items() if name not in ("admit", "decisions")
    }
    record.state.options = record.state.options | options
    try:
        facts.refuse_nonsense(record)
    except InputError as error:
        raise StaleProposalError(f"The alternative no longer holds. {error}", replan=True) from None
    return {"decisions": added["decisions"], "withdrawn": gone.decisions, "options": options}


def put_in_force(record: IncidentRecord, offer: Offer, added: dict[str, object]) -> None:
    state = record.state
    changes = orders.changes_in_force(record, offer.plan.orders)
    stop_offered(record)
    orders.put_in_force(record, offer.plan.orders)
    record.row.in_force = offer.paths
    state.in_force_since = offer.now
    state.in_force = InForce(
        job_id=offer.job.id,
        alternative=offer.index,
        accepted_by=record.author,
        accepted_at=record.wall_time(),
        valid=True,
        violations=(),
        metrics=offer.plan.metrics,
        warnings=offer.plan.urgent_warnings(),
    )
    state.calm_until = record.now + _CALM_S if state.offered[-1].on_reports else 0
    state.proposal = None
    state.offered = []
    what = (
        f"Accepted an alternative: {offer.alternative.message}"
        if offer.alternative
        else "Accepted the proposal."
    )
    message = f"{what} {orders.counted(changes, offer.plan.orders)}"
    entry = record.log(
        "accepted",
        message,
        job_id=offer.job.id,
        alternative=offer.index,
        changes=[it.message for it in changes],
        **added,
    )
    webhooks.announce(record, entry, offer.plan.orders, changes)
