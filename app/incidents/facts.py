"""Adding, revising and withdrawing an incident's facts, and dropping those that time has overtaken."""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from app.incidents.documents import (
    BlockageFact,
    ClosureFact,
    DecisionFact,
    DiversionFact,
    EstimateFact,
    Facts,
)
from app.incidents.record import IncidentRecord
from app.incidents.requests import ClosureEntry, NewFacts
from app.incidents.situation import FROM_FEED, request_now, without_id
from app.jobs.submission import refuse_bad_input
from app.railway.decisions import decision_words
from app.railway.document import Document
from app.railway.errors import Fault, InputError, did_you_mean, faults_of, refuse
from app.railway.extra_trains import with_extra_trains
from app.railway.occupations import call_of
from app.railway.options import Decision, Estimate
from app.railway.request import Request, named_trains_problem
from app.railway.timetable import only_named
from app.railway.timetable_json.dump import train_document
from app.railway.timetable_json.schema import TrainDocument
from app.railway.wording import Wording, duration, listed

_FIELD = re.compile(r"(\w+)\[(\d+)\]")


def _decision_subject(it: Any) -> Hashable:
    return it.code, it.train, it.location


# For each list: the model of its facts, the word in their ids, and what two have in common if the later
# takes the place of the earlier.
_KINDS: dict[str, tuple[type[Document], str, Callable[[Any], Hashable]]] = {
    "blockages": (BlockageFact, "blockage", lambda it: (it.location, it.segment, it.tracks, it.start)),
    "diversions": (DiversionFact, "diversion", lambda it: it.yard),
    "decisions": (DecisionFact, "decision", _decision_subject),
    "estimates": (EstimateFact, "estimate", lambda it: (it.train, it.location)),
}


def replace_facts(record: IncidentRecord, **lists: Sequence[Document]) -> None:
    update = {name: tuple(facts) for name, facts in lists.items()}
    record.state.facts = record.state.facts.model_copy(update=update)


def _new_id(record: IncidentRecord, word: str) -> str:
    record.state.fact_count += 1
    return f"{word}-{record.state.fact_count}"


def withdraw(record: IncidentRecord, ids: Sequence[str]) -> Facts:
    """Returns the facts that went. Whatever is known of an extra train goes with it."""
    facts, wanted = record.state.facts, set(ids)
    known = {fact.id for _, them in facts for fact in them}
    refuse(
        _unknown_fact(id_, f"withdraw[{index}]", known) for index, id_ in enumerate(ids) if id_ not in known
    )
    trains = {train.id for train in facts.extra_trains} & wanted
    gone = {
        name: [it for it in them if it.id in wanted or getattr(it, "train", None) in trains]
        for name, them in facts
    }
    replace_facts(record, **{name: [it for it in them if it not in gone[name]] for name, them in facts})
    for train in trains:
        record.state.sightings.pop(train, None)
    withdrawn = Facts(**gone)
    segments = record.source.network.segments
    places = [it.location or segments[it.segment or ""].from_ for it in withdrawn.blockages]
    for place in (*places, *(closure.yard for closure in withdrawn.closures)):
        record.state.last_withdrawn_place = place
    return withdrawn


def _unknown_fact(id_: str, field: str, known: set[str]) -> Fault:
    message = f"{field}: the incident has no fact {id_!r}, or no longer.{did_you_mean(id_, known)}"
    return Fault(code="unknown_fact", message=message, field=field)


def revise_closures(record: IncidentRecord, entries: Sequence[ClosureEntry]) -> list[ClosureFact]:
    """Returns the closures that are new or revised."""
    closures = {closure.id: closure for closure in record.state.facts.closures}
    changed = []
    for index, entry in enumerate(entries):
        if entry.id is not None and entry.id not in closures:
            raise InputError(_unknown_fact(entry.id, f"closures[{index}].id", set(closures)))
        old = closures.get(entry.id or "")
        given = {name: value for name, value in entry if value is not None}
        fields = (dict(old) if old else {"id": _new_id(record, "closure")}) | given
        try:
            closure = ClosureFact.model_validate(fields | {"revision": old.revision + 1 if old else 1})
        except ValidationError as error:
            errors = ({**it, "loc": ("closures", index, *it["loc"])} for it in error.errors())
            raise InputError(*faults_of(errors, Facts)) from None
        closures[closure.id] = closure
        changed.append(closure)
    replace_facts(record, closures=list(closures.values()))
    return changed


def add_extra_trains(record: IncidentRecord, documents: Sequence[TrainDocument]) -> list[TrainDocument]:
    """Their tracks are filled in once, so that they stay the same from plan to plan."""
    if not documents:
        return []
    known = record.state.facts.extra_trains
    timetable = only_named(with_extra_trains(record.source, [*documents, *known]), ())
    added = [train_document(timetable, timetable.trains[document.id]) for document in documents]
    replace_facts(record, extra_trains=[*known, *added])
    return added


def add_facts(record: IncidentRecord, new: NewFacts) -> dict[str, Sequence[Document]]:
    """Returns them with their ids. An InputError names each that makes no sense, by its place in `new`."""
    given = {name: getattr(new, name) for name in _KINDS} | {"estimates": _located(record, new.estimates)}
    added: dict[str, Sequence[Document]] = {}
    for name, (model, word, subject) in _KINDS.items():
        added[name] = [model(**dict(it), id=_new_id(record, word)) for it in given[name]]  # type: ignore[call-arg]
        replaced = set(map(subject, given[name]))
        # The new ones come first, so that a fault's index is that of the request.
        kept = (it for it in getattr(record.state.facts, name) if subject(it) not in replaced)
        replace_facts(record, **{name: [*added[name], *kept]})
    return added


def _located(record: IncidentRecord, estimates: Sequence[Estimate]) -> list[Estimate]:
    """An estimate for the next location is tied to it, or it would move along with the train."""
    if all(estimate.location for estimate in estimates):
        return list(estimates)
    problem = named_trains_problem(request_now(record, notice_s=0), also={it.train for it in estimates})
    located = []
    for estimate in estimates:
        past = problem.past.get(estimate.train)
        ahead = past.path.route[call_of(past.happened) : -1] if past and not estimate.location else ()
        planned = problem.timetable.trains[estimate.train].planned.route[:-1] if ahead else ()
        location = next((it for it in ahead if it in planned), estimate.location)
        located.append(estimate.model_copy(update={"location": location}))
    return located


def refuse_nonsense(record: IncidentRecord) -> None:
    refuse_bad_input(request_now(record))


def drop_lapsed(record: IncidentRecord) -> None:
    """Drop the facts that the trains have left behind, such as a hold that has been carried out."""
    while True:
        request = request_now(record)
        try:
            problem = named_trains_problem(request)
            break
        except InputError as error:
            if not _drop(record, request, error.faults):
                raise
    outdated = set(problem.outdated_estimates)
    estimates = record.state.facts.estimates
    replace_facts(record, estimates=[it for it in estimates if without_id(it, Estimate) not in outdated])


def _drop(record: IncidentRecord, request: Request, faults: Sequence[Fault]) -> bool:
    """Says whether any of the faults was that of a fact that can lapse."""
    facts = record.state.facts
    lapsed: dict[str, tuple[Document, str]] = {}
    unseen = set()
    for fault in faults:
        name, index = match.groups() if (match := _FIELD.match(fault.field or "")) else ("", "0")
        if name == "positions":
            unseen.add(request.options.positions[int(index)].train)
        elif name in ("decisions", "estimates") and int(index) < len(getattr(facts, name)):
            fact = getattr(facts, name)[int(index)]
            lapsed[fact.id] = fact, fault.code
    for train in unseen:
        del record.state.sightings[train]
        record.log("lapsed", f"The last report of {train} no longer fits its route, and is dropped.")
    for id_, (fact, code) in lapsed.items():
        if not id_.startswith(FROM_FEED):
            record.log("lapsed", f"No longer applies: {fact_words(record, fact)}.", fact=fact, cause=code)
    withdraw(record, list(lapsed))
    return bool(lapsed or unseen)


def fact_words(record: IncidentRecord, fact: Document) -> str:
    """A fact as a clause, for the log."""
    words = record.words
    match fact:
        case ClosureFact():
            return _closure_words(fact, words)
        case BlockageFact():
            tracks = f"track {listed(fact.tracks)}" if fact.tracks else "every track"
            where = f"at {words.name(fact.location)}" if fact.location else f"of {fact.segment}"
            period = words.period(int(fact.start.timestamp()), int(fact.end.timestamp()))
            return f"{tracks} {where} is blocked {period}"
        case DiversionFact():
            return f"{words.name(fact.yard)} takes diverted trains"
        case Decision():
            return decision_words(fact, only_named(record.source, ()), words)
        case Estimate():
            place = words.name(fact.location) if fact.location else "its next location"
            return f"{fact.train} leaves {place} {duration(fact.delay_s)} late"
        case _:
            return f"{getattr(fact, 'id', '')} runs as an extra train"


def _closure_words(closure: ClosureFact, words: Wording) -> str:
    period = closure.period()
    names = listed([words.name(location) for location in period.locations])
    room = f", but can take {closure.takes_trains}" if closure.takes_trains else ""
    return f"{names} {'are' if period.parts else 'is'} closed {words.period(period.start, period.end)}{room}"


def facts_in(lists: Facts | dict[str, Sequence[Document]]) -> Iterator[Document]:
    return (fact for _, them in (lists.items() if isinstance(lists, dict) else lists) for fact in them)
