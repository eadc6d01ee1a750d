"""Keeping the plan's cost up to date through a move, and taking a move back."""

from app.engine.kernel.board import lay, lift
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.paths import Cost, path_cost
from app.engine.kernel.records import MOST_TIERS, NONE, Array, Board, Layout, Ledger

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
def enter(layout: Layout, board: Board, ledger: Ledger, chosen: int) -> None:
    """Lay a train and book its cost."""
    lay(layout, board, chosen)
    _book(ledger, layout.routings[chosen].train, path_cost(layout, board.time, chosen))


@inner
def evict(layout: Layout, board: Board, ledger: Ledger, query: Array, train: int, key: int) -> None:
    """Lift a train, remember its path, and queue it to be placed again: the lowest key first."""
    chosen = board.standings[train].routing
    if ledger.saved_routing[train] == UNSAVED:
        ledger.saved_routing[train] = chosen
        ledger.journal[query[0].journalled] = train
        query[0].journalled += 1
        if chosen != NONE:
            for step in range(layout.routings[chosen].first, layout.routings[chosen].last + 1):
                ledger.saved_time[step], ledger.saved_track[step] = board.time[step], board.track[step]
    lift(layout, board, train)
    _book(ledger, train, as_cost(ledger.floor[train]))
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
def conclude(layout: Layout, board: Board, ledger: Ledger, query: Array, keep: bool) -> None:
    """End a move: keep it, or put every train that it touched back."""
    for train in ledger.journal[: query[0].journalled]:
        chosen, ledger.saved_routing[train] = ledger.saved_routing[train], UNSAVED
        if keep:
            continue
        if chosen == NONE:
            lift(layout, board, train)
            _book(ledger, train, as_cost(ledger.floor[train]))
            continue
        for step in range(layout.routings[chosen].first, layout.routings[chosen].last + 1):
            board.time[step], board.track[step] = ledger.saved_time[step], ledger.saved_track[step]
        enter(layout, board, ledger, chosen)
    query[0].journalled = query[0].queued = 0


@compiled
def book_all(layout: Layout, board: Board, ledger: Ledger) -> None:
    """Book each train on the board at its cost, and each lifted one at its floor."""
    for train in range(len(layout.trains)):
        chosen = board.standings[train].routing
        cost = as_cost(ledger.floor[train]) if chosen == NONE else path_cost(layout, board.time, chosen)
        _book(ledger, train, cost)
