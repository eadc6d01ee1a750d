"""What one train can do at all, against only what the others take in every plan."""

from app.engine.kernel.board import clear, is_open, lift
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.paths import ask, best_path, path_cost
from app.engine.kernel.reach import extent, reach
from app.engine.kernel.records import (
    EARLIEST,
    FREE,
    MOST_TIERS,
    NEVER,
    NONE,
    TRANSPORT_TIME,
    ZERO,
    Array,
    Board,
    Layout,
    Scratch,
)
from app.engine.kernel.spans import first_reaching, propose, settle


@inner
def _trim(layout: Layout, scratch: Scratch, index: int, event: int, exits: tuple[int, int]) -> None:
    """Shrink an opening to the entries and exits that lie on a whole path, and propose those entries."""
    opening, spans = scratch.openings[index], scratch.spans
    min_s = layout.steps[opening.step].min_s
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
def survey(layout: Layout, bare: Board, scratch: Scratch, chosen: int) -> bool:
    """Narrow a routing's windows, or close it; say whether it is still open.

    Unless the query reports an overflow, `scratch` then holds the trimmed openings of its occupations, and
    each event's possible times under stop flag 0.
    """
    routing, query, windows = layout.routings[chosen], scratch.query, layout.windows
    clear(layout, bare, routing.train)
    ask(query, FREE)
    query[0].overflow = 0
    found = is_open(layout, chosen) and reach(layout, bare, bare, scratch, chosen) != NEVER
    ranges, events = scratch.span_range, routing.last - routing.start
    for event in range(events - 1 if found else -1, -1, -1):
        for index in range(scratch.first_opening[event], scratch.first_opening[event + 1]):
            _trim(layout, scratch, index, event, (ranges[event + 1, 0, 0], ranges[event + 1, 0, 1]))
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
    lift(layout, bare, routing.train)
    return found


@compiled
def glance(layout: Layout, bare: Board, scratch: Scratch, chosen: int, until: int) -> bool:
    """Raise the routing's earliest times, looking no further than an arrival by `until`; say if there is one.

    `scratch` then holds the arrivals up to `until`.
    """
    routing, query = layout.routings[chosen], scratch.query
    clear(layout, bare, routing.train)
    ask(query, FREE)
    query[0].overflow, query[0].arrive_by = 0, until
    found = reach(layout, bare, bare, scratch, chosen) != NEVER and not query[0].overflow
    for step in range(routing.start, routing.last + 1 if found else 0):
        layout.windows[step].lo = extent(scratch, step - routing.start)[0]
    lift(layout, bare, routing.train)
    return bool(found)


@inner
def _lower_floor(
    layout: Layout, bare: Board, scratch: Scratch, chosen: int, floor: Array, exact: bool
) -> None:
    """Bring the train's floor down to the least that this routing can cost on each tier."""
    routing = layout.routings[chosen]
    for step in range(routing.first, routing.last + 1):
        bare.time[step] = layout.windows[step].lo
    cost = own = path_cost(layout, bare.time, chosen)
    aimed = layout.trains[routing.train].goal != EARLIEST and routing.start < routing.last
    if exact and aimed:
        clear(layout, bare, routing.train)
        ask(scratch.query, FREE)
        scratch.query[0].overflow, scratch.query[0].lookback_s = 0, NEVER
        exact = best_path(layout, bare, scratch, chosen) and not scratch.query[0].overflow
        own = path_cost(layout, bare.time, chosen) if exact else cost
        lift(layout, bare, routing.train)
    for tier in range(MOST_TIERS):
        least = own[tier] if not layout.trains[routing.train].interrupted else cost[tier]
        if layout.tiers[tier] == TRANSPORT_TIME and cost[tier]:
            shortest_s = max(
                layout.steps[routing.first].rest_s,
                layout.windows[routing.last].lo - layout.windows[routing.first].hi,
            )
            if layout.steps[routing.first].entered:
                shortest_s = layout.windows[routing.last].lo - layout.windows[routing.first].lo
            least = own[tier] if exact and aimed else shortest_s + routing.penalty_s
        floor[tier] = min(floor[tier], least)


@compiled
def narrow(layout: Layout, bare: Board, scratch: Scratch, trains: Array, floors: Array, until: int) -> int:
    """Raise these trains' floors. Returns one that is left with no path, or NONE.

    A train that may arrive well after `until` gains little from a survey, and gets only a glance.
    """
    for train in trains:
        before = floors[train, 0], floors[train, 1], floors[train, 2]
        for tier in range(MOST_TIERS):
            floors[train, tier] = NEVER
        for chosen in range(layout.trains[train].first_routing, layout.trains[train].end_routing):
            routing = layout.routings[chosen]
            loose = layout.windows[routing.last].hi > until
            if (
                routing.start == routing.last
                or (loose and glance(layout, bare, scratch, chosen, until))
                or survey(layout, bare, scratch, chosen)
            ):
                _lower_floor(layout, bare, scratch, chosen, floors[train], not layout.trains[train].settled)
        if floors[train, 0] == NEVER:
            return int(train)
        for tier in range(MOST_TIERS):
            floors[train, tier] = max(floors[train, tier], before[tier])
    return NONE
