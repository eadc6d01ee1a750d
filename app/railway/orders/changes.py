"""What a new plan changes in the orders of the plan in force."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from app.railway.notice import Notice
from app.railway.orders.order import Order

ChangeCode = Literal["added", "changed", "withdrawn"]

# An order whose time moves by less than this need not be given again.
SAME_TIME_S = 60
# An arrival is news for the yard and follows from the other orders. The others are the same in every plan.
_UNCOUNTED = ("new_arrival", "release", "cancel", "manual")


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
        if old is None or (old.terms(), old.end.timestamp()) != (order.terms(), order.end.timestamp()):
            changes.append((order, change_of(old, order, index)))
    changes += [(old, change_of(old, None, None)) for old in standing.values()]
    return tuple(change for _, change in sorted(changes, key=lambda pair: pair[0].start.timestamp()))


def change_of(previous: Order | None, new: Order | None, index: int | None) -> OrderChange:
    """At least one of the two orders is given. `index` is the new one's among its plan's orders."""
    about = new or previous
    assert about is not None
    code: ChangeCode
    if previous is None:
        code, message = "added", f"New: {about.message}"
    elif new is None:
        code, message = "withdrawn", f"Withdrawn: {about.message}"
    else:
        code, message = "changed", f"Changed: {new.message} It was: {previous.message}"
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


def count_added_or_withdrawn(previous: Sequence[Order], orders: Sequence[Order]) -> int:
    return len(_counted(previous).keys() ^ _counted(orders).keys())


def any_has_moved(previous: Sequence[Order], orders: Sequence[Order]) -> bool:
    old, new = _counted(previous), _counted(orders)
    return any(has_moved(old[id_], new[id_]) for id_ in old.keys() & new.keys())


def _counted(orders: Sequence[Order]) -> dict[str | None, Order]:
    return {order.id: order for order in orders if order.code not in _UNCOUNTED}


def has_moved(old: Order, new: Order) -> bool:
    """Whether an order must be given again. When a train comes to its wait is the train's doing."""
    tracks = [(it.location, it.segment, it.track) for it in old.tracks]
    same_tracks = all((it.location, it.segment, it.track) in tracks for it in new.tracks)
    is_wait = old.wait_s is not None or old.code == "release"
    moved = is_wait and abs(new.end.timestamp() - old.end.timestamp()) >= SAME_TIME_S
    other_track = old.track != new.track and not old.tracks
    other_route = old.code in ("divert", "reroute") and old.route != new.route
    return moved or other_track or other_route or not same_tracks
