"""Placing lifted trains again, and pushing others aside for one that does not fit."""

from app.engine.kernel.best_path import ask, best_path, earliest, keep_waiting, longest_wait, path_cost
from app.engine.kernel.conflicts import flag_clashes
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import clear, is_open, remove
from app.engine.kernel.path_search import reach
from app.engine.kernel.records import (
    FREE,
    NEVER,
    NONE,
    PUSHING,
    TO_KEPT,
    TO_REFERENCE,
    Array,
    Instance,
    Ledger,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import draw
from app.engine.kernel.trace import cheapest_arrival, copy_past, trace
from app.engine.kernel.undo_log import compare, conclude, enter, evict, next_queued, within_ceiling

# About a tenth of a second, after which the caller gets to look at the clock.
PAUSE_EFFORT = 4_000_000
SHORTEST_LOOKBACK_S = 1200
# Keys below this are for trains that are pushed aside, which are placed first.
QUEUE_KEYS = 2000
# How often a train under way is looked for only where it waited before.
STAY_PUT_SHARE = 0.75


@inner
def has_room(instance: Instance, schedule: Schedule, routing_index: int) -> bool:
    """Whether the routing is open and, if it is a diversion, its yard takes one more train."""
    diversion, taken = instance.routings[routing_index].diversion, 0
    if diversion != NONE:
        for train in range(len(instance.trains)):
            other = schedule.standings[train].routing
            taken += other != NONE and instance.routings[other].diversion == diversion
    return is_open(instance, routing_index) and (diversion == NONE or taken < instance.room[diversion])


@inner
def pinned_path(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, pin: int
) -> bool:
    """Write the routing's kept or reference path into the board, if it can be run."""
    routing = instance.routings[routing_index]
    if routing.start == routing.last:
        copy_past(instance, schedule, routing_index)
        return True
    ask(scratch.query, FREE)
    scratch.query[0].pin = pin
    arrival = (
        reach(instance, schedule, schedule, scratch, routing_index)
        if has_room(instance, schedule, routing_index)
        else NEVER
    )
    if arrival != NEVER:
        trace(instance, schedule, scratch, routing_index, arrival)
    return arrival != NEVER


@inner
def _vary(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> None:
    """Draw where along its route the train will do its waiting."""
    routing, query = instance.routings[routing_index], scratch.query
    at_origin = instance.trains[routing.train].interrupted and not instance.steps[routing.first].entered
    luck = draw(query)
    if luck < 0.5:
        query[0].pivot = routing.start if at_origin else routing.last
    elif luck < 0.65:
        query[0].pivot = routing.last if at_origin else routing.start
    else:
        query[0].pivot = routing.start + int(draw(query) * (routing.last - routing.start))
    query[0].lookback_s = int(SHORTEST_LOOKBACK_S * 40 ** (draw(query) ** 2))
    if instance.steps[routing.first].entered and draw(query) < STAY_PUT_SHARE:
        query[0].wait_at = longest_wait(instance, schedule.time, routing_index)


@inner
def _cheaper(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, best: int) -> int:
    """The cheaper of a routing and the `best` so far, whose cost is kept in `scratch.least_cost`."""
    wins = best == NONE
    for tier in range(len(scratch.least_cost)):
        cost = path_cost(instance, schedule.time, routing_index, tier)
        if not wins and cost > scratch.least_cost[tier]:
            return best
        wins = wins or cost < scratch.least_cost[tier]
        scratch.least_cost[tier] = cost
    return routing_index if wins else best


@inner
def place(instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, train: int) -> bool:
    """Lay a lifted train on its best path, if it has one."""
    record, best = instance.trains[train], NONE
    clear(instance, schedule, train)
    for routing_index in range(record.first_routing, record.end_routing):
        if routing_index == record.first_routing and pinned_path(
            instance, schedule, scratch, routing_index, TO_KEPT
        ):
            best = _cheaper(instance, schedule, scratch, routing_index, best)
            if not record.interrupted and compare(scratch.least_cost, ledger.lower_bound[train]) == 0:
                break
        ask(scratch.query, FREE)
        _vary(instance, schedule, scratch, routing_index)
        if has_room(instance, schedule, routing_index) and best_path(
            instance, schedule, scratch, routing_index
        ):
            best = _cheaper(instance, schedule, scratch, routing_index, best)
    if best == NONE:
        remove(instance, schedule, train)
    else:
        enter(instance, schedule, ledger, best)
    return best != NONE


@inner
def evict_clashing(
    instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, routing_index: int
) -> None:
    """Lift the trains in the way of the routing's path, and queue them ahead of the rest."""
    diversion, full = (
        instance.routings[routing_index].diversion,
        not has_room(instance, schedule, routing_index),
    )
    flag_clashes(instance, schedule, routing_index, ledger.flags, ledger.crowded)
    for train in range(len(instance.trains)):
        other = schedule.standings[train].routing
        if full and other != NONE and instance.routings[other].diversion == diversion:
            ledger.flags[train] |= draw(scratch.query) < 0.5
        if ledger.flags[train] and other != NONE and not instance.trains[train].fixed:
            # A train that would run on time has the most to lose.
            key = int(draw(scratch.query) * 1000) + 700 * instance.trains[train].interrupted
            evict(instance, schedule, ledger, scratch.query, train, key)
        ledger.flags[train] = 0


@inner
def any_routing(instance: Instance, scratch: Scratch, train: int) -> int:
    routing_index, choices = NONE, 0
    for other in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
        choices += is_open(instance, other)
        if is_open(instance, other) and draw(scratch.query) * choices < 1:
            routing_index = other
    return routing_index


@inner
def push(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    ledger: Ledger,
    routing_index: int,
    limits: tuple[int, int, int],
) -> bool:
    """Place a lifted train after lifting as few others as it takes to keep the limits.

    They are its earliest departure, latest arrival and greatest lateness. On `bare` all trains are lifted.
    """
    routing, query = instance.routings[routing_index], scratch.query[0]
    clear(instance, schedule, routing.train)
    clear(instance, mandatory, routing.train)
    ask(scratch.query, FREE)
    _vary(instance, schedule, scratch, routing_index)
    depart_from, arrive_by, late_cap_s = limits
    if arrive_by == NEVER and late_cap_s == NEVER:
        # Any arrival will do, but the search is shorter and the plan better if it is not far off.
        query.depart_from = depart_from
        arrive_by = earliest(instance, mandatory, scratch, routing_index) + int(
            600 * 200 ** draw(scratch.query)
        )
    keep_waiting(instance, scratch.query, routing_index, arrive_by - 2 * query.lookback_s)
    if late_cap_s != NEVER or arrive_by >= instance.windows[routing.last].hi:
        query.wait_at = NONE
    rest_s, latest_start = instance.steps[routing.start].rest_s, instance.windows[routing.start].hi
    if late_cap_s == NEVER:
        due_by = min(arrive_by, instance.windows[routing.last].hi)
        depart_from = max(depart_from, min(due_by - rest_s - 3 * query.lookback_s, latest_start))
    query.depart_from, query.arrive_by, query.late_cap_s = depart_from, arrive_by, late_cap_s
    query.style = PUSHING
    found = reach(instance, schedule, mandatory, scratch, routing_index) != NEVER
    remove(instance, mandatory, routing.train)
    if not found:
        remove(instance, schedule, routing.train)
        return False
    trace(instance, schedule, scratch, routing_index, cheapest_arrival(instance, scratch, routing_index))
    evict_clashing(instance, schedule, scratch, ledger, routing_index)
    return place(instance, schedule, scratch, ledger, routing.train)


@inner
def place_next(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    ledger: Ledger,
    may_push: bool,
) -> int:
    """Place the first train of the queue, or leave it there. Returns 1 if it needed a push, else 0."""
    train = next_queued(ledger, scratch.query)
    if place(instance, schedule, scratch, ledger, train):
        return 0
    routing_index = any_routing(instance, scratch, train) if may_push else NONE
    if routing_index == NONE or not push(
        instance, schedule, mandatory, scratch, ledger, routing_index, (-NEVER, NEVER, NEVER)
    ):
        evict(instance, schedule, ledger, scratch.query, train, ledger.keys[train])
    return 1


@compiled
def place_queued(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, ledger: Ledger, pushes: int
) -> bool:
    """Place every queued train. Gives up after so many pushes, past the ceiling, or after `PAUSE_EFFORT`."""
    pause_at = scratch.query[0].effort + PAUSE_EFFORT
    while pushes >= 0 and within_ceiling(ledger):
        if not scratch.query[0].queued:
            return True
        if scratch.query[0].effort > pause_at:
            break
        pushes -= place_next(instance, schedule, mandatory, scratch, ledger, pushes > 0)
    return False


@compiled
def place_undisturbed(
    instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, order: Array, pin: int
) -> None:
    """Of the lifted trains in `order`, lay each that can run its kept or reference path; queue the rest."""
    for index in range(len(order)):
        train = order[index]
        record = instance.trains[train]
        routing_index = record.reference_routing if pin == TO_REFERENCE else record.first_routing
        clear(instance, schedule, train)
        if routing_index != NONE and pinned_path(instance, schedule, scratch, routing_index, pin):
            enter(instance, schedule, ledger, routing_index)
        else:
            evict(instance, schedule, ledger, scratch.query, train, QUEUE_KEYS + index)


@compiled
def keep_move(instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger) -> None:
    conclude(instance, schedule, ledger, scratch.query, scratch.query[0].queued == 0)
