"""Keeping the plan's cost up to date through a move, and taking a move back."""

from app.engine.kernel.best_path import Cost, path_cost
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import insert, remove
from app.engine.kernel.records import MOST_TIERS, NONE, Array, Instance, Ledger, Schedule

UNSAVED = -2


@inner
def as_cost(values: Array) -> Cost:
    return values[0], values[1], values[2]


@inner
def _book(ledger: Ledger, train: int, cost: Cost) -> None:
    for tier in range(MOST_TIERS):
        ledger.total[tier] += cost[tier] - ledger.cost[train, tier]
        ledger.cost[train, tier] = cost[tier]


@inner
def enter(instance: Instance, schedule: Schedule, ledger: Ledger, routing_index: int) -> None:
    """Lay a train and book its cost."""
    insert(instance, schedule, routing_index)
    _book(ledger, instance.routings[routing_index].train, path_cost(instance, schedule.time, routing_index))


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
    _book(ledger, train, as_cost(ledger.lower_bound[train]))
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
            _book(ledger, train, as_cost(ledger.lower_bound[train]))
            continue
        for step in range(instance.routings[routing_index].first, instance.routings[routing_index].last + 1):
            schedule.time[step], schedule.track[step] = ledger.saved_time[step], ledger.saved_track[step]
        enter(instance, schedule, ledger, routing_index)
    query[0].journalled = query[0].queued = 0


@compiled
def book_all(instance: Instance, schedule: Schedule, ledger: Ledger) -> None:
    """Book each train on the board at its cost, and each lifted one at its floor."""
    for train in range(len(instance.trains)):
        routing_index = schedule.standings[train].routing
        cost = (
            as_cost(ledger.lower_bound[train])
            if routing_index == NONE
            else path_cost(instance, schedule.time, routing_index)
        )
        _book(ledger, train, cost)
