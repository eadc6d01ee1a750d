"""The openings (safe intervals) of an occupation: the gaps on its tracks, and when its yards are open."""

from app.engine.kernel.intervals import propose, sort_spans
from app.engine.kernel.jit import inlined, inner
from app.engine.kernel.occupancy import first_from
from app.engine.kernel.records import AS_FORECAST, NEVER, NONE, ZERO, Instance, Schedule, Scratch
from app.engine.kernel.separation import earliest_entry, fits, latest_exit

# Entry from, entry until, exit from, exit until.
Box = tuple[int, int, int, int]


@inlined
def _add_opening(
    scratch: Scratch, step: int, local: int, box: Box, longest_s: int, penalty: int, exempt: int
) -> None:
    enter_lo, enter_hi, leave_lo, leave_hi = box
    if enter_lo > enter_hi or leave_lo > leave_hi:
        return
    if scratch.usage.openings == len(scratch.openings):
        scratch.usage.overflow = 1
        return
    opening = scratch.openings[scratch.usage.openings]
    opening.enter_lo = enter_lo
    opening.enter_hi = enter_hi
    opening.leave_lo = leave_lo
    opening.leave_hi = leave_hi
    opening.step = step
    opening.track = local
    opening.longest_s = longest_s
    opening.penalty = penalty
    opening.exempt = exempt
    scratch.usage.openings += 1


@inner
def _cut_by_blockages(instance: Instance, scratch: Scratch, step: int, local: int, first: int) -> None:
    """Split the openings from `first` on into their parts before and after each blockage of the track."""
    here = instance.steps[step]
    track = instance.tracks[instance.places[here.place].first_track + local]
    for index in range(track.first_blockage, track.end_blockage):
        blockage = instance.blockages[index]
        if here.entered and blockage.start <= instance.now:
            continue
        for other in range(first, scratch.usage.openings):
            opening = scratch.openings[other]
            enter_lo = max(opening.enter_lo, blockage.end)
            after = (enter_lo, opening.enter_hi, opening.leave_lo, opening.leave_hi)
            _add_opening(scratch, step, local, after, opening.longest_s, opening.penalty, opening.exempt)
            opening.enter_hi = min(opening.enter_hi, blockage.start - 1)
            opening.leave_hi = min(opening.leave_hi, blockage.start)


@inlined
def add_track_openings(
    instance: Instance, schedule: Schedule, scratch: Scratch, step: int, local: int, box: Box, penalty: int
) -> None:
    """Add to `scratch.openings` the gaps of one track that lie within `box`.

    The kept stay gets an opening of its own if only its waivers make it fit.
    """
    enter_from, enter_until, leave_from, leave_until = box
    here = instance.steps[step]
    stays = schedule.stays
    first = scratch.usage.openings
    place = instance.places[here.place]
    longest_s = NEVER if here.hold >> local & 1 else here.limit_s
    headway = place.headway_s
    blocks = place.blocks
    track = place.first_track + local
    begin = instance.tracks[track].first_stay
    end = begin + schedule.counts[track]
    at = first_from(stays, begin, end, enter_from + (0 if here.entered else headway))
    while here.entered and at < end and stays[at].entered:
        at += 1
    kept_entry = here.kept
    kept_exit = instance.steps[step + 1].kept
    kept = enter_from <= kept_entry <= enter_until and leave_from <= kept_exit <= leave_until
    kept = kept and local == here.kept_track
    # A train that only does as forecast is exempt from the rules on durations.
    exempt = ZERO + (here.marks & AS_FORECAST != 0 or not instance.trains[here.train].freight)
    while True:
        enter_lo = enter_from
        leave_lo = leave_from
        # The order among trains that have all entered is kept by `exit_orders`.
        if at > begin and not here.entered:
            enter_lo = max(enter_lo, earliest_entry(stays, begin, at, here.forward, headway, blocks))
            leave_lo = max(leave_lo, stays[at - 1].max_exit + headway)
        enter_hi = min(enter_until, stays[at].entry - headway) if at < end else enter_until
        if enter_lo <= enter_hi:
            leave_hi = min(leave_until, latest_exit(stays, begin, end, at, here.forward, headway, blocks))
            leave_lo = max(leave_lo, enter_lo + here.min_s)
            enter_hi = min(enter_hi, leave_hi - here.min_s)
            _add_opening(
                scratch, step, local, (enter_lo, enter_hi, leave_lo, leave_hi), longest_s, penalty, ZERO
            )
            if local == here.kept_track and longest_s < NEVER and leave_lo <= here.may_stand_until:
                until = min(leave_hi, here.may_stand_until)
                estimated = (enter_lo, min(enter_hi, until - here.min_s), leave_lo, until)
                _add_opening(scratch, step, local, estimated, NEVER, penalty, ZERO)
            if enter_lo <= kept_entry <= enter_hi and leave_lo <= kept_exit <= leave_hi:
                # This opening holds the kept stay, which needs one of its own only for an exemption.
                too_long = kept_exit - kept_entry > longest_s
                kept = kept and (too_long or exempt * (here.brake_s + here.start_s) > 0)
        scratch.work.effort += 1
        if here.entered or at == end or min(stays[at].entry, stays[at].exit) + headway > enter_until:
            break
        at += 1
    if kept and fits(instance, schedule, step, local, kept_entry, kept_exit):
        as_kept = (kept_entry, kept_entry, kept_exit, kept_exit)
        _add_opening(scratch, step, local, as_kept, NEVER if exempt else longest_s, penalty, exempt)
    if instance.tracks[track].first_blockage < instance.tracks[track].end_blockage:
        _cut_by_blockages(instance, scratch, step, local, first)


@inner
def _forbid_gaps(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, reopens: int, gap_s: int
) -> None:
    """Propose, as forbidden, the arrivals that are within a reopened yard's gap of another train's."""
    routing = instance.routings[routing_index]
    for train in instance.queuers:
        other = schedule.statuses[train]
        if train == routing.train or other.end != routing.end or other.arrival < reopens:
            continue
        lo = max(reopens, other.arrival - gap_s + 1)
        hi = other.arrival + gap_s - 1
        waivable = other.arrival == other.on_plan and other.arrival_marks & routing.arrival_marks
        if waivable and lo <= routing.on_plan <= hi:
            propose(scratch.usage, scratch.candidates, lo, routing.on_plan - 1, ZERO)
            lo = routing.on_plan + 1
        propose(scratch.usage, scratch.candidates, lo, hi, ZERO)


@inner
def add_yard_openings(
    instance: Instance,
    schedule: Schedule,
    scratch: Scratch,
    routing_index: int,
    step: int,
    lo: int,
    hi: int,
    penalty: int,
) -> None:
    """Add the times from `lo` to `hi` at which the routing may set out (its first step) or end (its last)."""
    routing = instance.routings[routing_index]
    forbidden = scratch.candidates
    train = instance.trains[routing.train]
    arriving = step == routing.last
    for closure in instance.closures:
        if not train.freight or closure.yard != (routing.end if arriving else routing.origin):
            continue
        taken = arriving and routing.diversion != NONE and routing.diversion == closure.room_index
        if train.barred and not taken and (closure.arrivals if arriving else closure.departures):
            propose(scratch.usage, forbidden, closure.start, closure.end - 1, ZERO)
        if arriving and closure.gap_s:
            _forbid_gaps(instance, schedule, scratch, routing_index, closure.end, closure.gap_s)
    count = scratch.usage.candidates
    scratch.usage.candidates = 0
    sort_spans(forbidden, scratch.spare, count)
    for index in range(count):
        until = min(hi, forbidden[index].lo - 1)
        _add_opening(scratch, step, ZERO, (lo, until, lo, until), ZERO, penalty, ZERO)
        lo = max(lo, forbidden[index].hi + 1)
    _add_opening(scratch, step, ZERO, (lo, hi, lo, hi), ZERO, penalty, ZERO)
    scratch.work.effort += count
