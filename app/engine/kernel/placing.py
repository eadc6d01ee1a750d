"""Placing lifted trains again, and pushing others aside for one that does not fit."""

from app.engine.kernel.board import clear, is_open, lift
from app.engine.kernel.chance import draw
from app.engine.kernel.clashes import flag_clashes
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.ledger import as_cost, conclude, enter, evict, next_queued
from app.engine.kernel.paths import ask, best_path, earliest, keep_waiting, longest_wait, path_cost
from app.engine.kernel.reach import reach
from app.engine.kernel.records import (
    FREE,
    NEVER,
    NONE,
    PUSHING,
    TO_KEPT,
    TO_REFERENCE,
    Array,
    Board,
    Layout,
    Ledger,
    Scratch,
)
from app.engine.kernel.trace import cheapest_arrival, copy_past, trace

# About a tenth of a second, after which the caller gets to look at the clock.
PAUSE_EFFORT = 4_000_000
SHORTEST_LOOKBACK_S = 1200
# Keys below this are for trains that are pushed aside, which are placed first.
QUEUE_KEYS = 2000
# How often a train under way is looked for only where it waited before.
STAY_PUT_SHARE = 0.75


@inner
def has_room(layout: Layout, board: Board, chosen: int) -> bool:
    """Whether the routing is open and, if it is a diversion, its yard takes one more train."""
    diversion, taken = layout.routings[chosen].diversion, 0
    if diversion != NONE:
        for train in range(len(layout.trains)):
            other = board.standings[train].routing
            taken += other != NONE and layout.routings[other].diversion == diversion
    return is_open(layout, chosen) and (diversion == NONE or taken < layout.room[diversion])


@inner
def pinned_path(layout: Layout, board: Board, scratch: Scratch, chosen: int, pin: int) -> bool:
    """Write the routing's kept or reference path into the board, if it can be run."""
    routing = layout.routings[chosen]
    if routing.start == routing.last:
        copy_past(layout, board, chosen)
        return True
    ask(scratch.query, FREE)
    scratch.query[0].pin = pin
    arrival = reach(layout, board, board, scratch, chosen) if has_room(layout, board, chosen) else NEVER
    if arrival != NEVER:
        trace(layout, board, scratch, chosen, arrival)
    return arrival != NEVER


@inner
def _vary(layout: Layout, board: Board, scratch: Scratch, chosen: int) -> None:
    """Draw where along its route the train will do its waiting."""
    routing, query = layout.routings[chosen], scratch.query
    at_origin = layout.trains[routing.train].interrupted and not layout.steps[routing.first].entered
    luck = draw(query)
    if luck < 0.5:
        query[0].pivot = routing.start if at_origin else routing.last
    elif luck < 0.65:
        query[0].pivot = routing.last if at_origin else routing.start
    else:
        query[0].pivot = routing.start + int(draw(query) * (routing.last - routing.start))
    query[0].lookback_s = int(SHORTEST_LOOKBACK_S * 40 ** (draw(query) ** 2))
    if layout.steps[routing.first].entered and draw(query) < STAY_PUT_SHARE:
        query[0].wait_at = longest_wait(layout, board.time, chosen)


@inner
def place(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, train: int) -> bool:
    """Lay a lifted train on its best path, if it has one."""
    record, best, best_cost = layout.trains[train], NONE, (NEVER, NEVER, NEVER)
    clear(layout, board, train)
    for chosen in range(record.first_routing, record.end_routing):
        if chosen == record.first_routing and pinned_path(layout, board, scratch, chosen, TO_KEPT):
            best, best_cost = chosen, path_cost(layout, board.time, chosen)
            if not record.interrupted and best_cost == as_cost(ledger.floor[train]):
                break
        ask(scratch.query, FREE)
        _vary(layout, board, scratch, chosen)
        if has_room(layout, board, chosen) and best_path(layout, board, scratch, chosen):
            cost = path_cost(layout, board.time, chosen)
            if cost < best_cost:
                best, best_cost = chosen, cost
    if best == NONE:
        lift(layout, board, train)
    else:
        enter(layout, board, ledger, best)
    return best != NONE


@inner
def evict_clashing(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, chosen: int) -> None:
    """Lift the trains in the way of the routing's path, and queue them ahead of the rest."""
    diversion, full = layout.routings[chosen].diversion, not has_room(layout, board, chosen)
    flag_clashes(layout, board, chosen, ledger.flags, ledger.crowded)
    for train in range(len(layout.trains)):
        other = board.standings[train].routing
        if full and other != NONE and layout.routings[other].diversion == diversion:
            ledger.flags[train] |= draw(scratch.query) < 0.5
        if ledger.flags[train] and other != NONE and not layout.trains[train].fixed:
            # A train that would run on time has the most to lose.
            key = int(draw(scratch.query) * 1000) + 700 * layout.trains[train].interrupted
            evict(layout, board, ledger, scratch.query, train, key)
        ledger.flags[train] = 0


@inner
def any_routing(layout: Layout, scratch: Scratch, train: int) -> int:
    chosen, choices = NONE, 0
    for other in range(layout.trains[train].first_routing, layout.trains[train].end_routing):
        choices += is_open(layout, other)
        if is_open(layout, other) and draw(scratch.query) * choices < 1:
            chosen = other
    return chosen


@inner
def push(
    layout: Layout,
    board: Board,
    bare: Board,
    scratch: Scratch,
    ledger: Ledger,
    chosen: int,
    limits: tuple[int, int, int],
) -> bool:
    """Place a lifted train after lifting as few others as it takes to keep the limits.

    They are its earliest departure, latest arrival and greatest lateness. On `bare` all trains are lifted.
    """
    routing, query = layout.routings[chosen], scratch.query[0]
    clear(layout, board, routing.train)
    clear(layout, bare, routing.train)
    ask(scratch.query, FREE)
    _vary(layout, board, scratch, chosen)
    depart_from, arrive_by, late_cap_s = limits
    if arrive_by == NEVER and late_cap_s == NEVER:
        # Any arrival will do, but the search is shorter and the plan better if it is not far off.
        query.depart_from = depart_from
        arrive_by = earliest(layout, bare, scratch, chosen) + int(600 * 200 ** draw(scratch.query))
    keep_waiting(layout, scratch.query, chosen, arrive_by - 2 * query.lookback_s)
    if late_cap_s != NEVER or arrive_by >= layout.windows[routing.last].hi:
        query.wait_at = NONE
    rest_s, latest_start = layout.steps[routing.start].rest_s, layout.windows[routing.start].hi
    if late_cap_s == NEVER:
        due_by = min(arrive_by, layout.windows[routing.last].hi)
        depart_from = max(depart_from, min(due_by - rest_s - 3 * query.lookback_s, latest_start))
    query.depart_from, query.arrive_by, query.late_cap_s = depart_from, arrive_by, late_cap_s
    query.style = PUSHING
    found = reach(layout, board, bare, scratch, chosen) != NEVER
    lift(layout, bare, routing.train)
    if not found:
        lift(layout, board, routing.train)
        return False
    trace(layout, board, scratch, chosen, cheapest_arrival(layout, scratch, chosen))
    evict_clashing(layout, board, scratch, ledger, chosen)
    return place(layout, board, scratch, ledger, routing.train)


@inner
def place_next(
    layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, may_push: bool
) -> int:
    """Place the first train of the queue, or leave it there. Returns 1 if it needed a push, else 0."""
    train = next_queued(ledger, scratch.query)
    if place(layout, board, scratch, ledger, train):
        return 0
    chosen = any_routing(layout, scratch, train) if may_push else NONE
    if chosen == NONE or not push(layout, board, bare, scratch, ledger, chosen, (-NEVER, NEVER, NEVER)):
        evict(layout, board, ledger, scratch.query, train, ledger.keys[train])
    return 1


@compiled
def place_queued(
    layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, pushes: int
) -> bool:
    """Place every queued train. Gives up after so many pushes, past the ceiling, or after `PAUSE_EFFORT`."""
    pause_at = scratch.query[0].effort + PAUSE_EFFORT
    while pushes >= 0 and as_cost(ledger.total) <= as_cost(ledger.ceiling):
        if not scratch.query[0].queued:
            return True
        if scratch.query[0].effort > pause_at:
            break
        pushes -= place_next(layout, board, bare, scratch, ledger, pushes > 0)
    return False


@compiled
def place_undisturbed(
    layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, order: Array, pin: int
) -> None:
    """Of the lifted trains in `order`, lay each that can run its kept or reference path; queue the rest."""
    for index in range(len(order)):
        train = order[index]
        record = layout.trains[train]
        chosen = record.reference_routing if pin == TO_REFERENCE else record.first_routing
        clear(layout, board, train)
        if chosen != NONE and pinned_path(layout, board, scratch, chosen, pin):
            enter(layout, board, ledger, chosen)
        else:
            evict(layout, board, ledger, scratch.query, train, QUEUE_KEYS + index)


@compiled
def keep_move(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger) -> None:
    conclude(layout, board, ledger, scratch.query, scratch.query[0].queued == 0)
