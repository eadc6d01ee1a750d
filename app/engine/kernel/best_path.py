"""The best path of one train among the others, and what a path costs."""

from app.engine.kernel.jit import inner
from app.engine.kernel.openings import add_yard_openings
from app.engine.kernel.path_search import search_forward, trace_back
from app.engine.kernel.records import (
    ARRIVAL_LATENESS,
    JOURNEY_TIME,
    NEVER,
    NONE,
    UNPINNED,
    WORST_LATENESS,
    ZERO,
    Array,
    Instance,
    Record,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import uniform

# The first search for an arrival looks this far ahead, and each further one this many times as far, until
# one has no limit. A short search is cheap, but is wasted if it finds nothing.
FIRST_LOOK_S = 900
LOOK_GROWTH = 6
LAST_LOOK_S = 2 * 24 * 3600
# How much earlier a retry lets the train start. It finds waits far from the yard, at a much wider search.
FURTHER_BACK_S = 8 * 3600
# After so many departures the search for the shortest journey gives up its claim to be exact.
MOST_DEPARTURES = 200


@inner
def lateness(instance: Instance, time: Array, routing_index: int) -> int:
    """The most that the path in `time` is behind its plan, at any event."""
    routing = instance.routings[routing_index]
    late = ZERO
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
def reset_request(request: Record, penalties: int) -> None:
    """Clear all limits from the request, and set what its paths pay for."""
    request.depart_from = -NEVER
    request.arrive_by = NEVER
    request.late_cap_s = NEVER
    request.penalties = penalties
    request.pin = UNPINNED
    request.wait_at = NONE


@inner
def longest_wait(instance: Instance, time: Array, routing_index: int) -> int:
    """The step ahead at which a path loses the most time, or NONE if it loses none."""
    longest = NONE
    longest_s = 0
    for step in range(instance.routings[routing_index].start, instance.routings[routing_index].last):
        wait_s = time[step + 1] - time[step] - instance.steps[step].planned_s
        if longest_s < wait_s < NEVER // 2:
            longest = step
            longest_s = wait_s
    return longest


@inner
def confine_waiting(instance: Instance, request: Record, routing_index: int, arrival: int) -> None:
    """Have a train do nearly all its waiting at `wait_at`, which leaves few times to look at elsewhere."""
    step = instance.routings[routing_index].start + 1
    request.early_by = instance.windows[step].lo + instance.steps[step].rest_s + 2 * request.lookback_s
    request.late_from = arrival - request.lookback_s
    if request.early_by >= request.late_from:
        request.wait_at = NONE


@inner
def find_earliest(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> int:
    """The earliest arrival, or NEVER, by searches over a growing horizon. Leaves `scratch` fit for tracing.

    Most arrivals lie near the yard's first opening. It is exact only if the request's `lookback_s` is NEVER.
    """
    routing = instance.routings[routing_index]
    request = scratch.request
    window = instance.windows[routing.last]
    rest_s = instance.steps[routing.start].rest_s
    scratch.usage.openings = 0
    scratch.usage.candidates = 0
    lo = max(window.lo, request.depart_from + rest_s)
    add_yard_openings(instance, schedule, scratch, routing_index, routing.last, lo, window.hi, ZERO)
    if scratch.usage.openings == 0:
        return NEVER
    first = scratch.openings[0].enter_lo
    depart_from = request.depart_from
    look_s = FIRST_LOOK_S
    request.depart_from = max(
        depart_from, min(first - rest_s - request.lookback_s, instance.windows[routing.start].hi)
    )
    confine_waiting(instance, request, routing_index, first)
    while True:
        request.arrive_by = first + look_s if look_s < LAST_LOOK_S else NEVER
        if request.arrive_by >= window.hi:
            request.depart_from = depart_from
        if request.arrive_by >= window.hi or look_s > FIRST_LOOK_S * LOOK_GROWTH:
            request.wait_at = NONE
        arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
        if (
            first < arrival < NEVER
            and request.lookback_s < NEVER
            and 100 * uniform(scratch.rng) < request.retry_percent
        ):
            request.depart_from = max(depart_from, request.depart_from - FURTHER_BACK_S)
            request.arrive_by = arrival
            request.late_from = request.late_from - FURTHER_BACK_S
            arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
        if arrival != NEVER or request.arrive_by >= window.hi:
            request.depart_from = depart_from
            return arrival
        look_s *= LOOK_GROWTH


@inner
def _find_least_late(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Write the path with the least worst lateness, by bisection on a cap. Returns whether there is one."""
    routing = instance.routings[routing_index]
    request = scratch.request
    request.late_cap_s = routing.past_late_s
    arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
    if arrival != NEVER:
        trace_back(instance, schedule, scratch, routing_index, arrival)
        return True
    request.late_cap_s = NEVER
    request.lookback_s = NEVER
    arrival = find_earliest(instance, schedule, scratch, routing_index)
    if arrival == NEVER:
        return False
    trace_back(instance, schedule, scratch, routing_index, arrival)
    request.arrive_by = NEVER
    least = max(routing.past_late_s + 1, arrival - instance.steps[routing.last].planned)
    most = lateness(instance, schedule.time, routing_index)
    request.late_cap_s = least
    while least < most:
        arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
        if arrival == NEVER:
            least = request.late_cap_s + 1
        else:
            trace_back(instance, schedule, scratch, routing_index, arrival)
            most = lateness(instance, schedule.time, routing_index)
        request.late_cap_s = (least + most) // 2
    return True


@inner
def _find_quickest(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Write the shortest journey, if there is any. Each search rules out all departures up to its own."""
    routing = instance.routings[routing_index]
    request = scratch.request
    best_s = NEVER
    best_departure = NEVER
    request.early_until = routing.first
    request.lookback_s = NEVER
    for tries in range(MOST_DEPARTURES + 1):
        arrival = find_earliest(instance, schedule, scratch, routing_index)
        if arrival == NEVER:
            break
        trace_back(instance, schedule, scratch, routing_index, arrival)
        departure = schedule.time[routing.first]
        if arrival - departure < best_s:
            best_s = arrival - departure
            best_departure = departure
        if best_s == instance.steps[routing.first].rest_s:
            return True
        if tries == MOST_DEPARTURES:
            scratch.usage.overflow = 1
        request.depart_from = departure + 1
    if best_s == NEVER:
        return False
    request.depart_from = best_departure
    trace_back(
        instance, schedule, scratch, routing_index, find_earliest(instance, schedule, scratch, routing_index)
    )
    return True


@inner
def find_best_path(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Write the path that is best for the train's goal into the schedule's times and tracks, uninserted.

    Returns whether there is one. It is exact if `lookback_s` is NEVER and no buffer overflows.
    """
    routing = instance.routings[routing_index]
    goal = instance.trains[routing.train].goal
    if goal == WORST_LATENESS:
        return _find_least_late(instance, schedule, scratch, routing_index)
    if goal == JOURNEY_TIME and not instance.steps[routing.first].entered:
        return _find_quickest(instance, schedule, scratch, routing_index)
    arrival = find_earliest(instance, schedule, scratch, routing_index)
    if arrival != NEVER:
        trace_back(instance, schedule, scratch, routing_index, arrival)
    return arrival != NEVER
