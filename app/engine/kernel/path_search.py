"""Carry the set of times that one train can reach forward, occupation by occupation, through the openings."""

from app.engine.kernel.intervals import first_reaching, propose, settle
from app.engine.kernel.jit import inner
from app.engine.kernel.openings import Box, track_openings, yard_openings
from app.engine.kernel.order_penalties import (
    EARLY,
    OFF_REFERENCE,
    OTHER_TRACK,
    WAIT_AT_ORIGIN,
    band,
    band_count,
    durations,
    reference_waits,
)
from app.engine.kernel.records import (
    LOOSE,
    NEVER,
    NONE,
    PUSHING,
    TIDY,
    TO_KEPT,
    ZERO,
    Array,
    Instance,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import draw

# What a pushing path pays, give or take, for each occupation that another train is in the way of.
PUSH_PENALTY = 4
# The effort of one step, apart from its openings.
STEP_EFFORT = 8


@inner
def _window(instance: Instance, query: Array, step: int) -> tuple[int, int]:
    here, asked = instance.steps[step], query[0]
    lo = instance.windows[step].lo
    hi = min(instance.windows[step].hi, asked.arrive_by - here.rest_s, here.planned + asked.late_cap_s)
    if asked.wait_at != NONE and step <= asked.wait_at:
        hi = min(hi, asked.early_by - here.rest_s)
    elif asked.wait_at != NONE:
        lo = max(lo, asked.late_from - here.rest_s)
    if asked.pin != LOOSE:
        pinned = here.kept if asked.pin == TO_KEPT else here.reference
        return max(lo, pinned), min(hi, pinned, NEVER - 1)
    return lo, hi


@inner
def _in_exit_order(
    instance: Instance, schedule: Schedule, train: int, lo: int, hi: int, as_kept: bool
) -> tuple[int, int]:
    """Narrow the times at which a train may leave the track that it is on. `as_kept` grants the waivers."""
    for pair in instance.exit_orders:
        leader = schedule.standings[pair.leader]
        follower = schedule.standings[pair.follower]
        if pair.follower == train and (pair.leader_gone or leader.laid != NONE):
            leaves = pair.leader_kept if pair.leader_gone else leader.leaves
            # A leader without a path has only an earliest time, and may yet leave at its kept one.
            may_keep = leaves == pair.leader_kept or (leader.routing == NONE and leaves < pair.leader_kept)
            if not (as_kept and may_keep):
                lo = max(lo, leaves + pair.gap_s)
        leads = pair.leader == train and not pair.leader_gone and follower.routing != NONE
        if leads and not (as_kept and follower.leaves == pair.follower_kept):
            hi = min(hi, follower.leaves - pair.gap_s)
    return lo, hi


@inner
def _propose_tidily(steps: Array, scratch: Scratch, step: int, lo: int, hi: int, penalty: int) -> None:
    planned, reference = steps[step].planned, steps[step].reference
    query, candidates = scratch.query, scratch.candidates
    if lo <= reference <= hi:
        propose(query, candidates, reference, reference, penalty)
    penalty += 0 if reference == NEVER else OFF_REFERENCE
    if planned != NEVER:
        propose(query, candidates, lo, min(hi, planned - 1), penalty + EARLY)
        lo = max(lo, planned)
    propose(query, candidates, lo, hi, penalty)


@inner
def _set_out(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> None:
    """The times of the routing's first event that is not wholly past."""
    routing, query = instance.routings[routing_index], scratch.query
    step, here = routing.start, instance.steps[routing.start]
    if here.entered:
        propose(query, scratch.candidates, instance.windows[step].lo, instance.windows[step].lo, ZERO)
    else:
        lo, hi = _window(instance, query, step)
        yard_openings(
            instance, schedule, scratch, routing_index, step, max(lo, query[0].depart_from), hi, ZERO
        )
        for index in range(query[0].openings):
            lo, hi = scratch.openings[index].enter_lo, scratch.openings[index].enter_hi
            if query[0].style != TIDY:
                propose(query, scratch.candidates, lo, hi, ZERO)
                continue
            _propose_tidily(instance.steps, scratch, step, lo, min(hi, here.planned), ZERO)
            ordered = here.planned < here.reference < NEVER
            penalty = WAIT_AT_ORIGIN // 4 if ordered else WAIT_AT_ORIGIN
            _propose_tidily(instance.steps, scratch, step, max(lo, here.planned + 1), hi, penalty)
        query[0].openings = 0
    settle(query, scratch.candidates, scratch.spare, scratch.spans)
    ranges = scratch.span_range
    ranges[0, 0, 0], ranges[0, 0, 1] = 0, query[0].spans
    ranges[0, 1, 0], ranges[0, 1, 1] = 0, query[0].spans if here.costs_stop else 0


@inner
def _list_openings(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, step: int, box: Box
) -> None:
    here, query, usable = instance.steps[step], scratch.query[0], instance.windows[step].usable
    if query.pin != LOOSE and not here.entered:
        track = here.kept_track if query.pin == TO_KEPT else here.reference_track
        usable &= 0 if track == NONE else 1 << track
    local = ZERO
    while usable >> local:
        if usable >> local & 1:
            changes = query.style == TIDY and here.reference_track != local and here.reference_track != NONE
            # A siding that was ordered for a wait is not worth keeping once the wait is called off.
            changes = changes and not (local == here.kept_track and reference_waits(instance.steps, step))
            track_openings(instance, schedule, scratch, step, local, box, OTHER_TRACK if changes else ZERO)
            if query.style == PUSHING:
                penalty = PUSH_PENALTY + int(draw(scratch.query) * 3)
                track_openings(instance, mandatory, scratch, step, local, box, penalty)
        local += 1


@inner
def _cross(
    steps: Array, scratch: Scratch, step: int, event: int, is_run: bool, stopped: int, stopping: int
) -> None:
    """Propose the exits that the entries with one stop flag lead to."""
    query, spans = scratch.query, scratch.spans
    begin, end = scratch.span_range[event, stopped, 0], scratch.span_range[event, stopped, 1]
    least, most = durations(steps, step, is_run, stopped, stopping)
    tidy = query[0].style == TIDY
    for which in range(band_count(is_run) if tidy else 1):
        band_s, longest, penalty = band(steps, step, is_run, which) if tidy else (ZERO, most, 0)
        longest, first = min(longest, most), begin
        for index in range(scratch.first_opening[event], query[0].openings):
            opening = scratch.openings[index]
            shortest = max(band_s, steps[step].min_s if opening.exempt else least)
            stay_s = min(longest, opening.longest_s)
            if shortest > stay_s or opening.enter_lo > opening.enter_hi:
                continue
            # A track's openings come in order, so the search goes on from where the last one began.
            if first > begin and spans[first - 1].hi >= opening.enter_lo:
                first = first_reaching(spans, begin, first, opening.enter_lo)
            while first < end and spans[first].hi < opening.enter_lo:
                first += 1
            at = first
            while at < end and spans[at].lo <= opening.enter_hi:
                span = spans[at]
                lo = max(opening.leave_lo, max(span.lo, opening.enter_lo) + shortest)
                hi = min(opening.leave_hi, min(span.hi, opening.enter_hi) + stay_s)
                if tidy:
                    _propose_tidily(
                        steps, scratch, step + 1, lo, hi, span.penalty + opening.penalty + penalty
                    )
                else:
                    propose(query, scratch.candidates, lo, hi, span.penalty + opening.penalty)
                at += 1


@inner
def extent(scratch: Scratch, event: int) -> tuple[int, int]:
    lo, hi = NEVER, -NEVER
    for flag in range(2):
        begin, end = scratch.span_range[event, flag, 0], scratch.span_range[event, flag, 1]
        if begin < end:
            lo, hi = min(lo, scratch.spans[begin].lo), max(hi, scratch.spans[end - 1].hi)
    return lo, hi


@inner
def reach(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, routing_index: int
) -> int:
    """The earliest arrival within the query's limits, or NEVER. The train must be off both boards.

    The spans of every event stay in `scratch` for tracing; the last event's are the possible arrivals.
    """
    routing, steps, query = instance.routings[routing_index], instance.steps, scratch.query
    query[0].openings = query[0].spans = query[0].candidates = 0
    _set_out(instance, schedule, scratch, routing_index)
    for step in range(routing.start, routing.last):
        event, is_run = step - routing.start, (step - routing.first) % 2 == 0
        enter_lo, enter_hi = extent(scratch, event)
        lo, hi = _window(instance, query, step + 1)
        kept = steps[step + 1].kept
        waived = False
        if steps[step].entered:
            others = mandatory if query[0].style == PUSHING else schedule
            kept_lo, kept_hi = _in_exit_order(instance, others, routing.train, lo, hi, True)
            lo, hi = _in_exit_order(instance, others, routing.train, lo, hi, False)
            waived = kept_lo <= kept <= kept_hi and not lo <= kept <= hi
        if enter_lo > enter_hi or (lo > hi and not waived):
            return NEVER
        scratch.first_opening[event] = query[0].openings
        if lo <= hi:
            _list_openings(instance, schedule, mandatory, scratch, step, (enter_lo, enter_hi, lo, hi))
        if waived:
            _list_openings(instance, schedule, mandatory, scratch, step, (enter_lo, enter_hi, kept, kept))
        for stopping in range(2):
            scratch.span_range[event + 1, stopping, 0] = query[0].spans
            if not stopping or steps[step + 1 if is_run else step].costs_stop:
                for stopped in range(2):
                    if scratch.span_range[event, stopped, 0] < scratch.span_range[event, stopped, 1]:
                        _cross(steps, scratch, step, event, is_run, stopped, stopping)
                settle(query, scratch.candidates, scratch.spare, scratch.spans)
            scratch.span_range[event + 1, stopping, 1] = query[0].spans
        query[0].effort += STEP_EFFORT
    return _arrive(instance, schedule, mandatory, scratch, routing_index)


@inner
def _arrive(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, routing_index: int
) -> int:
    routing, query, spans = instance.routings[routing_index], scratch.query, scratch.spans
    event = routing.last - routing.start
    lo, hi = extent(scratch, event)
    scratch.first_opening[event] = query[0].openings
    yard_openings(instance, schedule, scratch, routing_index, routing.last, lo, hi, ZERO)
    if query[0].style == PUSHING:
        yard_openings(instance, mandatory, scratch, routing_index, routing.last, lo, hi, ZERO + PUSH_PENALTY)
    begin, end = scratch.span_range[event, 0, 0], scratch.span_range[event, 0, 1]
    for index in range(scratch.first_opening[event], query[0].openings):
        opening = scratch.openings[index]
        at = first_reaching(spans, begin, end, opening.enter_lo)
        while at < end and spans[at].lo <= opening.enter_hi:
            lo, hi = max(spans[at].lo, opening.enter_lo), min(spans[at].hi, opening.enter_hi)
            propose(query, scratch.candidates, lo, hi, spans[at].penalty + opening.penalty)
            at += 1
    begin = query[0].spans
    settle(query, scratch.candidates, scratch.spare, spans)
    scratch.span_range[event, 0, 0], scratch.span_range[event, 0, 1] = begin, query[0].spans
    return int(spans[begin].lo) if begin < query[0].spans else NEVER
