"""The best path of one train among the others, and what a path costs."""

from app.engine.kernel.chance import draw
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.openings import yard_openings
from app.engine.kernel.reach import reach
from app.engine.kernel.records import (
    DEVIATION,
    INTERRUPTED_DELAY,
    LEAST_LATE,
    LOOSE,
    NEVER,
    NONE,
    QUICKEST,
    TOTAL_DELAY,
    TRANSPORT_TIME,
    ZERO,
    Array,
    Board,
    Layout,
    Scratch,
)
from app.engine.kernel.trace import trace

# The first search for an arrival looks this far ahead, and each further one this many times as far.
FIRST_LOOK_S, LOOK_GROWTH, LAST_LOOK_S = 900, 6, 2 * 24 * 3600
FURTHER_BACK_S = 8 * 3600
MOST_DEPARTURES = 200

Cost = tuple[int, int, int]


@inner
def lateness(layout: Layout, time: Array, chosen: int) -> int:
    routing, late = layout.routings[chosen], ZERO
    for step in range(routing.first, routing.last + 1):
        late = max(late, time[step] - layout.steps[step].planned)
    return late


@inner
def _tier_cost(layout: Layout, time: Array, chosen: int, tier: int) -> int:
    routing = layout.routings[chosen]
    train, kind = layout.trains[routing.train], layout.tiers[tier]
    delay = max(0, time[routing.last] - layout.steps[routing.last].planned)
    if kind == TOTAL_DELAY:
        return int(train.weight * delay)
    if kind == DEVIATION and not train.interrupted:
        return lateness(layout, time, chosen)
    if kind == INTERRUPTED_DELAY and train.interrupted:
        return int(delay)
    if kind == TRANSPORT_TIME and train.interrupted:
        return int(time[routing.last] + routing.penalty_s - time[routing.first])
    return 0


@compiled
def path_cost(layout: Layout, time: Array, chosen: int) -> Cost:
    return (
        _tier_cost(layout, time, chosen, ZERO),
        _tier_cost(layout, time, chosen, ZERO + 1),
        _tier_cost(layout, time, chosen, ZERO + 2),
    )


@inner
def ask(query: Array, style: int) -> None:
    """Start a query without limits."""
    asked = query[0]
    asked.depart_from, asked.arrive_by, asked.late_cap_s = -NEVER, NEVER, NEVER
    asked.style, asked.pin, asked.wait_at = style, LOOSE, NONE


@inner
def longest_wait(layout: Layout, time: Array, chosen: int) -> int:
    """The step ahead at which a path loses the most time, or NONE if it loses none."""
    longest, longest_s = NONE, 0
    for step in range(layout.routings[chosen].start, layout.routings[chosen].last):
        wait_s = time[step + 1] - time[step] - layout.steps[step].planned_s
        if longest_s < wait_s < NEVER // 2:
            longest, longest_s = step, wait_s
    return longest


@inner
def keep_waiting(layout: Layout, query: Array, chosen: int, arrival: int) -> None:
    """Have a train do nearly all its waiting at `wait_at`, which leaves few times to look at elsewhere."""
    step = layout.routings[chosen].start + 1
    query[0].early_by = layout.windows[step].lo + layout.steps[step].rest_s + 2 * query[0].lookback_s
    query[0].late_from = arrival - query[0].lookback_s
    if query[0].early_by >= query[0].late_from:
        query[0].wait_at = NONE


@inner
def earliest(layout: Layout, board: Board, scratch: Scratch, chosen: int) -> int:
    """The earliest arrival. Most lie near the yard's first opening, and a short look is far cheaper."""
    routing, query = layout.routings[chosen], scratch.query[0]
    window, rest_s = layout.windows[routing.last], layout.steps[routing.start].rest_s
    query.openings = query.candidates = 0
    lo = max(window.lo, query.depart_from + rest_s)
    yard_openings(layout, board, scratch, chosen, routing.last, lo, window.hi, ZERO)
    if query.openings == 0:
        return NEVER
    first, depart_from, look_s = scratch.openings[0].enter_lo, query.depart_from, FIRST_LOOK_S
    query.depart_from = max(
        depart_from, min(first - rest_s - query.lookback_s, layout.windows[routing.start].hi)
    )
    keep_waiting(layout, scratch.query, chosen, first)
    while True:
        query.arrive_by = first + look_s if look_s < LAST_LOOK_S else NEVER
        if query.arrive_by >= window.hi:
            query.depart_from = depart_from
        if query.arrive_by >= window.hi or look_s > FIRST_LOOK_S * LOOK_GROWTH:
            query.wait_at = NONE
        arrival = reach(layout, board, board, scratch, chosen)
        if first < arrival < NEVER and query.lookback_s < NEVER and 100 * draw(scratch.query) < query.care:
            query.depart_from = max(depart_from, query.depart_from - FURTHER_BACK_S)
            query.arrive_by, query.late_from = arrival, query.late_from - FURTHER_BACK_S
            arrival = reach(layout, board, board, scratch, chosen)
        if arrival != NEVER or query.arrive_by >= window.hi:
            query.depart_from = depart_from
            return arrival
        look_s *= LOOK_GROWTH


@inner
def _least_late(layout: Layout, board: Board, scratch: Scratch, chosen: int) -> bool:
    routing, query = layout.routings[chosen], scratch.query[0]
    query.late_cap_s = routing.past_late_s
    arrival = reach(layout, board, board, scratch, chosen)
    if arrival != NEVER:
        trace(layout, board, scratch, chosen, arrival)
        return True
    query.late_cap_s, query.lookback_s = NEVER, NEVER
    arrival = earliest(layout, board, scratch, chosen)
    if arrival == NEVER:
        return False
    trace(layout, board, scratch, chosen, arrival)
    query.arrive_by = NEVER
    least = max(routing.past_late_s + 1, arrival - layout.steps[routing.last].planned)
    most = lateness(layout, board.time, chosen)
    query.late_cap_s = least
    while least < most:
        arrival = reach(layout, board, board, scratch, chosen)
        if arrival == NEVER:
            least = query.late_cap_s + 1
        else:
            trace(layout, board, scratch, chosen, arrival)
            most = lateness(layout, board.time, chosen)
        query.late_cap_s = (least + most) // 2
    return True


@inner
def _quickest(layout: Layout, board: Board, scratch: Scratch, chosen: int) -> bool:
    """Try ever later departures: each search rules out all up to the one that it found."""
    routing, query = layout.routings[chosen], scratch.query[0]
    best_s, best_departure, query.pivot, query.lookback_s = NEVER, NEVER, routing.first, NEVER
    for tries in range(MOST_DEPARTURES + 1):
        arrival = earliest(layout, board, scratch, chosen)
        if arrival == NEVER:
            break
        trace(layout, board, scratch, chosen, arrival)
        departure = board.time[routing.first]
        if arrival - departure < best_s:
            best_s, best_departure = arrival - departure, departure
        if best_s == layout.steps[routing.first].rest_s:
            return True
        if tries == MOST_DEPARTURES:
            query.overflow = 1
        query.depart_from = departure + 1
    if best_s == NEVER:
        return False
    query.depart_from = best_departure
    trace(layout, board, scratch, chosen, earliest(layout, board, scratch, chosen))
    return True


@inner
def best_path(layout: Layout, board: Board, scratch: Scratch, chosen: int) -> bool:
    """Write the routing's best path into the board. It is exact unless the query reports an overflow."""
    routing = layout.routings[chosen]
    goal = layout.trains[routing.train].goal
    if goal == LEAST_LATE:
        return _least_late(layout, board, scratch, chosen)
    if goal == QUICKEST and not layout.steps[routing.first].entered:
        return _quickest(layout, board, scratch, chosen)
    arrival = earliest(layout, board, scratch, chosen)
    if arrival != NEVER:
        trace(layout, board, scratch, chosen, arrival)
    return arrival != NEVER
