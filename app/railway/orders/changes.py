"""What a new plan changes in the orders of the plan in force."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from app.railway.notice import Notice
from app.railway.orders.order import Order

ChangeCode = Literal["added", "changed", "withdrawn"]


class OrderChange(Notice):
    """An order that must be given, given again or taken back."""

    code: ChangeCode
    message: str = Field(examples=["Withdrawn: Hold 2370 at Taavetti on track 3 from 08:52 until 11:41."])
    order: int | None = Field(description="Its index in this plan's `orders`. Null if it is withdrawn.")
    previous: Order | None = Field(description="What was left of it in the plan in force, without reasons.")


def order_changes(previous: Sequence[Order], orders: Sequence[Order]) -> tuple[OrderChange, ...]:
    """Both plans' orders are as they read at the new `now`, so that time passing is no change."""
    standing = {order.subject(): order for order in previous}
    changes = []
    for index, order in enumerate(orders):
        old = standing.pop(order.subject(), None)
        if old is None:
            changes.append((order, _change("added", f"New: {order.message}", order, index, None)))
        elif (old.terms(), old.end.timestamp()) != (order.terms(), order.end.timestamp()):
            message = f"Changed: {order.message} It was: {old.message}"
            changes.append((order, _change("changed", message, order, index, old)))
    changes += [
        (old, _change("withdrawn", f"Withdrawn: {old.message}", old, None, old)) for old in standing.values()
    ]
    return tuple(change for _, change in sorted(changes, key=lambda pair: pair[0].start.timestamp()))


def _change(
    code: ChangeCode, message: str, about: Order, index: int | None, previous: Order | None
) -> OrderChange:
    return OrderChange(
        code=code,
        message=message,
        trains=about.trains,
        location=about.location,
        segment=about.segment,
        track=about.track,
        start=about.start,
        end=about.end,
        order=index,
        previous=previous,
    )
