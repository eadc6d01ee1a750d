"""A plan's orders for people: as a table, and as a sheet to print."""

import textwrap
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from app.formats.tables.writer import as_csv
from app.railway.clock import spoken
from app.railway.notice import Notice
from app.railway.plan_document import Order, PlanDocument

ORDER_COLUMNS = (
    "start",
    "end",
    "train",
    "code",
    "location",
    "segment",
    "track",
    "wait_s",
    "delay_s",
    "message",
)
PAPER_WIDTH = 78
_CONFLICTS_SHOWN = 5
_FALLBACK = "FALLBACK: these orders hold only under the remedy, and do not keep the rules asked for."


def orders_csv(plan: PlanDocument, fallback: bool = False) -> bytes:
    rows = (
        [*(getattr(order, c) for c in ORDER_COLUMNS), " ".join(r.message for r in order.reasons), fallback]
        for order in plan.orders
    )
    return as_csv((*ORDER_COLUMNS, "reasons", "fallback"), rows)


def orders_text(plan: PlanDocument, name: str, zone: ZoneInfo, fallback: bool = False) -> bytes:
    now = plan.now.astimezone(zone)
    head = [
        f"Dispatch orders: {name}",
        f"In effect from {spoken(int(now.timestamp()), zone)} on {now.day} {now:%B %Y} ({zone.key}). "
        f"Revision {plan.revision}.",
        *([_FALLBACK] if fallback else []),
    ]
    lines = [line for text in head for line in wrapped(text, PAPER_WIDTH)]
    return "\n".join([*lines, "", *plan_lines(plan, PAPER_WIDTH), ""]).encode()


def plan_lines(plan: PlanDocument, width: int | None) -> Iterator[str]:
    """The urgent warnings, the orders with their reasons, what has changed, and the other warnings."""
    urgent = plan.urgent_warnings()
    yield from urgent_lines(urgent, width)
    yield from [""] * bool(urgent)
    yield from (
        order_lines(plan.orders, width) if plan.orders else ["No orders: every train runs as forecast."]
    )
    if plan.changes is not None:
        yield from notice_lines("Changes to the plan in force", plan.changes, width)
        yield from () if plan.changes else ("", "No order differs from the plan in force.")
    yield from notice_lines("Sidings taken", plan.sidings, width)
    yield from notice_lines("Warnings", [it for it in plan.warnings if it not in urgent], width)
    if count := len(plan.forecast_conflicts):
        title = f"Conflicts in the forecast, left to the dispatchers: {count}, nearest first"
        yield from notice_lines(title, plan.forecast_conflicts[:_CONFLICTS_SHOWN], width)


def urgent_lines(warnings: Sequence[Notice], width: int | None) -> Iterator[str]:
    for warning in warnings:
        yield from wrapped(f"{warning.code.replace('_', ' ').upper()}: {warning.message}", width, " !!  ")


def order_lines(orders: Sequence[Order], width: int | None) -> Iterator[str]:
    for number, order in enumerate(orders, 1):
        yield from wrapped(order.message, width, f"{number:3}. ")
        for reason in order.reasons:
            yield from wrapped(reason.message, width, " " * 7)


def notice_lines(title: str, notices: Sequence[Notice], width: int | None) -> Iterator[str]:
    if notices:
        yield from ("", title)
    for notice in notices:
        yield from wrapped(notice.message, width, "   - ")


def wrapped(text: str, width: int | None, lead: str = "") -> list[str]:
    """One line if `width` is None. Names come from users, so nothing in them may steer a terminal."""
    text = printable(text)
    if width is None:
        return [lead + text]
    return textwrap.wrap(
        text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
