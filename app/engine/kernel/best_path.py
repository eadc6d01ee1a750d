"""The best path of one train among the others, and what a path costs."""

from app.engine.kernel.jit import inner
from app.engine.kernel.openings import yard_openings
from app.engine.kernel.path_search import reach
from app.engine.kernel.records import (
    ARRIVAL_LATENESS,
    JOURNEY_TIME,
    LOOSE,
    NEVER,
    NONE,
    WORST_LATENESS,
    ZERO,
    Array,
    Instance,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import draw
from app.engine.kernel.trace import trace

# The first search for an arrival looks this far ahead, and each further one this many times as far.
FIRST_LOOK_S, LOOK_GROWTH, LAST_LOOK_S = 900, 6, 2 * 24 * 3600
FURTHER_BACK_S = 8 * 3600
MOST_DEPARTURES = 200


@inner
def lateness(instance: Instance, time: Array, routing_index: int) -> int:
    routing, late = instance.routings[routing_index], ZERO
    for step in range(routing.first, routing.last + 1):
        late = max(late, time[step] - instance.steps[step].planned)
    return late


@inner
def path_cost(instance: Instance, time: Array, routing_index: int, tier: int) -> int:
    """What the routing's path in `time` costs on one tier."""
    routing = instance.routings[routing_index]
    weight: int = instance.weights[routing.train, tier]
    measure = instance.measures[tier]
    if weight == 0:
        return 0
    if measure == WORST_LATENESS:
        return weight * lateness(instance, time, routing_index)
    if measure == ARRIVAL_LATENESS:
        return weight * int(max(0, time[routing.last] - instance.steps[routing.last].planned))
    if measure == JOURNEY_TIME:
        return weight * int(time[routing.last] + routing.penalty_s - time[routing.first])
    raise ValueError("The kernel does not know a tier's measure.")


@inner
def ask(query: Array, style: int) -> None:
    """Start a query without limits."""
    asked = query[0]
    asked.depart_from, asked.arrive_by, asked.late_cap_s = -NEVER, NEVER, NEVER
    asked.style, asked.pin, asked.wait_at = style, LOOSE, NONE


@inner
def longest_wait(instance: Instance, time: Array, routing_index: int) -> int:
    """The step ahead at which a path loses the most time, or NONE if it loses none."""
    longest, longest_s = NONE, 0
    for step in range(instance.routings[routing_index].start, instance.routings[routing_index].last):
        wait_s = time[step + 1] - time[step] - instance.steps[step].planned_s
        if longest_s < wait_s < NEVER // 2:
            longest, longest_s = step, wait_s
    return longest


@inner
def keep_waiting(instance: Instance, query: Array, routing_index: int, arrival: int) -> None:
    """Have a train do nearly all its waiting at `wait_at`, which leaves few times to look at elsewhere."""
    step = instance.routings[routing_index].start + 1
    query[0].early_by = instance.windows[step].lo + instance.steps[step].rest_s + 2 * query[0].lookback_s
    query[0].late_from = arrival - query[0].lookback_s
    if query[0].early_by >= query[0].late_from:
        query[0].wait_at = NONE


@inner
def earliest(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> int:
    """The earliest arrival. Most lie near the yard's first opening, and a short look is far cheaper."""
    routing, query = instance.routings[routing_index], scratch.query[0]
    window, rest_s = instance.windows[routing.last], instance.steps[routing.start].rest_s
    query.openings = query.candidates = 0
    lo = max(window.lo, query.depart_from + rest_s)
    yard_openings(instance, schedule, scratch, routing_index, routing.last, lo, window.hi, ZERO)
    if query.openings == 0:
        return NEVER
    first, depart_from, look_s = scratch.openings[0].enter_lo, query.depart_from, FIRST_LOOK_S
    query.depart_from = max(
        depart_from, min(first - rest_s - query.lookback_s, instance.windows[routing.start].hi)
    )
    keep_waiting(instance, scratch.query, routing_index, first)
    while True:
        query.arrive_by = first + look_s if look_s < LAST_LOOK_S else NEVER
        if query.arrive_by >= window.hi:
            query.depart_from = depart_from
        if query.arrive_by >= window.hi or look_s > FIRST_LOOK_S * LOOK_GROWTH:
            query.wait_at = NONE
        arrival = reach(instance, schedule, schedule, scratch, routing_index)
        if first < arrival < NEVER and query.lookback_s < NEVER and 100 * draw(scratch.query) < query.care:
            query.depart_from = max(depart_from, query.depart_from - FURTHER_BACK_S)
            query.arrive_by, query.late_from = arrival, query.late_from - FURTHER_BACK_S
            arrival = reach(instance, schedule, schedule, scratch, routing_index)
        if arrival != NEVER or query.arrive_by >= window.hi:
            query.depart_from = depart_from
            return arrival
        look_s *= LOOK_GROWTH


@inner
def _least_late(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    routing, query = instance.routings[routing_index], scratch.query[0]
    query.late_cap_s = routing.past_late_s
    arrival = reach(instance, schedule, schedule, scratch, routing_index)
    if arrival != NEVER:
        trace(instance, schedule, scratch, routing_index, arrival)
        return True
    query.late_cap_s, query.lookback_s = NEVER, NEVER
    arrival = earliest(instance, schedule, scratch, routing_index)
    if arrival == NEVER:
        return False
    trace(instance, schedule, scratch, routing_index, arrival)
    query.arrive_by = NEVER
    least = max(routing.past_late_s + 1, arrival - instance.steps[routing.last].planned)
    most = lateness(instance, schedule.time, routing_index)
    query.late_cap_s = least
    while least < most:
        arrival = reach(instance, schedule, schedule, scratch, routing_index)
        if arrival == NEVER:
            least = query.late_cap_s + 1
        else:
            trace(instance, schedule, scratch, routing_index, arrival)
            most = lateness(instance, schedule.time, routing_index)
        query.late_cap_s = (least + most) // 2
    return True


@inner
def _quickest(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Try ever later departures: each search rules out all up to the one that it found."""
    routing, query = instance.routings[routing_index], scratch.query[0]
    best_s, best_departure, query.pivot, query.lookback_s = NEVER, NEVER, routing.first, NEVER
    for tries in range(MOST_DEPARTURES + 1):
        arrival = earliest(instance, schedule, scratch, routing_index)
        if arrival == NEVER:
            break
        trace(instance, schedule, scratch, routing_index, arrival)
        departure = schedule.time[routing.first]
        if arrival - departure < best_s:
            best_s, best_departure = arrival - departure, departure
        if best_s == instance.steps[routing.first].rest_s:
            return True
        if tries == MOST_DEPARTURES:
            query.overflow = 1
        query.depart_from = departure + 1
    if best_s == NEVER:
        return False
    query.depart_from = best_departure
    trace(instance, schedule, scratch, routing_index, earliest(instance, schedule, scratch, routing_index))
    return True


@inner
def best_path(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Write the routing's best path into the board. It is exact unless the query reports an overflow."""
    routing = instance.routings[routing_index]
    goal = instance.trains[routing.train].goal
    if goal == WORST_LATENESS:
        return _least_late(instance, schedule, scratch, routing_index)
    if goal == JOURNEY_TIME and not instance.steps[routing.first].entered:
        return _quickest(instance, schedule, scratch, routing_index)
    arrival = earliest(instance, schedule, scratch, routing_index)
    if arrival != NEVER:
        trace(instance, schedule, scratch, routing_index, arrival)
    return arrival != NEVER
