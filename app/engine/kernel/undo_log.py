"""Keeping the plan's cost up to date through a move, and taking a move back."""

from app.engine.kernel.best_path import path_cost
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import insert, remove
from app.engine.kernel.records import NONE, Array, Instance, Ledger, Schedule

UNSAVED = -2


@inner
def compare(one: Array, other: Array) -> int:
    """Negative, zero or positive, as `one` costs less than `other`, the same or more, tier by tier."""
    for tier in range(len(one)):
        if one[tier] != other[tier]:
            return -1 if one[tier] < other[tier] else 1
    return 0


@inner
def set_ceiling(ledger: Ledger) -> None:
    for tier in range(len(ledger.total)):
        ledger.ceiling[tier] = ledger.total[tier]


@inner
def within_ceiling(ledger: Ledger) -> bool:
    return compare(ledger.total, ledger.ceiling) <= 0


@inner
def _book(instance: Instance, schedule: Schedule, ledger: Ledger, train: int) -> None:
    routing_index = schedule.standings[train].routing
    for tier in range(len(ledger.total)):
        cost = ledger.lower_bound[train, tier]
        if routing_index != NONE:
            cost = path_cost(instance, schedule.time, routing_index, tier)
        ledger.total[tier] += cost - ledger.cost[train, tier]
        ledger.cost[train, tier] = cost


@inner
def enter(instance: Instance, schedule: Schedule, ledger: Ledger, routing_index: int) -> None:
    """Lay a train and book its cost."""
    insert(instance, schedule, routing_index)
    _book(instance, schedule, ledger, instance.routings[routing_index].train)


@inner
def evict(instance: Instance, schedule: Schedule, ledger: Ledger, query: Array, train: int, key: int) -> None:
    """Lift a train, remember its path, and queue it to be placed again: the lowest key first."""
    routing_index = schedule.standings[train].routing
    if ledger.saved_routing[train] == UNSAVED:
        ledger.saved_routing[train] = routing_index
        ledger.journal[query[0].journalled] = train
        query[0].journalled += 1
        if routing_index != NONE:
            for step in range(
                instance.routings[routing_index].first, instance.routings[routing_index].last + 1
            ):
                ledger.saved_time[step], ledger.saved_track[step] = schedule.time[step], schedule.track[step]
    remove(instance, schedule, train)
    _book(instance, schedule, ledger, train)
    ledger.queue[query[0].queued], ledger.keys[train] = train, key
    query[0].queued += 1


@inner
def first_queued(ledger: Ledger, query: Array) -> int:
    """Where in the queue the train with the lowest key is."""
    best = 0
    for index in range(query[0].queued):
        if ledger.keys[ledger.queue[index]] < ledger.keys[ledger.queue[best]]:
            best = index
    return best


@inner
def next_queued(ledger: Ledger, query: Array) -> int:
    best = first_queued(ledger, query)
    train: int = ledger.queue[best]
    query[0].queued -= 1
    ledger.queue[best] = ledger.queue[query[0].queued]
    return train


@inner
def conclude(instance: Instance, schedule: Schedule, ledger: Ledger, query: Array, keep: bool) -> None:
    """End a move: keep it, or put every train that it touched back."""
    for train in ledger.journal[: query[0].journalled]:
        routing_index, ledger.saved_routing[train] = ledger.saved_routing[train], UNSAVED
        if keep:
            continue
        if routing_index == NONE:
            remove(instance, schedule, train)
            _book(instance, schedule, ledger, train)
            continue
        for step in range(instance.routings[routing_index].first, instance.routings[routing_index].last + 1):
            schedule.time[step], schedule.track[step] = ledger.saved_time[step], ledger.saved_track[step]
        enter(instance, schedule, ledger, routing_index)
    query[0].journalled = query[0].queued = 0


@compiled
def book_all(instance: Instance, schedule: Schedule, ledger: Ledger) -> None:
    """Book each train on the board at its cost, and each lifted one at its floor."""
    for train in range(len(instance.trains)):
        _book(instance, schedule, ledger, train)
