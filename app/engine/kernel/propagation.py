"""What one train can do at all, against only what the others take in every plan."""

from app.engine.kernel.best_path import ask, best_path, path_cost
from app.engine.kernel.intervals import first_reaching, propose, settle
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import clear, is_open, remove
from app.engine.kernel.path_search import extent, reach
from app.engine.kernel.records import (
    ARRIVAL_LATENESS,
    FREE,
    JOURNEY_TIME,
    NEVER,
    NONE,
    ZERO,
    Array,
    Instance,
    Schedule,
    Scratch,
)


@inner
def _trim(instance: Instance, scratch: Scratch, index: int, event: int, exits: tuple[int, int]) -> None:
    """Shrink an opening to the entries and exits that lie on a whole path, and propose those entries."""
    opening, spans = scratch.openings[index], scratch.spans
    min_s = instance.steps[opening.step].min_s
    enter_lo, enter_hi, leave_lo, leave_hi = NEVER, -NEVER, NEVER, -NEVER
    for out in range(first_reaching(spans, exits[0], exits[1], opening.leave_lo), exits[1]):
        first, last = max(spans[out].lo, opening.leave_lo), min(spans[out].hi, opening.leave_hi)
        if first > last:
            break
        lo, hi = max(opening.enter_lo, first - opening.longest_s), min(opening.enter_hi, last - min_s)
        for flag in range(2):
            end = scratch.span_range[event, flag, 1]
            at = first_reaching(spans, scratch.span_range[event, flag, 0], end, lo)
            while lo <= hi and at < end and spans[at].lo <= hi:
                start, finish = max(lo, spans[at].lo), min(hi, spans[at].hi)
                propose(scratch.query, scratch.candidates, start, finish, ZERO)
                enter_lo, enter_hi = min(enter_lo, start), max(enter_hi, finish)
                leave_lo = min(leave_lo, max(first, start + min_s))
                leave_hi = max(leave_hi, min(last, finish + opening.longest_s))
                at += 1
    opening.enter_lo, opening.enter_hi, opening.leave_lo, opening.leave_hi = (
        enter_lo,
        enter_hi,
        leave_lo,
        leave_hi,
    )


@compiled
def propagate(instance: Instance, mandatory: Schedule, scratch: Scratch, routing_index: int) -> bool:
    """Narrow a routing's windows, or close it; say whether it is still open.

    Unless the query reports an overflow, `scratch` then holds the trimmed openings of its occupations, and
    each event's possible times under stop flag 0.
    """
    routing, query, windows = instance.routings[routing_index], scratch.query, instance.windows
    clear(instance, mandatory, routing.train)
    ask(query, FREE)
    query[0].overflow = 0
    found = (
        is_open(instance, routing_index)
        and reach(instance, mandatory, mandatory, scratch, routing_index) != NEVER
    )
    ranges, events = scratch.span_range, routing.last - routing.start
    for event in range(events - 1 if found else -1, -1, -1):
        for index in range(scratch.first_opening[event], scratch.first_opening[event + 1]):
            _trim(instance, scratch, index, event, (ranges[event + 1, 0, 0], ranges[event + 1, 0, 1]))
        begin = query[0].spans
        settle(query, scratch.candidates, scratch.spare, scratch.spans)
        ranges[event, 0, 0], ranges[event, 0, 1] = begin, query[0].spans
    if query[0].overflow:
        found = True
    elif not found:
        windows[routing.last].hi = windows[routing.last].lo - 1
    else:
        for event in range(events + 1):
            window = windows[routing.start + event]
            window.lo, window.hi = (
                scratch.spans[ranges[event, 0, 0]].lo,
                scratch.spans[ranges[event, 0, 1] - 1].hi,
            )
            window.usable = 0
        for opening in scratch.openings[: scratch.first_opening[events]]:
            if opening.enter_lo <= opening.enter_hi:
                windows[opening.step].usable |= 1 << opening.track
    remove(instance, mandatory, routing.train)
    return found


@compiled
def propagate_earliest(
    instance: Instance, mandatory: Schedule, scratch: Scratch, routing_index: int, until: int
) -> bool:
    """Raise the routing's earliest times, looking no further than an arrival by `until`; say if there is one.

    `scratch` then holds the arrivals up to `until`.
    """
    routing, query = instance.routings[routing_index], scratch.query
    clear(instance, mandatory, routing.train)
    ask(query, FREE)
    query[0].overflow, query[0].arrive_by = 0, until
    found = reach(instance, mandatory, mandatory, scratch, routing_index) != NEVER and not query[0].overflow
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
        ask(scratch.query, FREE)
        scratch.query[0].overflow = 0
        scratch.query[0].lookback_s = NEVER
        if best_path(instance, mandatory, scratch, routing_index) and not scratch.query[0].overflow:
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
    instance: Instance, mandatory: Schedule, scratch: Scratch, trains: Array, lower_bounds: Array, until: int
) -> int:
    """Narrow these trains' windows and raise their lower bounds. Returns one that has no path, or NONE.

    A train that may arrive after `until` gains little from a backward pass, and gets only the forward one.
    """
    least = scratch.least_cost
    for train in trains:
        for tier in range(len(least)):
            least[tier] = NEVER
        has_path = False
        for routing_index in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
            routing = instance.routings[routing_index]
            loose = instance.windows[routing.last].hi > until
            if (
                routing.start == routing.last
                or (loose and propagate_earliest(instance, mandatory, scratch, routing_index, until))
                or propagate(instance, mandatory, scratch, routing_index)
            ):
                has_path = True
                _bound_routing(instance, mandatory, scratch, routing_index)
        if not has_path:
            return int(train)
        for tier in range(len(least)):
            lower_bounds[train, tier] = max(lower_bounds[train, tier], least[tier])
    return NONE
