"""One train's path among the others, by safe-interval path planning.

The forward pass carries the set of times that the train can reach through the openings of each occupation,
with the least penalty for each time. The backward pass picks one path from those sets. Each event has two
sets, by *stop flag*: without and with an unplanned stop at that call, which lengthens the runs beside it.
"""

from app.engine.kernel.intervals import first_reaching, merge_candidates, propose
from app.engine.kernel.jit import inlined, inner
from app.engine.kernel.occupancy import lowest_track
from app.engine.kernel.openings import Box, add_track_openings, add_yard_openings
from app.engine.kernel.order_penalties import (
    EARLY,
    OFF_REFERENCE,
    ORDERED_WAIT_AT_ORIGIN,
    OTHER_TRACK,
    WAIT_AT_ORIGIN,
    band,
    band_count,
    durations,
    reference_waits,
)
from app.engine.kernel.records import (
    CONFLICT_PENALTIES,
    NEVER,
    NONE,
    ORDER_PENALTIES,
    TO_KEPT,
    UNPINNED,
    ZERO,
    Array,
    Instance,
    Record,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import uniform

# The least that an ejecting path pays for each occupation that another train is in the way of.
CONFLICT_PENALTY = 2
# Between equal paths, a track's rank is 0 if it is the reference's, 1 if not, and 2 if it is a siding too.
# Noise just above 1 lets a track win now and then over the rank before it.
TRACK_NOISE = 1.2
# The effort of one step, forward or back, apart from its openings.
STEP_EFFORT = 8


@inlined
def _window(instance: Instance, request: Record, step: int) -> tuple[int, int]:
    """The event's earliest and latest time under the request."""
    here = instance.steps[step]
    lo = instance.windows[step].lo
    hi = min(instance.windows[step].hi, request.arrive_by - here.rest_s, here.planned + request.late_cap_s)
    if request.wait_at != NONE and step <= request.wait_at:
        hi = min(hi, request.early_by - here.rest_s)
    elif request.wait_at != NONE:
        lo = max(lo, request.late_from - here.rest_s)
    if request.pin != UNPINNED:
        pinned = here.kept if request.pin == TO_KEPT else here.reference
        return max(lo, pinned), min(hi, pinned, NEVER - 1)
    return lo, hi


@inner
def _keep_exit_order(
    instance: Instance, schedule: Schedule, train: int, lo: int, hi: int, as_kept: bool
) -> tuple[int, int]:
    """Narrow the times at which a train may leave the track that it is on. `as_kept` grants the waivers."""
    for pair in instance.exit_orders:
        leader = schedule.statuses[pair.leader]
        follower = schedule.statuses[pair.follower]
        if pair.follower == train and (pair.leader_gone or leader.occupying != NONE):
            leaves = pair.leader_kept if pair.leader_gone else leader.leaves
            # A leader without a path has only an earliest time, and may yet leave at its kept one.
            may_keep = leaves == pair.leader_kept or (leader.routing == NONE and leaves < pair.leader_kept)
            if not (as_kept and may_keep):
                lo = max(lo, leaves + pair.gap_s)
        leads = pair.leader == train and not pair.leader_gone and follower.routing != NONE
        if leads and not (as_kept and follower.leaves == pair.follower_kept):
            hi = min(hi, follower.leaves - pair.gap_s)
    return lo, hi


@inlined
def _propose_penalised(steps: Array, scratch: Scratch, step: int, lo: int, hi: int, penalty: int) -> None:
    """Propose times for an event, with a penalty on those that are early or off the reference."""
    planned = steps[step].planned
    reference = steps[step].reference
    candidates = scratch.candidates
    if lo <= reference <= hi:
        propose(scratch.usage, candidates, reference, reference, penalty)
    penalty += 0 if reference == NEVER else OFF_REFERENCE
    if planned != NEVER:
        propose(scratch.usage, candidates, lo, min(hi, planned - 1), penalty + EARLY)
        lo = max(lo, planned)
    propose(scratch.usage, candidates, lo, hi, penalty)


@inner
def _set_out(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int) -> None:
    """Write the spans of the routing's first event that is not wholly past."""
    routing = instance.routings[routing_index]
    step = routing.start
    here = instance.steps[routing.start]
    if here.entered:
        propose(scratch.usage, scratch.candidates, instance.windows[step].lo, instance.windows[step].lo, ZERO)
    else:
        lo, hi = _window(instance, scratch.request, step)
        lo = max(lo, scratch.request.depart_from)
        add_yard_openings(instance, schedule, scratch, routing_index, step, lo, hi, ZERO)
        for index in range(scratch.usage.openings):
            lo = scratch.openings[index].enter_lo
            hi = scratch.openings[index].enter_hi
            if scratch.request.penalties != ORDER_PENALTIES:
                propose(scratch.usage, scratch.candidates, lo, hi, ZERO)
                continue
            _propose_penalised(instance.steps, scratch, step, lo, min(hi, here.planned), ZERO)
            ordered = here.planned < here.reference < NEVER
            penalty = ORDERED_WAIT_AT_ORIGIN if ordered else WAIT_AT_ORIGIN
            _propose_penalised(instance.steps, scratch, step, max(lo, here.planned + 1), hi, penalty)
        scratch.usage.openings = 0
    merge_candidates(scratch)
    ranges = scratch.span_range
    ranges[0, 0, 0] = 0
    ranges[0, 0, 1] = scratch.usage.spans
    ranges[0, 1, 0] = 0
    ranges[0, 1, 1] = scratch.usage.spans if here.costs_stop else 0


@inlined
def _list_openings(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, step: int, box: Box
) -> None:
    """Add the step's openings within `box` on every track that it may use, each with its penalty."""
    here = instance.steps[step]
    request = scratch.request
    usable = instance.windows[step].usable
    if request.pin != UNPINNED and not here.entered:
        track = here.kept_track if request.pin == TO_KEPT else here.reference_track
        usable &= 0 if track == NONE else 1 << track
    local = ZERO
    while usable >> local:
        if usable >> local & 1:
            changes = (
                request.penalties == ORDER_PENALTIES
                and here.reference_track != local
                and here.reference_track != NONE
            )
            # A siding that was ordered for a wait is not worth keeping once the wait is called off.
            changes = changes and not (local == here.kept_track and reference_waits(instance.steps, step))
            penalty = OTHER_TRACK if changes else ZERO
            # An ejecting path has the gaps between the mandatory stays too. One loop keeps the code small.
            for ejecting in range(2 if request.penalties == CONFLICT_PENALTIES else 1):
                if ejecting:
                    penalty = CONFLICT_PENALTY + int(uniform(scratch.rng) * request.conflict_noise)
                others = mandatory if ejecting else schedule
                add_track_openings(instance, others, scratch, step, local, box, penalty)
        local += 1


@inlined
def _cross(
    steps: Array, scratch: Scratch, step: int, event: int, is_run: bool, stopped: int, stopping: int
) -> None:
    """Propose the exits that the entries with one stop flag lead to."""
    spans = scratch.spans
    begin = scratch.span_range[event, stopped, 0]
    end = scratch.span_range[event, stopped, 1]
    least, most = durations(steps, step, is_run, stopped, stopping)
    tidy = scratch.request.penalties == ORDER_PENALTIES
    for band_index in range(band_count(is_run) if tidy else 1):
        band_s, longest, penalty = band(steps, step, is_run, band_index) if tidy else (ZERO, most, 0)
        longest = min(longest, most)
        first = begin
        for index in range(scratch.first_opening[event], scratch.usage.openings):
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
                total = span.penalty + opening.penalty + penalty
                if tidy:
                    _propose_penalised(steps, scratch, step + 1, lo, hi, total)
                else:
                    propose(scratch.usage, scratch.candidates, lo, hi, total)
                at += 1


@inlined
def extent(scratch: Scratch, event: int) -> tuple[int, int]:
    """The first and last time of an event's spans. The first is the greater if it has none."""
    lo = NEVER
    hi = -NEVER
    for flag in range(2):
        begin = scratch.span_range[event, flag, 0]
        end = scratch.span_range[event, flag, 1]
        if begin < end:
            lo = min(lo, scratch.spans[begin].lo)
            hi = max(hi, scratch.spans[end - 1].hi)
    return lo, hi


@inner
def search_forward(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, routing_index: int
) -> int:
    """The forward pass. Returns the earliest arrival within the request's limits, or NEVER.

    The train must be cleared from both schedules; `mandatory` is read only under `CONFLICT_PENALTIES`. The
    spans of every event stay in `scratch` for `trace_back`, and the last event's are the possible arrivals.
    """
    routing = instance.routings[routing_index]
    steps = instance.steps
    scratch.usage.openings = 0
    scratch.usage.spans = 0
    scratch.usage.candidates = 0
    _set_out(instance, schedule, scratch, routing_index)
    for step in range(routing.start, routing.last):
        event = step - routing.start
        is_run = (step - routing.first) % 2 == 0
        enter_lo, enter_hi = extent(scratch, event)
        lo, hi = _window(instance, scratch.request, step + 1)
        kept = steps[step + 1].kept
        waived = False
        if steps[step].entered:
            others = mandatory if scratch.request.penalties == CONFLICT_PENALTIES else schedule
            kept_lo, kept_hi = _keep_exit_order(instance, others, routing.train, lo, hi, True)
            lo, hi = _keep_exit_order(instance, others, routing.train, lo, hi, False)
            waived = kept_lo <= kept <= kept_hi and not lo <= kept <= hi
        if enter_lo > enter_hi or (lo > hi and not waived):
            return NEVER
        scratch.first_opening[event] = scratch.usage.openings
        for leave_lo, leave_hi in ((lo, hi), (kept, kept if waived else kept - 1)):
            if leave_lo <= leave_hi:
                box = (enter_lo, enter_hi, leave_lo, leave_hi)
                _list_openings(instance, schedule, mandatory, scratch, step, box)
        for stopping in range(2):
            scratch.span_range[event + 1, stopping, 0] = scratch.usage.spans
            if not stopping or steps[step + 1 if is_run else step].costs_stop:
                for stopped in range(2):
                    if scratch.span_range[event, stopped, 0] < scratch.span_range[event, stopped, 1]:
                        _cross(steps, scratch, step, event, is_run, stopped, stopping)
                merge_candidates(scratch)
            scratch.span_range[event + 1, stopping, 1] = scratch.usage.spans
        scratch.work.effort += STEP_EFFORT
    return _arrive(instance, schedule, mandatory, scratch, routing_index)


@inner
def _arrive(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, routing_index: int
) -> int:
    """Cut the last event's spans to the times that the yard allows. Returns the first, or NEVER."""
    routing = instance.routings[routing_index]
    spans = scratch.spans
    event = routing.last - routing.start
    lo, hi = extent(scratch, event)
    scratch.first_opening[event] = scratch.usage.openings
    add_yard_openings(instance, schedule, scratch, routing_index, routing.last, lo, hi, ZERO)
    if scratch.request.penalties == CONFLICT_PENALTIES:
        penalty = CONFLICT_PENALTY + int(uniform(scratch.rng) * scratch.request.conflict_noise)
        add_yard_openings(instance, mandatory, scratch, routing_index, routing.last, lo, hi, penalty)
    begin = scratch.span_range[event, 0, 0]
    end = scratch.span_range[event, 0, 1]
    for index in range(scratch.first_opening[event], scratch.usage.openings):
        opening = scratch.openings[index]
        at = first_reaching(spans, begin, end, opening.enter_lo)
        while at < end and spans[at].lo <= opening.enter_hi:
            lo = max(spans[at].lo, opening.enter_lo)
            hi = min(spans[at].hi, opening.enter_hi)
            propose(scratch.usage, scratch.candidates, lo, hi, spans[at].penalty + opening.penalty)
            at += 1
    begin = scratch.usage.spans
    merge_candidates(scratch)
    scratch.span_range[event, 0, 0] = begin
    scratch.span_range[event, 0, 1] = scratch.usage.spans
    return int(spans[begin].lo) if begin < scratch.usage.spans else NEVER


@inner
def cheapest_arrival(instance: Instance, scratch: Scratch, routing_index: int) -> int:
    """The earliest of the arrivals with the least penalty."""
    event = instance.routings[routing_index].last - instance.routings[routing_index].start
    best = scratch.span_range[event, 0, 0]
    for index in range(best, scratch.span_range[event, 0, 1]):
        if scratch.spans[index].penalty < scratch.spans[best].penalty:
            best = index
    return int(scratch.spans[best].lo)


@inlined
def _pick_entry(
    instance: Instance, scratch: Scratch, step: int, is_run: bool, leave: int, lo: int, hi: int
) -> tuple[int, int]:
    """The best entry from `lo` to `hi`, and its rank among entries of the same penalty."""
    here = instance.steps[step]
    if scratch.request.penalties == ORDER_PENALTIES:
        if not is_run and leave - hi > here.planned_s:
            return lo, lo - leave
        entry = min(max(leave - here.planned_s, lo), hi)
        return entry, abs(leave - entry - here.planned_s)
    can_keep = leave == instance.steps[step + 1].kept and lo <= here.kept <= hi
    if can_keep and not instance.trains[here.train].interrupted:
        return here.kept, -NEVER
    if is_run or step > scratch.request.early_until:
        return hi, leave - hi
    return lo, lo - leave


@inlined
def _step_back(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, step: int, stopping: int
) -> int:
    """Choose the step's track and entry, given its exit. Returns the entry's stop flag."""
    routing = instance.routings[routing_index]
    steps = instance.steps
    spans = scratch.spans
    event = step - routing.start
    is_run = (step - routing.first) % 2 == 0
    leave = schedule.time[step + 1]
    tidy = scratch.request.penalties == ORDER_PENALTIES
    here = steps[step]
    best = (NEVER, NEVER, 0.0)
    best_flag = 0
    for index in range(scratch.first_opening[event], scratch.first_opening[event + 1]):
        opening = scratch.openings[index]
        if not opening.leave_lo <= leave <= opening.leave_hi:
            continue
        # Other things equal: the planned track, then one that is no siding.
        track_rank = 0.0 if opening.track == here.reference_track else 1.0 + (here.hold >> opening.track & 1)
        track_rank += 0.0 if tidy else TRACK_NOISE * uniform(scratch.rng)
        called_off = tidy and opening.track == here.kept_track and reference_waits(steps, step)
        for stopped in range(2):
            begin = scratch.span_range[event, stopped, 0]
            end = scratch.span_range[event, stopped, 1]
            least, most = durations(steps, step, is_run, stopped, stopping)
            least = here.min_s if opening.exempt else least
            for band_index in range(0 if begin == end else band_count(is_run) if tidy else 1):
                shortest, longest, penalty = (
                    band(steps, step, is_run, band_index) if tidy else (least, most, 0)
                )
                lo = max(opening.enter_lo, leave - min(longest, most, opening.longest_s))
                hi = min(opening.enter_hi, leave - max(shortest, least))
                at = first_reaching(spans, begin, end, lo)
                while lo <= hi and at < end and spans[at].lo <= hi:
                    span = spans[at]
                    entry, rank = _pick_entry(
                        instance, scratch, step, is_run, leave, max(lo, span.lo), min(hi, span.hi)
                    )
                    total = span.penalty + opening.penalty + penalty
                    offer = (total, rank, -1.0 if called_off and not band_index else track_rank)
                    if offer < best:
                        best = offer
                        best_flag = stopped
                        schedule.time[step] = entry
                        schedule.track[step] = opening.track
                    at += 1
    return best_flag


@inner
def copy_past(instance: Instance, schedule: Schedule, routing_index: int) -> None:
    """Write the times and tracks that have happened into the schedule."""
    routing = instance.routings[routing_index]
    for step in range(routing.first, routing.start + 1):
        schedule.time[step] = instance.windows[step].lo
        schedule.track[step] = lowest_track(instance.windows[step].usable) if step < routing.last else NONE


@inner
def trace_back(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, arrival: int
) -> None:
    """The backward pass. Writes a path with this arrival into the schedule's times and tracks, uninserted."""
    routing = instance.routings[routing_index]
    copy_past(instance, schedule, routing_index)
    schedule.time[routing.last] = arrival
    flag = ZERO
    for step in range(routing.last - 1, routing.start - 1, -1):
        flag = _step_back(instance, schedule, scratch, routing_index, step, flag)
    scratch.work.effort += STEP_EFFORT * (routing.last - routing.start)
