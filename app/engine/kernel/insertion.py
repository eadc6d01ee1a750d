"""Inserting removed trains. One that does not fit ejects others, which join the queue (ejection chains)."""

from app.engine.kernel.best_path import (
    confine_waiting,
    find_best_path,
    find_earliest,
    longest_wait,
    path_cost,
    reset_request,
)
from app.engine.kernel.conflicts import flag_conflicts
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import clear, is_open, remove
from app.engine.kernel.path_search import cheapest_arrival, copy_past, search_forward, trace_back
from app.engine.kernel.records import (
    CONFLICT_PENALTIES,
    NEVER,
    NO_PENALTIES,
    NONE,
    TO_KEPT,
    TO_REFERENCE,
    Array,
    Instance,
    Record,
    Schedule,
    Scratch,
    SearchState,
)
from app.engine.kernel.rng import uniform
from app.engine.kernel.undo_log import compare, eject, end_move, insert_with_cost, pop_queued, within_ceiling

# About a tenth of a second, after which the caller gets to look at the clock.
PAUSE_EFFORT = 4_000_000
# A train starts at most this long before it must, times a random factor. A short lookback is a cheap search,
# and a long one finds sidings further from the yard.
SHORTEST_LOOKBACK_S = 1200
MAX_LOOKBACK_FACTOR = 40
# An ejecting train may start this many lookbacks early, and has left its long wait by so many.
EJECTING_START_LOOKBACKS = 3
EJECTING_WAIT_LOOKBACKS = 2
# It may arrive this long after it could alone, times a random factor. Later ejects fewer, but costs more.
LEAST_SLACK_S = 600
MAX_SLACK_FACTOR = 200
# With this little noise in its penalties, it ejects about as few trains as it can.
LEAST_CONFLICT_NOISE = 2
# Ejected trains get random keys below `QUEUE_KEYS`, and so are inserted first. The interrupted ones tend to
# come last of them, as a train that would run on time has the most to lose.
QUEUE_KEYS = 2000
EJECTED_KEYS = 1000
INTERRUPTED_KEYS = 700
# A train waits at its origin, if it is interrupted and still there, and otherwise as far on as it can. With
# the rest of the probability it does the opposite, or waits anywhere, which leaves others different room.
USUAL_WAIT_PROBABILITY = 0.5
OPPOSITE_WAIT_PROBABILITY = 0.15
# How often a train under way is tried only where it waited before, which is quick but finds no new siding.
SAME_WAIT_PROBABILITY = 0.75
# The chance of each train at a full diversion to be ejected. Higher is surer to make room, and disturbs more.
DIVERTED_EJECTION_PROBABILITY = 0.5


@inner
def has_room(instance: Instance, schedule: Schedule, routing_index: int) -> bool:
    """Whether the routing is open and, if it is a diversion, its yard takes one more train."""
    diversion = instance.routings[routing_index].diversion
    taken = 0
    if diversion != NONE:
        for train in range(len(instance.trains)):
            other = schedule.statuses[train].routing
            taken += other != NONE and instance.routings[other].diversion == diversion
    return is_open(instance, routing_index) and (diversion == NONE or taken < instance.room[diversion])


@inner
def find_pinned_path(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, pin: int
) -> bool:
    """Write the routing's kept or reference path into the schedule, uninserted. Says if it is free."""
    routing = instance.routings[routing_index]
    if routing.start == routing.last:
        copy_past(instance, schedule, routing_index)
        return True
    reset_request(scratch.request, NO_PENALTIES)
    scratch.request.pin = pin
    if not has_room(instance, schedule, routing_index):
        return False
    arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
    if arrival != NEVER:
        trace_back(instance, schedule, scratch, routing_index, arrival)
    return arrival != NEVER


@inner
def _draw_waiting_place(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> None:
    """Draw where along its route the train will do its waiting, and put that in the request."""
    routing = instance.routings[routing_index]
    request = scratch.request
    at_origin = instance.trains[routing.train].interrupted and not instance.steps[routing.first].entered
    luck = uniform(scratch.rng)
    if luck < USUAL_WAIT_PROBABILITY:
        request.early_until = routing.start if at_origin else routing.last
    elif luck < USUAL_WAIT_PROBABILITY + OPPOSITE_WAIT_PROBABILITY:
        request.early_until = routing.last if at_origin else routing.start
    else:
        request.early_until = routing.start + int(uniform(scratch.rng) * (routing.last - routing.start))
    request.lookback_s = int(SHORTEST_LOOKBACK_S * MAX_LOOKBACK_FACTOR ** (uniform(scratch.rng) ** 2))
    if instance.steps[routing.first].entered and uniform(scratch.rng) < SAME_WAIT_PROBABILITY:
        request.wait_at = longest_wait(instance, schedule.time, routing_index)


@inner
def _keep_cheaper(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, best: int
) -> int:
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
def insert_best(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, train: int
) -> bool:
    """Insert a removed train on the cheapest path of all its routings. Returns False if it has none."""
    record = instance.trains[train]
    best = NONE
    clear(instance, schedule, train)
    for routing_index in range(record.first_routing, record.end_routing):
        is_own = routing_index == record.first_routing
        if is_own and find_pinned_path(instance, schedule, scratch, routing_index, TO_KEPT):
            best = _keep_cheaper(instance, schedule, scratch, routing_index, best)
            if not record.interrupted and compare(scratch.least_cost, state.lower_bound[train]) == 0:
                break
        reset_request(scratch.request, NO_PENALTIES)
        _draw_waiting_place(instance, schedule, scratch, routing_index)
        allowed = has_room(instance, schedule, routing_index)
        if allowed and find_best_path(instance, schedule, scratch, routing_index):
            best = _keep_cheaper(instance, schedule, scratch, routing_index, best)
    if best == NONE:
        remove(instance, schedule, train)
    else:
        insert_with_cost(instance, schedule, state, best)
    return best != NONE


@inner
def eject_conflicting(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, routing_index: int
) -> None:
    """Eject the trains in the way of the routing's path in the schedule, and queue them ahead of the rest."""
    diversion = instance.routings[routing_index].diversion
    full = not has_room(instance, schedule, routing_index)
    flag_conflicts(instance, schedule, routing_index, state.flags, state.crowded)
    for train in range(len(instance.trains)):
        other = schedule.statuses[train].routing
        if full and other != NONE and instance.routings[other].diversion == diversion:
            state.flags[train] |= uniform(scratch.rng) < DIVERTED_EJECTION_PROBABILITY
        if state.flags[train] and other != NONE and not instance.trains[train].fixed:
            key = (
                int(uniform(scratch.rng) * EJECTED_KEYS)
                + INTERRUPTED_KEYS * instance.trains[train].interrupted
            )
            eject(instance, schedule, state, train, key)
        state.flags[train] = 0


@inner
def pick_routing(instance: Instance, rng: Record, train: int) -> int:
    """Draw one of the train's open routings (reservoir sampling), or NONE."""
    routing_index = NONE
    choices = 0
    for other in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
        choices += is_open(instance, other)
        if is_open(instance, other) and uniform(rng) * choices < 1:
            routing_index = other
    return routing_index


@inner
def insert_ejecting(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    routing_index: int,
    limits: tuple[int, int, int],
) -> bool:
    """Insert a removed train after ejecting as few others as it takes. Returns whether it is inserted.

    The limits are its earliest departure, latest arrival and greatest lateness. Its path may run through any
    train that could move, at a penalty. Those that it meets are left in the queue.
    """
    routing = instance.routings[routing_index]
    request = scratch.request
    clear(instance, schedule, routing.train)
    clear(instance, mandatory, routing.train)
    reset_request(request, NO_PENALTIES)
    _draw_waiting_place(instance, schedule, scratch, routing_index)
    depart_from, arrive_by, late_cap_s = limits
    if arrive_by == NEVER and late_cap_s == NEVER:
        # Any arrival will do, but the search is shorter and the plan better if it is not far off.
        request.depart_from = depart_from
        arrive_by = find_earliest(instance, mandatory, scratch, routing_index)
        arrive_by += int(LEAST_SLACK_S * MAX_SLACK_FACTOR ** uniform(scratch.rng))
    confine_waiting(
        instance, request, routing_index, arrive_by - EJECTING_WAIT_LOOKBACKS * request.lookback_s
    )
    if late_cap_s != NEVER or arrive_by >= instance.windows[routing.last].hi:
        request.wait_at = NONE
    rest_s = instance.steps[routing.start].rest_s
    if late_cap_s == NEVER:
        due_by = min(arrive_by, instance.windows[routing.last].hi)
        start_from = due_by - rest_s - EJECTING_START_LOOKBACKS * request.lookback_s
        depart_from = max(depart_from, min(start_from, instance.windows[routing.start].hi))
    request.depart_from = depart_from
    request.arrive_by = arrive_by
    request.late_cap_s = late_cap_s
    request.penalties = CONFLICT_PENALTIES
    request.conflict_noise = int(LEAST_CONFLICT_NOISE * max(1, request.noise_factor) ** uniform(scratch.rng))
    found = search_forward(instance, schedule, mandatory, scratch, routing_index) != NEVER
    remove(instance, mandatory, routing.train)
    if not found:
        remove(instance, schedule, routing.train)
        return False
    trace_back(instance, schedule, scratch, routing_index, cheapest_arrival(instance, scratch, routing_index))
    eject_conflicting(instance, schedule, scratch, state, routing_index)
    return insert_best(instance, schedule, scratch, state, routing.train)


@inner
def insert_next(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    may_eject: bool,
) -> int:
    """Insert the first train of the queue, or leave it there. Returns 1 if it found no free path, else 0."""
    train = pop_queued(state)
    if insert_best(instance, schedule, scratch, state, train):
        return 0
    routing_index = pick_routing(instance, scratch.rng, train) if may_eject else NONE
    if routing_index == NONE or not insert_ejecting(
        instance, schedule, mandatory, scratch, state, routing_index, (-NEVER, NEVER, NEVER)
    ):
        eject(instance, schedule, state, train, state.keys[train])
    return 1


@compiled
def insert_queued(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    ejections: int,
) -> bool:
    """Insert every queued train, and return True; or stop with the rest still in the queue.

    It stops after so many ejections, once the cost is past the ceiling, or after `PAUSE_EFFORT`.
    """
    pause_at = scratch.work.effort + PAUSE_EFFORT
    while ejections >= 0 and within_ceiling(state):
        if not state.move.queued:
            return True
        if scratch.work.effort > pause_at:
            break
        ejections -= insert_next(instance, schedule, mandatory, scratch, state, ejections > 0)
    return False


@inner
def insert_pinned(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, train: int, pin: int
) -> bool:
    """Insert a removed train on its kept or reference path, if that is free. Returns whether it was."""
    record = instance.trains[train]
    routing_index = record.reference_routing if pin == TO_REFERENCE else record.first_routing
    clear(instance, schedule, train)
    if routing_index != NONE and find_pinned_path(instance, schedule, scratch, routing_index, pin):
        insert_with_cost(instance, schedule, state, routing_index)
        return True
    remove(instance, schedule, train)
    return False


@compiled
def insert_undisturbed(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, order: Array, pin: int
) -> None:
    """Of the removed trains in `order`, insert each whose kept or reference path is free; queue the rest."""
    for index in range(len(order)):
        if not insert_pinned(instance, schedule, scratch, state, order[index], pin):
            eject(instance, schedule, state, order[index], QUEUE_KEYS + index)


@compiled
def keep_move(instance: Instance, schedule: Schedule, state: SearchState) -> None:
    """End a move: keep it if no train is left in the queue, or else undo it."""
    end_move(instance, schedule, state, state.move.queued == 0)
