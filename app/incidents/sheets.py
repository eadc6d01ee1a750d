"""An incident's orders as a table, and as a sheet to print."""

from collections.abc import Iterator, Sequence

from app.formats.orders import ORDER_COLUMNS, PAPER_WIDTH, urgent_lines, wrapped
from app.formats.tables.writer import as_csv
from app.incidents.documents import IncidentOrder
from app.incidents.record import IncidentRecord

_COLUMNS = (*ORDER_COLUMNS, "id", "state", "to_pass_on", "given_by", "given_at")


def orders_table(orders: Sequence[IncidentOrder]) -> bytes:
    rows = (
        [*(getattr(it, name) for name in _COLUMNS), " ".join(why.message for why in it.reasons)]
        for it in orders
    )
    return as_csv((*_COLUMNS, "reasons"), rows)


def orders_sheet(record: IncidentRecord, orders: Sequence[IncidentOrder]) -> bytes:
    return "\n".join([*_lines(record, orders), ""]).encode()


def _lines(record: IncidentRecord, orders: Sequence[IncidentOrder]) -> Iterator[str]:
    state, now = record.state, record.time(record.now)
    yield from wrapped(f"Dispatch orders: {state.name}", PAPER_WIDTH)
    day = f"{now.day} {now:%B %Y} ({record.source.zone.key})"
    yield f"As of {now:%H:%M} on {day}. Revision {record.row.revision}."
    if record.row.status == "ended":
        yield "THE INCIDENT HAS ENDED."
    elif state.in_force and not state.in_force.valid:
        yield from wrapped(f"OVERTAKEN: {state.in_force.violations[0].message}", PAPER_WIDTH, " !!  ")
    if state.proposal:
        yield " !!  A proposal is waiting for a decision. It is not on this sheet."
    yield from urgent_lines(state.in_force.warnings if state.in_force else (), PAPER_WIDTH)
    arrivals = [order for order in orders if order.code == "new_arrival"]
    for title, some in (
        ("Orders", [it for it in orders if it not in arrivals]),
        ("Expected arrivals", arrivals),
    ):
        yield from ("", title) if some or title == "Orders" else ()
        for order in some:
            # Capitals mark what is still to be passed on.
            mark = order.state.upper() if order.to_pass_on else order.state
            yield from wrapped(order.message, PAPER_WIDTH, f"{mark:<10}")
            if order.state == "changed" and order.given_as:
                yield from wrapped(f"It was: {order.given_as.message}", PAPER_WIDTH, " " * 12)
    yield from () if orders else ["None."]
