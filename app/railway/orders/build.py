"""From a plan's paths to its orders, in time order."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar, get_args

from app.railway.decisions import SETTING_ASIDE
from app.railway.network import Location
from app.railway.notice import Notice
from app.railway.orders.itinerary import Itinerary
from app.railway.orders.obstacles import Obstacles
from app.railway.orders.order import DraftOrder, Order, OrderCode
from app.railway.orders.reasons import Reasons
from app.railway.orders.route_orders import route_orders, track_orders
from app.railway.orders.set_aside import cancel_order, set_aside_orders
from app.railway.orders.time_orders import arrival_orders, run_ahead_orders, wait_orders
from app.railway.problem import Problem
from app.railway.timetable import Paths
from app.railway.wording import Wording

_KINDS_OF_ORDER = (route_orders, wait_orders, run_ahead_orders, track_orders, arrival_orders)
_O = TypeVar("_O", bound=Order)
_RANK = {code: rank for rank, code in enumerate(get_args(OrderCode))}


def itineraries_of(problem: Problem, paths: Paths, in_force: bool = False) -> list[Itinerary]:
    """The trains that may need an order: those that the plan changes or the job admits, until they arrive."""
    before = problem.in_force if in_force else None
    admitted = before.admitted if before else problem.admitted | problem.taken(paths)
    named = {*paths, *admitted}
    read = Itinerary.in_force if in_force else Itinerary
    trains = (train for train in problem.timetable.trains.values() if train.id in named)
    itineraries = (
        read(problem, train, problem.path(paths, train.id), train.id in admitted) for train in trains
    )
    return [it for it in itineraries if not it.arrived and not it.is_left_alone]


def explained_orders(
    itineraries: Sequence[Itinerary], obstacles: Obstacles, words: Wording
) -> tuple[Order, ...]:
    orders = []
    for itinerary in itineraries:
        reasons = Reasons(itinerary, obstacles, words)
        orders += [
            it.order.model_copy(update={"reasons": reasons.of(it)}) for it in _drafts(itinerary, words)
        ]
    return in_time_order(orders)


def orders_without_reasons(itineraries: Sequence[Itinerary], words: Wording) -> tuple[Order, ...]:
    return in_time_order(draft.order for itinerary in itineraries for draft in _drafts(itinerary, words))


def orders_in_force(problem: Problem, words: Wording) -> tuple[Order, ...]:
    """What is left at `now` of the orders of the plan in force, without reasons."""
    if (in_force := problem.in_force) is None:
        return ()
    # Its orders were given with the trains that are only now set aside still in the problem.
    was_aside = {*in_force.cancelled, *in_force.manual}
    kept = tuple(
        it for it in problem.options.decisions if it.code not in SETTING_ASIDE or it.train in was_aside
    )
    then = (
        problem.under(problem.options.model_copy(update={"decisions": kept}))
        if problem.set_aside
        else problem
    )
    orders = orders_without_reasons(itineraries_of(then, in_force.paths, in_force=True), words)
    cancels = [cancel_order(problem, train, words) for train in sorted(in_force.cancelled)]
    manual = [it for it in set_aside_orders(then, words) if it.code == "manual"]
    return in_time_order([*orders, *cancels, *(it.model_copy(update={"reasons": ()}) for it in manual)])


def sidings_taken(itineraries: Sequence[Itinerary], words: Wording) -> tuple[Notice, ...]:
    """Each stay of a held train on a siding, from its arrival, even if that is past."""
    waits = (wait.occupation for itinerary in itineraries for wait in itinerary.waits.values())
    stays = []
    for stay in sorted(filter(None, waits), key=lambda stay: stay.entry):
        station = stay.place
        if isinstance(station, Location) and stay.has_track and station.track(stay.track).hold:
            period = words.period(stay.entry, stay.exit)
            message = f"{stay.train} takes track {stay.track} at {station.label} {period}."
            stays.append(words.about(stay, "siding_taken", message))
    return tuple(stays)


def _drafts(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    for kind in _KINDS_OF_ORDER:
        for draft in kind(itinerary, words):
            yield DraftOrder(draft.order.identified(itinerary.path.route), draft.positions)


def in_time_order(orders: Iterable[_O]) -> tuple[_O, ...]:
    # Times in one zone compare by the clock on the wall, which runs backwards once a year.
    return tuple(sorted(orders, key=lambda it: (it.start.timestamp(), it.train, it.call, _RANK[it.code])))
