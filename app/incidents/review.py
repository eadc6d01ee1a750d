"""What a replan's answer means for its incident: nothing, or a proposal."""

import time
from collections.abc import Sequence
from datetime import datetime

from app.incidents import facts, orders, webhooks
from app.incidents.acceptance import Offer, accept_by, offer_of, put_in_force, why_stale
from app.incidents.documents import Proposal
from app.incidents.record import IncidentRecord
from app.incidents.replanning import SERVICE, replan, submit_run
from app.incidents.situation import violations_in_force
from app.incidents.state import OfferedJob, PlanningRun
from app.jobs import lifecycle
from app.jobs.documents import Findings, JobError
from app.railway.notice import Notice
from app.railway.orders.changes import OrderChange
from app.railway.result import Alternative
from app.store import jobs, resources
from app.store.tables import JobRow

# So many earlier proposals to the same question can still be accepted, if they hold.
_MOST_OFFERED = 20
_MOST_VIOLATIONS = 50
# These follow from a decision alone, so the engine does not count them as changes.
_DECIDED = ("admit", "cancel", "manual")

# A conflict that is further ahead than this moves with every report, and mending it now only makes work.
_FAR_AHEAD_S = 30 * 60
_CONFLICTS = ("separation", "arrival_gap")

_NO_ANSWER = JobError(code="no_answer", message="It was stopped before it had found any.")


def attend(record: IncidentRecord) -> None:
    """Take in the answer of the job that is under way, if it has one; or renew an expired proposal."""
    state = record.state
    if record.row.status != "open":
        return
    record.author = SERVICE
    if state.run is not None:
        changed = _take_answer(record, state.run)
    elif state.proposal is not None and state.proposal_is_running:
        changed = _take_last_word(record, state.proposal)
    else:
        changed = _renew_if_expired(record)
    if changed:
        record.save()


def _take_answer(record: IncidentRecord, run: PlanningRun) -> bool:
    state = record.state
    job = resources.find(record.session, JobRow, run.job_id, lock=True)
    assert job is not None
    if job.finished_at is None and not job.findings.get("alternative_count"):
        return False
    state.run = None
    state.answered = run.answers
    _review(record, run, job)
    state.answered_question = run.question
    if state.answered < state.asked:
        facts.drop_lapsed(record)
        submit_run(record, time.time())
    return True


def _take_last_word(record: IncidentRecord, proposal: Proposal) -> bool:
    """The proposal's job has gone on, and may have found a plan after all."""
    state = record.state
    job = resources.find(record.session, JobRow, proposal.job_id, lock=True)
    if job is not None and job.finished_at is None:
        return False
    state.proposal_is_running = False
    if job is not None and job.status == "done" and not job.revision:
        state.proposal = proposal.model_copy(update={"outcome": job.findings["outcome"]})
        record.log("checked", f"The search has ended. Ways out: {job.findings.get('alternative_count', 0)}.")
    elif job is not None:
        state.proposal = None
        state.offered = []
        _review(
            record,
            PlanningRun(job_id=job.id, answers=state.answered, question=state.question, waiting_since=0),
            job,
        )
    return True


def _renew_if_expired(record: IncidentRecord) -> bool:
    if (due_at := record.due_at) is None or due_at.timestamp() >= record.now:
        return False
    facts.drop_lapsed(record)
    replan(record, new_question=False)
    return True


def give_up(record: IncidentRecord) -> None:
    """After a fault in `attend`. The next update tries again."""
    state = record.state
    state.run = None
    state.proposal_is_running = False
    state.answered = state.asked
    state.error = JobError(code="internal_error", message="The service failed. Its log has the cause.")
    record.log("failed", f"The replan gave no answer. {state.error.message}")
    record.save()


def _review(record: IncidentRecord, run: PlanningRun, job: JobRow) -> None:
    state = record.state
    if job.finished_at is None and job.revision:
        # Its plan blocks the line. What a dispatcher reads must not change under their hands.
        lifecycle.end_with_best_plan(record.session, job)
    findings = Findings.model_validate(job.findings)
    still_work = findings.orders_still_work and not _has_decided_orders(record, job)
    violations = [] if still_work or state.in_force is None else violations_in_force(record)
    if violations and state.in_force and _can_wait(record, run, job, violations):
        state.in_force = state.in_force.model_copy(
            update={"far_conflicts": tuple(violations[:_MOST_VIOLATIONS])}
        )
        _call_for_nothing(
            record, job, f"A conflict far ahead can wait for more reports. {violations[0].message}"
        )
        return
    note_validity(record, violations)
    if still_work and findings.keeps_orders:
        _call_for_nothing(record, job, "The orders in force still work.")
        state.proposal, state.offered = None, []
        return
    offer = offer_of(record, job.id, None) if job.status == "done" else None
    alternatives = [
        Alternative.model_validate(row.document) for row in jobs.alternatives(record.session, job.id)
    ]
    changes = orders.changes_in_force(record, offer.plan.orders) if offer else ()
    if offer is None and not alternatives:
        state.error = findings.error or _NO_ANSWER
        record.log("failed", f"The replan gave no answer. {state.error.message}", job_id=job.id)
    elif (
        offer
        and state.in_force
        and state.in_force.valid
        and not any(orders.is_an_order(it, offer.plan.orders) for it in changes)
    ):
        _call_for_nothing(record, job, "The orders in force still work.")
        state.proposal, state.offered = None, []
    elif run.question == state.answered_question and _proposal_still_holds(record):
        _call_for_nothing(record, job, "The proposal still holds.")
    else:
        _propose(record, run, job, offer, changes, alternatives)


def _can_wait(record: IncidentRecord, run: PlanningRun, job: JobRow, violations: Sequence[Notice]) -> bool:
    """Whether reports alone have made conflicts far ahead, soon after they last changed the plan."""
    state, far = record.state, record.now + _FAR_AHEAD_S
    if (
        run.question != state.answered_question
        or record.now >= state.calm_until
        or state.proposal is not None
    ):
        return False
    if not all(it.code in _CONFLICTS and it.start and it.start.timestamp() > far for it in violations):
        return False
    offer = offer_of(record, job.id, None) if job.status == "done" else None
    if offer is None or offer.plan.urgent_warnings() != (state.in_force.warnings if state.in_force else ()):
        return False
    deadline = accept_by(record, offer, orders.changes_in_force(record, offer.plan.orders))
    return deadline is None or deadline.timestamp() > far


def note_validity(record: IncidentRecord, violations: Sequence[Notice] | None = None) -> None:
    """Mark the plan in force as valid or overtaken. Without `violations`, it is checked."""
    if (in_force := record.state.in_force) is None:
        return
    violations = violations_in_force(record) if violations is None else violations
    verdict = {
        "valid": not violations,
        "violations": tuple(violations[:_MOST_VIOLATIONS]),
        "far_conflicts": (),
    }
    record.state.in_force = in_force.model_copy(update=verdict)
    if in_force.valid and violations:
        message = f"The facts have overtaken the plan in force. {violations[0].message}"
        entry = record.log("invalid", message, violations=verdict["violations"])
        webhooks.announce(record, entry, orders.standing_orders(record))


def _has_decided_orders(record: IncidentRecord, job: JobRow) -> bool:
    """Whether the plan admits, cancels or sets aside other trains than the one in force."""
    codes = {*(it.code for it in record.state.facts.decisions), *(it.code for it in record.state.orders)}
    might = (
        codes & set(_DECIDED)
        or job.options["admit"]
        or any(it.takes_trains for it in record.state.facts.closures)
    )
    if (offer := offer_of(record, job.id, None) if might else None) is None:
        return False
    planned = offer.plan.orders
    changes = orders.changes_in_force(record, planned)
    return any(it.code != "changed" and orders.code_of(it, planned) in _DECIDED for it in changes)


def _call_for_nothing(record: IncidentRecord, job: JobRow, message: str) -> None:
    """Such a job comes with every report, so only the last is kept."""
    earlier, record.state.quiet_job_id = record.state.quiet_job_id, job.id
    if earlier and (row := resources.find(record.session, JobRow, earlier, lock=True)):
        resources.delete(record.session, row)
    record.log("checked", message)


def _proposal_still_holds(record: IncidentRecord) -> bool:
    state = record.state
    if state.proposal is None or state.proposal.has_alternatives:
        return False
    offer = offer_of(record, state.proposal.job_id, None)
    return offer is not None and not state.auto_accept and why_stale(record, offer, state.offered[-1]) is None


def _propose(
    record: IncidentRecord,
    run: PlanningRun,
    job: JobRow,
    offer: Offer | None,
    changes: Sequence[OrderChange],
    alternatives: Sequence[Alternative],
) -> None:
    state = record.state
    deadline = accept_by(record, offer, changes) if offer else _first_alternatives_deadline(record, job)
    is_the_same = run.question == state.answered_question and _asks_the_same(record, offer, alternatives)
    earlier = state.offered[-_MOST_OFFERED:] if run.question == state.answered_question else []
    if not is_the_same:
        earlier = [it.model_copy(update={"same_as_latest": False}) for it in earlier]
    state.offered = [
        *earlier,
        OfferedJob(
            job_id=job.id,
            answers=run.answers,
            accept_by=deadline,
            on_reports=run.question == state.answered_question and state.in_force is not None,
        ),
    ]
    state.proposal = Proposal(
        job_id=job.id,
        outcome=job.findings.get("outcome") or ("infeasible" if job.proven_infeasible else "unknown"),
        metrics=offer.plan.metrics if offer else None,
        changed_orders=len(changes),
        changes=tuple(changes),
        accept_by=deadline,
        warnings=offer.plan.urgent_warnings() if offer else (),
        has_alternatives=bool(alternatives),
    )
    state.proposal_is_running = job.finished_at is None
    if is_the_same:
        record.log("checked", "The proposal is renewed, and asks the same as before.", job_id=job.id)
    else:
        what = (
            orders.counted(changes, offer.plan.orders)
            if offer
            else f"No plan keeps the rules. The mildest way out: {alternatives[0].message}"
        )
        entry = record.log(
            "proposal", f"A new proposal. {what}", job_id=job.id, changes=[it.message for it in changes]
        )
        webhooks.announce(record, entry, offer.plan.orders if offer else (), changes, alternatives)
    if (
        offer
        and state.auto_accept
        and _needs_no_person(record, offer)
        and not why_stale(record, offer, state.offered[-1])
    ):
        put_in_force(record, offer, {})


def _first_alternatives_deadline(record: IncidentRecord, job: JobRow) -> datetime | None:
    offer = offer_of(record, job.id, 0)
    return accept_by(record, offer, orders.changes_in_force(record, offer.plan.orders)) if offer else None


def _asks_the_same(record: IncidentRecord, offer: Offer | None, alternatives: Sequence[Alternative]) -> bool:
    if (proposal := record.state.proposal) is None:
        return False
    before = offer_of(record, proposal.job_id, None if offer else 0)
    if offer is None:
        return (
            before is not None
            and before.alternative is not None
            and before.alternative.trains == alternatives[0].trains
        )
    if before is None:
        return False
    standing = [it for it in before.plan.orders if it.end.timestamp() >= offer.now]
    return not any(
        orders.is_an_order(it, offer.plan.orders)
        for it in orders.changes_between(standing, offer.plan.orders)
    )


def _needs_no_person(record: IncidentRecord, offer: Offer) -> bool:
    """A train on the open line needs one, unless a person has already allowed it."""
    allowed = {it.train for it in record.state.facts.decisions if it.code == "wait_on_line"}
    return all(it.trains[0] in allowed for it in offer.plan.warnings if it.code == "line_blocked")
