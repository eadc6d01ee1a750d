"""Making a plan easy to carry out, without making it worse."""

from app.engine.kernel.board import clear, lift
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.ledger import as_cost, conclude, enter, evict, next_queued
from app.engine.kernel.paths import ask, lateness, longest_wait
from app.engine.kernel.penalties import WAIT_AT_CALL, WAIT_AT_ORIGIN
from app.engine.kernel.placing import evict_clashing, pinned_path, place
from app.engine.kernel.reach import reach
from app.engine.kernel.records import (
    LEAST_LATE,
    NEVER,
    NONE,
    QUICKEST,
    TIDY,
    TO_REFERENCE,
    ZERO,
    Array,
    Board,
    Layout,
    Ledger,
    Scratch,
)
from app.engine.kernel.trace import cheapest_arrival, trace

# Unless it is thorough, smoothing leaves a train's longest wait where it is, give or take this much.
NEAR_S = 1800


@inner
def _follows_reference(layout: Layout, board: Board, train: int) -> bool:
    chosen = board.standings[train].routing
    if chosen != layout.trains[train].reference_routing:
        return False
    for step in range(layout.routings[chosen].start, layout.routings[chosen].last):
        here = layout.steps[step]
        same_entry = board.time[step] == here.reference and board.track[step] == here.reference_track
        if not (here.entered or same_entry) or board.time[step + 1] != layout.steps[step + 1].reference:
            return False
    return True


@compiled
def off_reference(layout: Layout, board: Board, flags: Array) -> None:
    for train in range(len(layout.trains)):
        free = layout.trains[train].present and not layout.trains[train].fixed
        flags[train] = free and not _follows_reference(layout, board, train)


@inner
def _take_up(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, train: int) -> None:
    """Begin a move with one train, which is left off the board and out of the queue."""
    evict(layout, board, ledger, scratch.query, train, ZERO)
    next_queued(ledger, scratch.query)
    clear(layout, board, train)


@inner
def _lay_pinned(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, train: int, pin: int) -> bool:
    record = layout.trains[train]
    chosen = record.reference_routing if pin == TO_REFERENCE else record.first_routing
    clear(layout, board, train)
    if chosen != NONE and pinned_path(layout, board, scratch, chosen, pin):
        enter(layout, board, ledger, chosen)
        return True
    lift(layout, board, train)
    return False


@compiled
def restore(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, train: int, pin: int) -> bool:
    """Put a train on its reference or kept path, if the others leave room and it costs no more."""
    before = as_cost(ledger.total)
    _take_up(layout, board, scratch, ledger, train)
    done = _lay_pinned(layout, board, scratch, ledger, train, pin) and as_cost(ledger.total) <= before
    conclude(layout, board, ledger, scratch.query, done)
    return done


@compiled
def restore_together(
    layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, train: int
) -> bool:
    """Put a train on its reference path by moving trains that are off theirs anyway, at no more cost."""
    before, query, chosen = as_cost(ledger.total), scratch.query, layout.trains[train].reference_routing
    if chosen == NONE:
        return False
    clear(layout, bare, train)
    done = pinned_path(layout, bare, scratch, chosen, TO_REFERENCE)
    lift(layout, bare, train)
    if not done:
        return False
    _take_up(layout, board, scratch, ledger, train)
    for step in range(layout.routings[chosen].first, layout.routings[chosen].last + 1):
        board.time[step], board.track[step] = bare.time[step], bare.track[step]
    evict_clashing(layout, board, scratch, ledger, chosen)
    done = _lay_pinned(layout, board, scratch, ledger, train, TO_REFERENCE)
    while done and query[0].queued:
        other = next_queued(ledger, query)
        done = _lay_pinned(layout, board, scratch, ledger, other, TO_REFERENCE) or place(
            layout, board, scratch, ledger, other
        )
    done = done and as_cost(ledger.total) <= before
    conclude(layout, board, ledger, query, done)
    return done


@inner
def _arrival_penalty(layout: Layout, scratch: Scratch, chosen: int) -> int:
    event = layout.routings[chosen].last - layout.routings[chosen].start
    return int(scratch.spans[scratch.span_range[event, 0, 0]].penalty)


@compiled
def smooth(layout: Layout, board: Board, scratch: Scratch, ledger: Ledger, train: int, thorough: bool) -> int:
    """Give a train the fewest and mildest orders that cost no more. Returns their penalty."""
    before, chosen, query = as_cost(ledger.total), board.standings[train].routing, scratch.query[0]
    routing, goal = layout.routings[chosen], layout.trains[train].goal
    late_s, departure, arrival = (
        lateness(layout, board.time, chosen),
        board.time[routing.first],
        board.time[routing.last],
    )
    wait_at = longest_wait(layout, board.time, chosen)
    _take_up(layout, board, scratch, ledger, train)
    ask(scratch.query, TIDY)
    if goal == LEAST_LATE:
        query.late_cap_s = late_s
    else:
        # An earlier departure means a far wider search, so it is tried only for a train that waits twice.
        query.arrive_by, query.depart_from = arrival, departure
    if not thorough and wait_at != NONE and layout.steps[routing.first].entered:
        query.wait_at = wait_at
        query.early_by = board.time[wait_at] + layout.steps[wait_at].rest_s + NEAR_S
        query.late_from = board.time[wait_at + 1] + layout.steps[wait_at + 1].rest_s - NEAR_S
    arrival = reach(layout, board, board, scratch, chosen)
    may_leave_earlier = goal != QUICKEST and not layout.steps[routing.first].entered and query.depart_from > 0
    if arrival != NEVER and thorough and may_leave_earlier:
        waits_twice = _arrival_penalty(layout, scratch, chosen) >= WAIT_AT_ORIGIN + WAIT_AT_CALL
        if waits_twice or layout.steps[routing.first].reference < departure:
            query.depart_from = -NEVER
            arrival = reach(layout, board, board, scratch, chosen)
    penalty = 0
    if arrival != NEVER:
        penalty = _arrival_penalty(layout, scratch, chosen)
        arrival = cheapest_arrival(layout, scratch, chosen) if goal == LEAST_LATE else arrival
        trace(layout, board, scratch, chosen, arrival)
        enter(layout, board, ledger, chosen)
    conclude(layout, board, ledger, scratch.query, arrival != NEVER and as_cost(ledger.total) <= before)
    return penalty
