"""Bounds propagation: what one train can do at all, against only the others' mandatory stays."""

from app.engine.kernel.best_path import find_best_path, path_cost, reset_request
from app.engine.kernel.intervals import first_reaching, merge_candidates, propose
from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.occupancy import clear, is_open, remove
from app.engine.kernel.path_search import extent, search_forward
from app.engine.kernel.records import (
    ARRIVAL_LATENESS,
    JOURNEY_TIME,
    NEVER,
    NO_PENALTIES,
    NONE,
    ZERO,
    Array,
    Instance,
    Schedule,
    Scratch,
)


@inlined
def _trim(instance: Instance, scratch: Scratch, index: int, event: int) -> None:
    """Shrink an opening to the entries and exits that lie on a whole path, and propose those entries."""
    opening = scratch.openings[index]
    spans = scratch.spans
    min_s = instance.steps[opening.step].min_s
    enter_lo = NEVER
    enter_hi = -NEVER
    leave_lo = NEVER
    leave_hi = -NEVER
    exits_begin = scratch.span_range[event + 1, 0, 0]
    exits_end = scratch.span_range[event + 1, 0, 1]
    for out in range(first_reaching(spans, exits_begin, exits_end, opening.leave_lo), exits_end):
        first = max(spans[out].lo, opening.leave_lo)
        last = min(spans[out].hi, opening.leave_hi)
        if first > last:
            break
        lo = max(opening.enter_lo, first - opening.longest_s)
        hi = min(opening.enter_hi, last - min_s)
        for flag in range(2):
            end = scratch.span_range[event, flag, 1]
            at = first_reaching(spans, scratch.span_range[event, flag, 0], end, lo)
            while lo <= hi and at < end and spans[at].lo <= hi:
                start = max(lo, spans[at].lo)
                finish = min(hi, spans[at].hi)
                propose(scratch.usage, scratch.candidates, start, finish, ZERO)
                enter_lo = min(enter_lo, start)
                enter_hi = max(enter_hi, finish)
                leave_lo = min(leave_lo, max(first, start + min_s))
                leave_hi = max(leave_hi, min(last, finish + opening.longest_s))
                at += 1
    opening.enter_lo = enter_lo
    opening.enter_hi = enter_hi
    opening.leave_lo = leave_lo
    opening.leave_hi = leave_hi


@compiled
def propagate(instance: Instance, mandatory: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Narrow a routing's windows by a forward and a backward pass. Returns whether it is still open.

    Writes `instance.windows`. Unless a buffer overflows, `scratch` then holds the trimmed openings of its
    occupations, and each event's possible times under stop flag 0.
    """
    routing = instance.routings[routing_index]
    windows = instance.windows
    clear(instance, mandatory, routing.train)
    reset_request(scratch.request, NO_PENALTIES)
    scratch.usage.overflow = 0
    found = is_open(instance, routing_index)
    found = found and search_forward(instance, mandatory, mandatory, scratch, routing_index) != NEVER
    ranges = scratch.span_range
    events = routing.last - routing.start
    for event in range(events - 1 if found else -1, -1, -1):
        for index in range(scratch.first_opening[event], scratch.first_opening[event + 1]):
            _trim(instance, scratch, index, event)
        begin = scratch.usage.spans
        merge_candidates(scratch)
        ranges[event, 0, 0] = begin
        ranges[event, 0, 1] = scratch.usage.spans
    if scratch.usage.overflow:
        found = True
    elif not found:
        windows[routing.last].hi = windows[routing.last].lo - 1
    else:
        for event in range(events + 1):
            window = windows[routing.start + event]
            window.lo = scratch.spans[ranges[event, 0, 0]].lo
            window.hi = scratch.spans[ranges[event, 0, 1] - 1].hi
            window.usable = 0
        for opening in scratch.openings[: scratch.first_opening[events]]:
            if opening.enter_lo <= opening.enter_hi:
                windows[opening.step].usable |= 1 << opening.track
    remove(instance, mandatory, routing.train)
    return found


@compiled
def propagate_earliest(
    instance: Instance, mandatory: Schedule, scratch: Scratch, routing_index: int, arrive_by: int
) -> bool:
    """Raise the earliest time of each event of one routing, by a forward pass.

    Writes `instance.windows` and leaves the arrivals up to `arrive_by` in `scratch.spans`. Returns False,
    with the windows unchanged, if the train cannot arrive by then or a buffer overflows.
    """
    routing = instance.routings[routing_index]
    clear(instance, mandatory, routing.train)
    reset_request(scratch.request, NO_PENALTIES)
    scratch.usage.overflow = 0
    scratch.request.arrive_by = arrive_by
    found = (
        search_forward(instance, mandatory, mandatory, scratch, routing_index) != NEVER
        and not scratch.usage.overflow
    )
    for step in range(routing.start, routing.last + 1 if found else 0):
        instance.windows[step].lo = extent(scratch, step - routing.start)[0]
    remove(instance, mandatory, routing.train)
    return bool(found)


@inner
def _bound_routing(instance: Instance, mandatory: Schedule, scratch: Scratch, routing_index: int) -> None:
    """Bring `scratch.least_cost` down to the least that this routing can cost on each tier.

    The train's goal is bounded by its best path, and any other measure by the windows alone.
    """
    routing = instance.routings[routing_index]
    train = instance.trains[routing.train]
    least = scratch.least_cost
    exact_measure = NONE
    if not train.settled and train.goal != ARRIVAL_LATENESS and routing.start < routing.last:
        clear(instance, mandatory, routing.train)
        reset_request(scratch.request, NO_PENALTIES)
        scratch.usage.overflow = 0
        scratch.request.lookback_s = NEVER
        if find_best_path(instance, mandatory, scratch, routing_index) and not scratch.usage.overflow:
            exact_measure = train.goal
        remove(instance, mandatory, routing.train)
    for tier in range(len(least)):
        if instance.measures[tier] == exact_measure:
            least[tier] = min(least[tier], path_cost(instance, mandatory.time, routing_index, tier))
    for step in range(routing.first, routing.last + 1):
        mandatory.time[step] = instance.windows[step].lo
    for tier in range(len(least)):
        if instance.measures[tier] == exact_measure:
            continue
        if instance.measures[tier] == JOURNEY_TIME and not instance.steps[routing.first].entered:
            # Alone among the measures, this one falls when an event, the departure, is later.
            latest = mandatory.time[routing.last] - instance.steps[routing.first].rest_s
            mandatory.time[routing.first] = min(latest, instance.windows[routing.first].hi)
        least[tier] = min(least[tier], path_cost(instance, mandatory.time, routing_index, tier))
        mandatory.time[routing.first] = instance.windows[routing.first].lo


@compiled
def narrow(
    instance: Instance,
    mandatory: Schedule,
    scratch: Scratch,
    trains: Array,
    lower_bounds: Array,
    arrive_by: int,
) -> int:
    """Narrow these trains' windows and raise their lower bounds. Returns one that has no path, or NONE.

    A train that may arrive after `arrive_by` gains little from a backward pass, and is spared it.
    """
    least = scratch.least_cost
    for train in trains:
        for tier in range(len(least)):
            least[tier] = NEVER
        has_path = False
        for routing_index in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
            routing = instance.routings[routing_index]
            loose = instance.windows[routing.last].hi > arrive_by
            if (
                routing.start == routing.last
                or (loose and propagate_earliest(instance, mandatory, scratch, routing_index, arrive_by))
                or propagate(instance, mandatory, scratch, routing_index)
            ):
                has_path = True
                _bound_routing(instance, mandatory, scratch, routing_index)
        if not has_path:
            return int(train)
        for tier in range(len(least)):
            lower_bounds[train, tier] = max(lower_bounds[train, tier], least[tier])
    return NONE
