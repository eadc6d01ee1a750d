"""From a plan's paths to its orders, in time order."""

from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from app.railway.network import Location
from app.railway.notice import Notice
from app.railway.orders.journey import Journey
from app.railway.orders.obstacles import Obstacles
from app.railway.orders.order import Draft, Order, OrderCode
from app.railway.orders.reasons import Reasons
from app.railway.orders.route_orders import changing_tracks, leaving_the_route
from app.railway.orders.time_orders import arriving, running_ahead, waiting
from app.railway.orders.traffic import Traffic
from app.railway.orders.wording import Wording
from app.railway.problem import Problem
from app.railway.timetable import Paths

_KINDS_OF_ORDER = (leaving_the_route, waiting, running_ahead, changing_tracks, arriving)
_RANK = {code: rank for rank, code in enumerate(get_args(OrderCode))}


def journeys_of(problem: Problem, paths: Paths) -> list[Journey]:
    """The trains that may need an order: those that the plan changes or the job admits, until they arrive."""
    named = {*paths, *problem.options.admit}
    trains = (train for train in problem.timetable.trains.values() if train.id in named)
    journeys = (Journey(problem, train, problem.path(paths, train.id)) for train in trains)
    return [journey for journey in journeys if not journey.arrived]


def explained_orders(
    journeys: Sequence[Journey], obstacles: Obstacles, traffic: Traffic, words: Wording
) -> tuple[Order, ...]:
    orders = []
    for journey in journeys:
        reasons = Reasons(journey, obstacles, traffic)
        orders += [it.order.model_copy(update={"reasons": reasons.of(it)}) for it in _drafts(journey, words)]
    return _in_time_order(orders)


def bare_orders(journeys: Sequence[Journey], words: Wording) -> tuple[Order, ...]:
    return _in_time_order(draft.order for journey in journeys for draft in _drafts(journey, words))


def sidings_taken(journeys: Sequence[Journey], words: Wording) -> tuple[Notice, ...]:
    """Each stay of a held train on a siding, from its arrival, even if that is past."""
    stays = []
    for journey in journeys:
        train, path = journey.train.id, journey.path
        for wait in journey.waits.values():
            if wait.occupation < 0 or not isinstance(station := journey.place(wait.occupation), Location):
                continue
            track, arrival = path.tracks[wait.occupation], path.times[wait.occupation]
            if station.kind == "station" and any(it.id == track and it.hold for it in station.tracks):
                stay = Notice(
                    code="siding_taken",
                    message=f"{train} takes track {track} at {station.label} "
                    f"{words.period(arrival, wait.until)}.",
                    trains=(train,),
                    location=station.id,
                    track=track,
                    start=words.time(arrival),
                    end=words.time(wait.until),
                )
                stays.append((arrival, stay))
    return tuple(stay for _, stay in sorted(stays, key=lambda pair: pair[0]))


def _drafts(journey: Journey, words: Wording) -> Iterator[Draft]:
    for kind in _KINDS_OF_ORDER:
        yield from kind(journey, words)


def _in_time_order(orders: Iterable[Order]) -> tuple[Order, ...]:
    # Times in one zone compare by the clock on the wall, which runs backwards once a year.
    return tuple(sorted(orders, key=lambda it: (it.start.timestamp(), it.train, it.call, _RANK[it.code])))
