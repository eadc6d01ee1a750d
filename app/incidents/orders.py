"""The orders of the plan in force, and how far each has been passed on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from app.incidents.documents import IncidentOrder
from app.incidents.record import IncidentError, IncidentRecord
from app.incidents.situation import FEED_NOTE
from app.railway.errors import Fault, InputError
from app.railway.occupations import arrival_at, departure_from
from app.railway.orders.build import in_time_order
from app.railway.orders.changes import SAME_TIME_S, OrderChange, change_of, has_moved
from app.railway.orders.order import Order, OrderCode
from app.railway.wording import listed

# Their place moves along with the train, and their id with it.
_ROLLING = ("change_track", "run_ahead")
_AT_ONE_PLACE = ("hold_at_origin", "hold", "wait_on_line", "release", "admit", "new_arrival")


def present_orders(record: IncidentRecord) -> list[IncidentOrder]:
    """Each with its state at `now`."""
    done = {"state": "done", "to_pass_on": False}
    return [it.model_copy(update=done) if _is_done(record, it) else it for it in record.state.orders]


def _is_done(record: IncidentRecord, order: IncidentOrder) -> bool:
    """By the clock, unless a report shows that the train has carried it out sooner, or has yet to."""
    if order.state in ("done", "withdrawn"):
        return order.state == "done"
    seen = record.state.sightings.get(order.train)
    if order.code in ("new_arrival", "admit") and order.call:
        last_event = arrival_at(order.call)
    else:
        last_event = departure_from(order.call) + (order.segment is not None and not order.tracks)
    is_past_it = seen is not None and seen.event >= last_event
    end = order.end.timestamp()
    if end >= record.now:
        return is_past_it and order.code in _AT_ONE_PLACE
    if order.code == "cancel":
        return not order.to_pass_on
    return seen is None or seen.as_of <= end or is_past_it or order.code == "manual"


def plain(order: Order) -> Order:
    return Order.model_construct(**{name: getattr(order, name) for name in Order.model_fields})


def _pairs(standing: Sequence[Order], orders: Sequence[Order]) -> Iterator[tuple[Order | None, Order | None]]:
    """Each old order with the new one that carries it on. Either may lack the other."""
    new = {order.id: order for order in orders}
    old_ids = {order.id for order in standing}
    for old in standing:
        successor = new.pop(old.id, None)
        if successor is None and old.code in _ROLLING:
            like = (
                it
                for it in new.values()
                if (it.train, it.code) == (old.train, old.code) and it.id not in old_ids
            )
            successor = next(
                (it for it in like if old.start <= it.start <= old.end and not has_moved(old, it)), None
            )
            new.pop(successor.id if successor else "", None)
        if successor is None and old.code == "release" and not _is_held_longer(old, orders):
            successor = old
        yield old, successor
    yield from ((None, order) for order in new.values())


def _is_held_longer(release: Order, orders: Sequence[Order]) -> bool:
    there = (it for it in orders if it.wait_s and (it.train, it.call) == (release.train, release.call))
    return any(it.end.timestamp() - release.end.timestamp() >= SAME_TIME_S for it in there)


def _differs(old: Order, new: Order) -> bool:
    is_arrival = old.code in ("new_arrival", "admit")
    return has_moved(old, new) or (
        is_arrival and abs(new.end.timestamp() - old.end.timestamp()) >= SAME_TIME_S
    )


def _is_the_feeds(order: Order) -> bool:
    """The feed tells of a cancellation that has been made, so nobody needs an order for it."""
    return order.code == "cancel" and any(reason.message.endswith(FEED_NOTE) for reason in order.reasons)


def standing_orders(record: IncidentRecord) -> list[Order]:
    return [plain(it) for it in present_orders(record) if it.state not in ("done", "withdrawn")]


def changes_between(standing: Sequence[Order], orders: Sequence[Order]) -> tuple[OrderChange, ...]:
    """The soonest first. A time that moves by less than a minute is no change."""
    index = {order.id: at for at, order in enumerate(orders)}
    changes = [
        change_of(old, new, index.get(new.id) if new else None)
        for old, new in _pairs(standing, [order for order in orders if not _is_the_feeds(order)])
        if old is None or new is None or _differs(old, new)
    ]
    return tuple(sorted(changes, key=lambda change: takes_effect(change).timestamp()))


def changes_in_force(record: IncidentRecord, orders: Sequence[Order]) -> tuple[OrderChange, ...]:
    """A cancellation stays in every plan, also when it is done."""
    done = {it.id for it in present_orders(record) if it.state == "done" and it.code == "cancel"}
    changes = changes_between(standing_orders(record), orders)
    return tuple(it for it in changes if it.order is None or orders[it.order].id not in done)


def takes_effect(change: OrderChange) -> datetime:
    """When the railway first differs for it. A wait that is only longer or shorter differs at its end."""
    old = change.previous
    assert change.start is not None and change.end is not None
    if change.code == "changed" and old is not None and old.wait_s and old.track == change.track:
        return min(old.end, change.end, key=datetime.timestamp)
    return min(change.start, old.start if old else change.start, key=datetime.timestamp)


def put_in_force(record: IncidentRecord, orders: Sequence[Order]) -> None:
    """The orders become the incident's. Each keeps what is known of how it was passed on."""
    present = present_orders(record)
    done = {it.id: it for it in present if it.state == "done"}
    live = {it.id: it for it in present if it.state != "done"}
    fresh = [it for it in orders if not _is_the_feeds(it) and not (it.code == "cancel" and it.id in done)]
    merged = [
        _carried_on(live[old.id] if old else None, new) for old, new in _pairs(list(live.values()), fresh)
    ]
    ids = {order.id for order in merged}
    record.state.orders = list(in_time_order([*merged, *(it for it in done.values() if it.id not in ids)]))


def _carried_on(old: IncidentOrder | None, new: Order | None) -> IncidentOrder:
    if new is None or (old is not None and new is old):
        assert old is not None
        return (
            old
            if new
            else old.model_copy(update={"state": "withdrawn", "to_pass_on": old.given_as is not None})
        )
    if old is None or old.given_as is None:
        return IncidentOrder(**dict(new), state="new", to_pass_on=True)
    # Against what people were told, so that small moves cannot add up unseen.
    moved = _differs(old.given_as, new)
    known = {"given_by": old.given_by, "given_at": old.given_at, "given_as": old.given_as}
    return IncidentOrder(**dict(new), state="changed" if moved else "given", to_pass_on=moved, **known)


def mark_given(record: IncidentRecord, order_id: str, note: str | None) -> IncidentOrder:
    """Record that an order, or its withdrawal, has been passed on. Doing so again changes nothing."""
    record.refuse_if_ended()
    index = next((index for index, it in enumerate(record.state.orders) if it.id == order_id), None)
    if index is None:
        raise IncidentError(
            "not_found", f"The plan in force has no order {order_id!r}. GET …/orders lists them."
        )
    order = record.state.orders[index]
    if order.to_pass_on:
        withdrawn = order.state == "withdrawn"
        told: dict[str, object] = {
            "given_by": record.author,
            "given_at": record.wall_time(),
            "to_pass_on": False,
        }
        told |= {"given_as": None} if withdrawn else {"given_as": plain(order), "state": "given"}
        record.state.orders[index] = order.model_copy(update=told)
        what = "Withdrawal passed on" if withdrawn else "Given"
        record.log("given", f"{what}: {order.message}", order_id=order_id, note=note)
        record.save()
    return present_orders(record)[index]


def chosen_orders(
    record: IncidentRecord, location: str | None, train: str | None, states: Sequence[str]
) -> list[IncidentOrder]:
    """`location` takes in every order that a signaller there has a hand in."""
    network = record.source.network
    location = location and network.location_id(location)
    if location is not None and location not in network.locations:
        message = f"location: there is no location {location!r}.{network.hint(location)}"
        raise InputError(Fault(code="unknown_location", message=message, field="location"))

    def concerns(order: IncidentOrder) -> bool:
        places = [(it.location, it.segment) for it in order.tracks] or [(order.location, order.segment)]
        segments = [network.segments[segment] for _, segment in places if segment]
        ends = (end for segment in segments for end in (segment.from_, segment.to))
        return location in (*(place for place, _ in places), *ends, *order.route)

    return [
        it
        for it in present_orders(record)
        if (location is None or concerns(it))
        and train in (None, it.train)
        and (not states or it.state in states)
    ]


def counted(changes: Sequence[OrderChange], orders: Sequence[Order]) -> str:
    """A sentence that says how many orders change."""
    counts = Counter(change.code for change in changes if is_an_order(change, orders))
    kinds = (("added", "new"), ("changed", "changed"), ("withdrawn", "withdrawn"))
    parts = [f"{counts[code]} {word}" for code, word in kinds if counts[code]]  # type: ignore[index]
    return f"Orders: {listed(parts)}." if parts else "No order changes."


def is_an_order(change: OrderChange, orders: Sequence[Order]) -> bool:
    """An expected arrival is only news."""
    return code_of(change, orders) != "new_arrival"


def code_of(change: OrderChange, orders: Sequence[Order]) -> OrderCode:
    """The kind of order that changes. `orders` are the new plan's."""
    order = change.previous if change.order is None else orders[change.order]
    assert order is not None
    return order.code
