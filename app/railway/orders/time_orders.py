"""Orders about when a train moves: holds, waits on the line, running ahead, and its arrival."""

from collections.abc import Iterator
from itertools import groupby

from app.railway.orders.journey import Journey, Wait
from app.railway.orders.order import Draft, Order, OrderCode
from app.railway.orders.wording import Wording, duration, place_fields


def waiting(journey: Journey, words: Wording) -> Iterator[Draft]:
    for wait in journey.waits.values():
        order = _at_origin(journey, wait, words) if wait.occupation < 0 else _on_the_way(journey, wait, words)
        yield Draft(order, (wait.occupation,))


def _at_origin(journey: Journey, wait: Wait, words: Wording) -> Order:
    train, origin = journey.train.id, journey.path.route[0]
    return Order(
        code="hold_at_origin",
        message=f"Hold {train} at its origin, {words.name(origin)}, {words.period(wait.free, wait.until)}.",
        train=train,
        trains=(train,),
        call=0,
        location=origin,
        start=words.time(wait.free),
        end=words.time(wait.until),
        wait_s=wait.length_s,
        delay_s=journey.delay_s(0),
    )


def _on_the_way(journey: Journey, wait: Wait, words: Wording) -> Order:
    train, path, occupation = journey.train.id, journey.path, wait.occupation
    track = path.tracks[occupation] if journey.has_tracks(occupation) else None
    planned_track = journey.planned_track(occupation)
    start = max(path.times[occupation], journey.problem.now)
    where = words.where(path.route, occupation) + (f" on track {track}" if track else "")
    there = occupation < journey.count
    code: OrderCode = "hold" if occupation % 2 else "wait_on_line"
    if code == "wait_on_line":
        ahead = words.name(path.route[occupation // 2 + 1])
        message = (
            f"Let {train} wait {duration(wait.length_s)} on the open line {where}, "
            f"and keep it out of {ahead} until {words.clock(wait.until)}."
        )
    elif there:
        message = f"Hold {train} {where}, where it stands, until {words.clock(wait.until)}."
    else:
        message = f"Hold {train} {where} {words.period(start, wait.until)}."
    return Order(
        code=code,
        message=message,
        train=train,
        trains=(train,),
        call=(occupation + 1) // 2,
        track=track,
        planned_track=planned_track if track and track != planned_track else None,
        start=words.time(start),
        end=words.time(wait.until),
        wait_s=wait.length_s,
        delay_s=journey.delay_s(occupation + 1),
        **place_fields(journey.place(occupation)),
    )


def running_ahead(journey: Journey, words: Wording) -> Iterator[Draft]:
    """One order for each stretch on which the train is earlier than planned."""
    train, path = journey.train.id, journey.path
    future = range(journey.count, len(path.times))
    for early, stretch in groupby(future, lambda event: (journey.delay_s(event) or 0) < 0):
        events = list(stretch)
        if not early or (journey.diverted and events == [len(path.times) - 1]):
            continue
        # The stretch is named by whole runs: from a departure to an arrival.
        first, last = events[0] - events[0] % 2, events[-1] | 1
        route = path.route[first // 2 : (last + 1) // 2 + 1]
        lead_s = -min(journey.delay_s(event) or 0 for event in events)
        message = (
            f"Run {train} up to {duration(lead_s)} ahead of plan from {words.name(route[0])}, "
            f"to reach {words.name(route[-1])} at {words.clock(path.times[last])}."
        )
        order = Order(
            code="run_ahead",
            message=message,
            train=train,
            trains=(train,),
            call=first // 2,
            location=route[0],
            start=words.time(max(path.times[first], journey.problem.now)),
            end=words.time(path.times[last]),
            delay_s=journey.delay_s(last),
            route=route,
        )
        yield Draft(order, tuple(range(max(events[0] - 1, 0), min(events[-1] + 1, len(path.tracks)))))


def arriving(journey: Journey, words: Wording) -> Iterator[Draft]:
    """The new arrival, and each use of a closed yard by an admitted train."""
    train, path, last = journey.train.id, journey.path, len(journey.path.times) - 1
    origin, yard, arrival = words.name(path.route[0]), words.name(path.route[-1]), words.clock(path.times[-1])
    delay_s = None if journey.diverted else journey.delay_s(last)
    if journey.count == 0 and _is_admitted(journey, 0):
        message = f"Let {train} leave {origin} at {words.clock(path.times[0])}, although it is closed."
        yield _at_event(journey, 0, "admit", message, words)
    if _is_admitted(journey, last):
        message = f"Take {train} into {yard} at {arrival}, although it is closed."
    elif journey.diverted:
        planned = words.name(journey.train.planned.route[-1])
        message = f"Expect {train} at {yard} at {arrival}, in place of {planned}."
    # A passenger train that is merely late is no part of the plan's doing.
    elif delay_s and (journey.train.kind == "freight" or journey.waits):
        message = f"Expect {train} at {yard} at {arrival}, {duration(abs(delay_s))} "
        message += "late." if delay_s > 0 else "early."
    else:
        return
    yield _at_event(journey, last, "admit" if _is_admitted(journey, last) else "new_arrival", message, words)


def _is_admitted(journey: Journey, event: int) -> bool:
    if journey.train.kind != "freight" or journey.train.id not in journey.problem.options.admit:
        return False
    location, time = journey.path.route[(event + 1) // 2], journey.path.times[event]
    return any(
        closure.yard == location
        and closure.start <= time < closure.end
        and (closure.arrivals if event else closure.departures)
        for closure in journey.problem.closures
    )


def _at_event(journey: Journey, event: int, code: OrderCode, message: str, words: Wording) -> Draft:
    time, call = words.time(journey.path.times[event]), (event + 1) // 2
    order = Order(
        code=code,
        message=message,
        train=journey.train.id,
        trains=(journey.train.id,),
        call=call,
        location=journey.path.route[call],
        start=time,
        end=time,
        delay_s=None if journey.diverted and event else journey.delay_s(event),
    )
    return Draft(order, (event - 1,))
