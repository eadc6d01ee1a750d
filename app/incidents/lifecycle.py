"""Opening an incident, adding facts to it, asking what-ifs of it, and ending it."""

import time
from collections.abc import Sequence
from typing import Any, TypeVar

from sqlalchemy.orm import Session

from app.incidents import facts, orders, webhooks
from app.incidents.record import IncidentRecord
from app.incidents.replanning import abandon, question_of, replan, stop_offered
from app.incidents.requests import (
    CONTROL_ROOM_OPTIONS,
    ClosureEntry,
    IncidentRequest,
    IncidentUpdate,
    NewFacts,
    WhatIf,
    given_options,
)
from app.incidents.review import note_validity
from app.incidents.sightings import note_positions
from app.incidents.situation import request_now
from app.incidents.state import IncidentState
from app.jobs.comparisons import ComparisonRequest, submit_comparison
from app.jobs.submission import timetable_source
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.extra_trains import with_extra_trains
from app.railway.location_names import with_ids
from app.railway.offsets import in_zone
from app.railway.timetable import TimetableSource, only_named
from app.railway.wording import listed
from app.store.tables import ComparisonRow, IncidentRow, new_id
from app.store.timetable_cache import TimetableCache

# A sender's clock may be this far ahead of the wall clock.
CLOCK_SKEW_S = 60
_FACTS_IN_WORDS = 8

_N = TypeVar("_N", IncidentRequest, IncidentUpdate)


def open_incident(
    session: Session, timetables: TimetableCache, asked: IncidentRequest, author: str | None
) -> IncidentRecord:
    source = timetable_source(session, timetables, asked.timetable_id)
    asked = _normalised(asked, source)
    first, last = only_named(source, ()).span
    wall_now = int(time.time())
    starts = [it.start for it in asked.closures if it.start] or [it.start for it in asked.blockages]
    start = asked.now or min(starts, default=None)
    is_live = first <= wall_now <= last
    state = IncidentState(
        name=asked.name or "",
        clock="wall" if is_live else "manual",
        now=wall_now if is_live or start is None else int(start.timestamp()),
        auto_accept=asked.auto_accept,
        webhook_url=asked.webhook_url,
        options=CONTROL_ROOM_OPTIONS | given_options(asked),
    )
    row = IncidentRow(
        id=new_id(),
        created_by=author,
        timetable_id=asked.timetable_id,
        status="open",
        revision=0,
        state=state.model_dump(mode="json"),
        kept_job_ids=[],
        log_length=0,
    )
    session.add(row)
    session.flush()
    session.refresh(row, ["created_at"])
    record = IncidentRecord(session, timetables, row, author)
    added, reports = _add(record, asked, asked.closures)
    record.state.name = asked.name or _default_name(record)
    message = " ".join([f"Opened: {record.state.name}.", *_sentences(record, added, reports, asked.note)])
    record.log(
        "opened", message, **added, positions=asked.positions, options=record.state.options, note=asked.note
    )
    replan(record, new_question=True)
    record.save()
    return record


def _default_name(record: IncidentRecord) -> str:
    known = record.state.facts
    if known.closures:
        return f"{record.words.name(known.closures[0].yard)} closed"
    blockage = known.blockages[0]
    return f"{record.words.name(blockage.location) if blockage.location else blockage.segment} blocked"


def update(record: IncidentRecord, asked: IncidentUpdate) -> None:
    """Raises InputError or IncidentError, after which the transaction must be rolled back."""
    record.refuse_if_ended()
    state = record.state
    asked = _normalised(asked, record.source)
    before = record.now
    gone = facts.withdraw(record, asked.withdraw)
    options = given_options(asked.options) if asked.options else {}
    state.options = state.options | options
    switched_on = bool(asked.auto_accept) and not state.auto_accept
    state.auto_accept = state.auto_accept if asked.auto_accept is None else asked.auto_accept
    added, reports = _add(record, asked, asked.closures)
    sentences = _sentences(record, added, reports, asked.note)
    sentences += [f"Withdrawn: {facts.fact_words(record, fact)}." for fact in facts.facts_in(gone)][
        :_FACTS_IN_WORDS
    ]
    sentences += [f"Options changed: {listed(list(options))}."] if options else []
    sentences += (
        []
        if asked.auto_accept is None
        else [f"Automatic acceptance is {'on' if state.auto_accept else 'off'}."]
    )
    withdrawn = gone.model_dump(mode="json", exclude_defaults=True)
    details = {"positions": asked.positions, "withdrawn": withdrawn, "options": options, "note": asked.note}
    message = " ".join(sentences) or f"The time is {record.words.clock(record.now)}."
    record.log("update", message, **added, **{name: value for name, value in details.items() if value})
    # An estimate is a report of sorts: feeds send them by the hundred.
    new_question = bool(added.keys() - {"estimates"} or withdrawn or options)
    if new_question or added:
        state.calm_until = 0
    if new_question:
        note_validity(record)
    if (
        new_question
        or added
        or asked.positions
        or switched_on
        or state.error
        or (asked.now and record.now > before)
    ):
        replan(record, new_question=new_question)
    record.save()


def _normalised(asked: _N, source: TimetableSource) -> _N:
    """With each location's id, and each time's offset."""
    names = ("closures", "positions", "estimates", "extra_trains", "blockages", "diversions", "decisions")
    lists = {name: tuple(with_ids(it, source.network) for it in getattr(asked, name)) for name in names}
    return in_zone(asked.model_copy(update=lists), source.zone)


def _add(
    record: IncidentRecord, new: NewFacts, closures: Sequence[ClosureEntry]
) -> tuple[dict[str, Sequence[Document]], int]:
    """Returns the facts that were added, by list, and how many of the positions were news."""
    seen = (int(time.timestamp()) for it in new.positions for time in (it.arrival, it.departure) if time)
    as_of = move_clock(record, int(new.now.timestamp()) if new.now else None, max(seen, default=None))
    added: dict[str, Sequence[Document]] = {
        "closures": facts.revise_closures(record, closures),
        "extra_trains": facts.add_extra_trains(record, new.extra_trains),
    }
    source = with_extra_trains(record.source, record.state.facts.extra_trains)
    reports = note_positions(
        record, only_named(source, {it.train for it in new.positions}), new.positions, as_of
    )
    # What the new reports have overtaken goes first, so that only a new fact can be refused.
    added |= facts.add_facts(record, NewFacts(blockages=new.blockages))
    facts.drop_lapsed(record)
    others = facts.add_facts(record, new.model_copy(update={"blockages": ()}))
    added |= {name: them for name, them in others.items() if them}
    if any(others.values()) or record.state.options.get("engine") == "milp":
        facts.refuse_nonsense(record)
    return {name: them for name, them in added.items() if them}, reports


def move_clock(record: IncidentRecord, given: int | None, last_report: int | None) -> int:
    """Returns the time at which an update's reports were true. One that comes late leaves the clock alone."""
    state = record.state
    if given is None:
        if state.clock == "wall" and last_report is not None and last_report <= time.time() + CLOCK_SKEW_S:
            state.now = max(record.now, last_report)
        return record.now
    if state.clock == "wall" and given > time.time() + CLOCK_SKEW_S:
        cause = "is in the future, and the incident follows the wall clock. Leave it out."
    elif given < record.now and state.clock == "manual" and last_report is None:
        cause = f"is before the incident's {record.words.clock(record.now)}, and time does not go back."
    else:
        state.now = max(record.now, given)
        return given
    raise InputError(
        Fault(code="bad_time", message=f"now: {record.time(given).isoformat()} {cause}", field="now")
    )


def _sentences(
    record: IncidentRecord, added: dict[str, Sequence[Document]], reports: int, note: str | None
) -> list[str]:
    clauses = [facts.fact_words(record, fact) for fact in facts.facts_in(added)]
    sentences = [f"{clause[0].upper()}{clause[1:]}." for clause in clauses[:_FACTS_IN_WORDS]]
    sentences += (
        [f"And {len(clauses) - _FACTS_IN_WORDS} more facts."] if len(clauses) > _FACTS_IN_WORDS else []
    )
    sentences += [f"New positions: {reports}."] if reports else []
    return [*sentences, f"Note: {note}"] if note else sentences


def compare(record: IncidentRecord, asked: WhatIf) -> ComparisonRow:
    record.refuse_if_ended()
    facts.drop_lapsed(record)
    # A what-if is for a decision that is pending, so by default it is answered about as soon as a replan.
    limits = {"time_limit_s": asked.time_limit_s} if asked.time_limit_s else {}
    if not limits and not record.state.options.keys() & {"time_limit_s", "improve_s"}:
        limits = {"improve_s": 1}
    request = request_now(record, **limits)
    fields: dict[str, Any] = dict(question_of(record, request)) | {
        "reopenings": asked.reopenings,
        "closure_id": asked.closure_id,
    }
    comparison = ComparisonRequest.model_construct(**fields)
    row = submit_comparison(record.session, comparison, request, record.author, record.row.id)
    times = [record.words.clock(int(it.timestamp())) for it in in_zone(asked, record.source.zone).reopenings]
    record.log("comparison", f"What if it reopens at {listed(times, 'or')}?", comparison_id=row.id)
    record.save()
    return row


def end(record: IncidentRecord, note: str | None) -> None:
    """Ending it again changes nothing."""
    if record.row.status == "ended":
        return
    state = record.state
    state.now = record.now
    abandon(record)
    stop_offered(record)
    state.answered = state.asked
    state.proposal = None
    state.ended_at = record.wall_time()
    record.row.status = "ended"
    entry = record.log("ended", "Ended." + (f" Note: {note}" if note else ""), note=note)
    webhooks.announce(record, entry, orders.standing_orders(record))
    record.save()
