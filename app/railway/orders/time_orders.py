"""Orders about when a train moves: holds, waits on the line, running ahead, and its arrival."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from app.railway.occupations import call_of, is_arrival
from app.railway.orders.itinerary import Itinerary
from app.railway.orders.order import DraftOrder, Order, OrderCode
from app.railway.wording import Wording, duration, place_fields


def wait_orders(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    train, route = itinerary.train.id, itinerary.path.route
    for wait in itinerary.waits.values():
        order = Order(
            code=wait.code,
            message="",
            train=train,
            trains=(train,),
            call=0,
            location=route[0],
            start=words.time(wait.free),
            end=words.time(wait.until),
            wait_s=wait.length_s,
            delay_s=itinerary.delay_s(wait.position + 1),
        )
        if (stay := wait.occupation) is not None:
            track = stay.track if stay.has_track else None
            planned_track = itinerary.planned_track(stay.position)
            fields = {
                "call": stay.call,
                "track": track,
                "planned_track": planned_track if track and track != planned_track else None,
                "start": words.time(max(stay.entry, itinerary.problem.now)),
            }
            order = order.model_copy(update=fields | dict(place_fields(stay.place)))
        message = wait_message(order, route, words, there=wait.position < itinerary.count)
        yield DraftOrder(order.model_copy(update={"message": message}), (wait.position,))


def wait_message(order: Order, route: Sequence[str], words: Wording, *, there: bool) -> str:
    """The sentence of a hold or a wait on the line. `there` says that the train has reached the place."""
    train, here = order.train, words.name(route[order.call])
    start, end = int(order.start.timestamp()), int(order.end.timestamp())
    until, period = words.until(end, order.open_ended), words.period(start, end, order.open_ended)
    on_track = f" on track {order.track}" if order.track else ""
    if order.code == "hold_at_origin" and words.clock(start) == words.clock(end) and not order.open_ended:
        return f"Hold {train} at its origin, {here}, for {duration(end - start)} at {words.clock(start)}."
    if order.code == "hold_at_origin":
        return f"Hold {train} at its origin, {here}, {period}."
    if order.code == "wait_on_line":
        ahead = words.name(route[order.call + 1])
        return (
            f"Let {train} wait {duration(order.wait_s or 0)} on the open line between {here} and {ahead}"
            f"{on_track}, and keep it out of {ahead} {until}."
        )
    if words.clock(start) == words.clock(end) and not (there or order.open_ended):
        return f"Hold {train} at {here}{on_track} for {duration(end - start)} at {words.clock(start)}."
    if there:
        return f"Hold {train} at {here}{on_track}, where it stands, {until}."
    return f"Hold {train} at {here}{on_track} {period}."


def run_ahead_orders(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    """One order for each stretch on which the train is earlier than both planned and forecast."""
    train, path = itinerary.train.id, itinerary.path
    future = range(itinerary.first_event, len(path.times))
    for early, stretch in groupby(future, lambda event: itinerary.ahead_s(event) > 0):
        events = list(stretch)
        if not early or (itinerary.diverted and events == [len(path.times) - 1]):
            continue
        # The stretch is named by whole runs: from a departure to an arrival.
        first = events[0] - is_arrival(events[0])
        last = events[-1] + (not is_arrival(events[-1]))
        route = path.route[call_of(first) : call_of(last) + 1]
        lead_s = -min(itinerary.delay_s(event) or 0 for event in events)
        message = (
            f"Run {train} up to {duration(lead_s)} ahead of plan from {words.name(route[0])}, "
            f"to reach {words.name(route[-1])} at {words.clock(path.times[last])}."
        )
        order = Order(
            code="run_ahead",
            message=message,
            train=train,
            trains=(train,),
            call=call_of(first),
            location=route[0],
            start=words.time(max(path.times[first], itinerary.problem.now)),
            end=words.time(path.times[last]),
            delay_s=itinerary.delay_s(last),
            route=route,
        )
        yield DraftOrder(order, tuple(range(max(events[0] - 1, 0), min(events[-1] + 1, len(path.tracks)))))


def arrival_orders(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    """The new arrival, and each use of a closed yard by an admitted train."""
    train, path = itinerary.train.id, itinerary.path
    last = len(path.times) - 1
    yard, arrival = words.name(path.route[-1]), words.clock(path.times[-1])
    if itinerary.count == 0 and _is_admitted(itinerary, 0):
        origin = words.name(path.route[0])
        message = f"Let {train} leave {origin} at {words.clock(path.times[0])}, although it is closed."
        yield _at_event(itinerary, 0, "admit", message, words)
    if _is_admitted(itinerary, last):
        yield _at_event(
            itinerary, last, "admit", f"Take {train} into {yard} at {arrival}, although it is closed.", words
        )
    elif itinerary.diverted:
        planned = words.name(itinerary.train.planned.route[-1])
        message = f"Expect {train} at {yard} at {arrival}, in place of {planned}."
        yield _at_event(itinerary, last, "new_arrival", message, words)
    elif (delay_s := itinerary.delay_s(last)) and _arrival_is_news(itinerary):
        how = "late" if delay_s > 0 else "early"
        message = f"Expect {train} at {yard} at {arrival}, {duration(abs(delay_s))} {how}."
        yield _at_event(itinerary, last, "new_arrival", message, words)


def _arrival_is_news(itinerary: Itinerary) -> bool:
    """A train that is merely late is no part of the plan's doing, unless the plan answers for all freight."""
    problem = itinerary.problem
    if itinerary.waits or itinerary.behind_s(len(itinerary.path.times) - 1):
        return True
    if problem.closure_scope:
        return itinerary.train.id in problem.ordered_from
    return itinerary.train.kind == "freight"


def _is_admitted(itinerary: Itinerary, event: int) -> bool:
    problem, path = itinerary.problem, itinerary.path
    if itinerary.train.kind != "freight" or not itinerary.admitted:
        return False
    location, time = path.route[call_of(event)], path.times[event]
    return any(closure.bars(location, time, arriving=event > 0) for closure in problem.closures)


def _at_event(itinerary: Itinerary, event: int, code: OrderCode, message: str, words: Wording) -> DraftOrder:
    time, call = words.time(itinerary.path.times[event]), call_of(event)
    order = Order(
        code=code,
        message=message,
        train=itinerary.train.id,
        trains=(itinerary.train.id,),
        call=call,
        location=itinerary.path.route[call],
        start=time,
        end=time,
        delay_s=None if itinerary.diverted and event else itinerary.delay_s(event),
    )
    return DraftOrder(order, (event - 1,))
