"""An incident in words. What needs doing comes last, next to the prompt."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from app.cli import console
from app.cli.incident.finding import SHORT_ID
from app.formats.orders import wrapped
from app.railway.wording import duration

_MOST_VIOLATIONS = 5
# A feed adds hundreds.
_MOST_FACTS = 12
_OUTCOMES = {
    "optimal": "the best plan there is",
    "feasible": "a plan that keeps every rule",
    "infeasible": "no plan keeps the rules",
    "unknown": "no plan was found in the time",
}


def clock(time: str, now: str) -> str:
    """With its day, unless that is `now`'s."""
    read = datetime.fromisoformat(time)
    return f"{read:%H:%M}" if time[:10] == now[:10] else f"{read:%H:%M} on {read.day} {read:%B}"


def _item(text: str, lead: str = "  ") -> list[str]:
    return wrapped(text, console.width(), lead)


def _urgent(warnings: Sequence[Any]) -> Iterator[str]:
    for warning in warnings:
        yield from _item(f"{warning['code'].replace('_', ' ').upper()}: {warning['message']}", " !!  ")


def state_line(incident: Any) -> str:
    if incident["status"] == "ended":
        return "Ended."
    in_force, proposal = incident["in_force"], incident["proposal"]
    if in_force is None:
        parts = ["No plan is in force."]
    else:
        parts = ["The plan in force holds." if in_force["valid"] else "The plan in force is OVERTAKEN."]
    if proposal:
        by = f" by {clock(proposal['accept_by'], incident['now'])}" if proposal["accept_by"] else ""
        parts.append(f"A PROPOSAL needs a decision{by}.")
    parts += ["Planning is under way."] if incident["planning"] else []
    parts += [f"The last replan FAILED: {incident['error']['message']}"] if incident["error"] else []
    return " ".join(parts)


def list_lines(incidents: Sequence[Any]) -> Iterator[str]:
    for it in incidents:
        opened = it["created_at"][:16].replace("T", " ")
        yield f"{it['id'][:SHORT_ID]}  {opened}  {it['name']}. {state_line(it)}"


def incident_lines(incident: Any) -> Iterator[str]:
    now = datetime.fromisoformat(incident["now"])
    yield f"{incident['name']}: incident {incident['id']}"
    how = ["--now moves its clock"] if incident["clock"] == "manual" else []
    how += ["proposals are accepted automatically"] if incident["auto_accept"] else []
    yield "; ".join([f"It is {now:%H:%M} on {now.day} {now:%B %Y} ({incident['timezone']})", *how]) + "."
    yield from ("", "Facts")
    for kind in ("closures", "blockages", "diversions", "decisions", "estimates", "extra_trains"):
        facts = sorted(incident[kind], key=lambda fact: fact["id"].startswith("feed-"))
        for fact in facts[:_MOST_FACTS]:
            yield from _item(_fact(kind, fact, incident["now"]), f"  {fact['id']}  ")
        if len(facts) > _MOST_FACTS:
            yield f"  and {len(facts) - _MOST_FACTS} more {kind.replace('_', ' ')}, which --json lists"
    if incident["positions"]:
        yield f"  Trains with a report: {len(incident['positions'])}"
    for warning in incident["warnings"][:_MOST_FACTS]:
        yield from _item(warning["message"], "   - ")
    yield from ("", state_line(incident))
    if (in_force := incident["in_force"]) and incident["status"] == "open":
        yield from _urgent(in_force["warnings"])
        for violation in in_force["violations"][:_MOST_VIOLATIONS]:
            yield from _item(violation["message"], " !!  ")


def _fact(kind: str, fact: Any, now: str) -> str:
    if kind == "closures":
        yards = " and ".join([fact["yard"], *fact["parts"]])
        what = {"arrivals": "arrivals", "departures": "departures", "both": "arrivals and departures"}
        text = f"{yards} is closed to {what[fact['affects']]} {_period(fact, now)}"
        text += (
            f", then takes a train every {duration(fact['arrival_gap_s'])}" if fact["arrival_gap_s"] else ""
        )
        text += f". It can still take {fact['takes_trains']}" if fact["takes_trains"] else ""
        return text + (f". {fact['reason']}" if fact["reason"] else ".")
    if kind == "blockages":
        tracks = f"track {', '.join(fact['tracks'])}" if fact["tracks"] else "all tracks"
        return f"Blocked: {fact['location'] or fact['segment']}, {tracks}, {_period(fact, now)}."
    if kind == "diversions":
        room = "any number" if fact["max_trains"] is None else fact["max_trains"]
        return f"{fact['yard']} takes diverted trains: {room}."
    if kind == "estimates":
        place = fact["location"] or "its next location"
        return f"{fact['train']} leaves {place} {duration(fact['delay_s'])} late."
    if kind == "extra_trains":
        return f"An extra train from {fact['calls'][0]['location']} to {fact['calls'][-1]['location']}."
    terms = [
        f"{name} {clock(value, now) if name in ('until', 'time') else value}"
        for name, value in fact.items()
        if value is not None and name not in ("id", "code")
    ]
    return f"Decided: {fact['code']}, {', '.join(terms)}."


def _period(fact: Any, now: str) -> str:
    return f"from {clock(fact['start'], now)} until {clock(fact['end'], now)}"


def proposal_lines(proposal: Any, alternatives: Sequence[Any]) -> Iterator[str]:
    yield from ("", f"Proposal {proposal['job_id'][:SHORT_ID]}: {_OUTCOMES[proposal['outcome']]}.")
    yield from _urgent(proposal["warnings"])
    for change in proposal["changes"]:
        yield from _item(change["message"])
    if metrics := proposal["metrics"]:
        delay = duration(metrics["total_delay_s"])
        yield f"  Interrupted trains: {metrics['interrupted_count']}. Delay in all: {delay}."
    if alternatives:
        yield "Ways to keep the line clear, the mildest first" if metrics else "Ways out, the mildest first"
    for index, alternative in enumerate(alternatives):
        delay = duration(alternative["metrics"]["total_delay_s"])
        yield from _item(f"{alternative['message']} Delay in all: {delay}.", f"{index:3}  ")
        yield from _urgent(alternative["warnings"])


def plan_lines(plan: Any) -> Iterator[str]:
    """Each order with its reasons, and all that the plan leans on."""
    for order in plan["orders"]:
        yield from _item(order["message"])
        for reason in order["reasons"]:
            yield from _item(reason["message"], " " * 6)
    yield from ("", "Warnings") if plan["warnings"] else ()
    for warning in plan["warnings"]:
        yield from _item(warning["message"], "   - ")


def order_lines(orders: Sequence[Any]) -> Iterator[str]:
    """Capitals mark what is still to be passed on."""
    for order in orders:
        mark = order["state"].upper() if order["to_pass_on"] else order["state"]
        lead = f"  {order['id'][:SHORT_ID]}  {mark:<10}"
        yield from _item(order["message"], lead)
        if order["state"] == "changed":
            yield from _item(f"It was: {order['given_as']['message']}", " " * len(lead))


def log_lines(entries: Sequence[Any]) -> Iterator[str]:
    for entry in entries:
        by = f" ({entry['by'].strip('()')})" if entry["by"] else ""
        yield from _item(entry["message"] + by, f"{entry['now'][5:16].replace('T', ' ')}  ")


def comparison_lines(comparison: Any, now: str) -> Iterator[str]:
    for it in comparison["reopenings"]:
        cost = f", with {duration(it['metrics']['total_delay_s'])} of delay in all" if it["metrics"] else ""
        outcome = _OUTCOMES.get(it["outcome"], "no answer yet")
        yield f"If it reopens at {clock(it['end'], now)}: {outcome}{cost}."
        yield from _urgent(it["warnings"])
    yield from ("", "Safe to give now, whenever it reopens")
    for order in comparison["safe_orders"] or [{"message": "None."}]:
        yield from _item(order["message"])
    for warning in comparison["warnings"]:
        yield from _item(warning["message"], "   - ")
    if comparison["decide_by"]:
        yield from ("", f"Decide by {clock(comparison['decide_by'], now)}, when the plans part.")


def report_lines(report: Any) -> Iterator[str]:
    incident = report["incident"]
    yield f"{incident['name']}: incident {incident['id']}. {state_line(incident)}"
    yield from ("", f"Delay in all: {duration(report['total_delay_s'])}")
    for it in report["trains"]:
        if it["arrival"] is None:
            yield f"  {it['train']} is cancelled."
            continue
        verb = (
            "arrived" if it["reported"] else "is taken to have arrived" if it["arrived"] else "is to arrive"
        )
        late = f"{duration(it['delay_s'])} late" if it["delay_s"] else "in time"
        yield f"  {it['train']} {verb} at {it['ends_at']} at {clock(it['arrival'], incident['now'])}, {late}."
    yield from ("", "What was decided", *log_lines(report["decisions"]))
