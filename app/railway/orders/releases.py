"""Orders that let a standing train go sooner than the plan in force said."""

from collections.abc import Iterable, Iterator

from app.railway.notice import Notice
from app.railway.orders.itinerary import Itinerary, Wait
from app.railway.orders.order import Order
from app.railway.problem import Problem
from app.railway.timetable import Paths
from app.railway.wording import Wording, place_fields

_SOONER = Notice(code="plan_changed", message="The new plan counts on it leaving sooner than it was told.")


def release_orders(
    problem: Problem, paths: Paths, in_force: Iterable[Itinerary], words: Wording
) -> Iterator[Order]:
    """For each train that stands under an order, or will before a new one reaches it, and must go sooner."""
    for before in in_force:
        train, path = before.train.id, problem.path(paths, before.train.id)
        past = problem.past[train]
        for wait in before.waits.values():
            leaving = wait.position + 1
            has_begun = wait.occupation is not None or wait.free <= problem.fixed_until
            if has_begun and past.happened <= leaving <= past.count and path.times[leaving] < wait.until:
                yield _release(before, wait, path.times[leaving], words)


def _release(before: Itinerary, wait: Wait, time: int, words: Wording) -> Order:
    train, route, stay = before.train.id, before.path.route, wait.occupation
    call = stay.call if stay else 0
    now, told = words.apart(time, wait.until)
    go = f"run on into {words.name(route[call + 1])}" if wait.on_line else f"leave {words.name(route[call])}"
    order = Order(
        code="release",
        message=f"Let {train} {go} at {now}, not {told}.",
        train=train,
        trains=(train,),
        call=call,
        track=stay.track if stay and stay.has_track else None,
        start=words.time(time),
        end=words.time(time),
        reasons=(_SOONER,),
        **place_fields(stay.place if stay else before.timetable.network.locations[route[0]]),
    )
    return order.identified(route)
