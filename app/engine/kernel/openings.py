"""The openings of an occupation: the free gaps of its tracks, and the times at which its yards are open."""

from app.engine.kernel.intervals import propose, sort_spans
from app.engine.kernel.jit import inner
from app.engine.kernel.occupancy import first_from
from app.engine.kernel.records import AS_FORECAST, NEVER, ZERO, Instance, Schedule, Scratch
from app.engine.kernel.separation import earliest_entry, fits, latest_exit

# Entry from, entry until, exit from, exit until.
Box = tuple[int, int, int, int]


@inner
def _add(
    scratch: Scratch, step: int, local: int, box: Box, longest_s: int, penalty: int, exempt: int
) -> None:
    query = scratch.query[0]
    if box[0] > box[1] or box[2] > box[3]:
        return
    if query.openings == len(scratch.openings):
        query.overflow = 1
        return
    opening = scratch.openings[query.openings]
    opening.enter_lo, opening.enter_hi, opening.leave_lo, opening.leave_hi = box
    opening.step, opening.track, opening.longest_s, opening.penalty = step, local, longest_s, penalty
    opening.exempt = exempt
    query.openings += 1


@inner
def _cut_by_blockages(instance: Instance, scratch: Scratch, step: int, local: int, first: int) -> None:
    """Split the openings from `first` on into their parts before and after each blockage of the track."""
    here = instance.steps[step]
    track = instance.tracks[instance.places[here.place].first_track + local]
    for index in range(track.first_blockage, track.end_blockage):
        blockage = instance.blockages[index]
        if here.entered and blockage.start <= instance.now:
            continue
        for other in range(first, scratch.query[0].openings):
            opening = scratch.openings[other]
            after = (
                max(opening.enter_lo, blockage.end),
                opening.enter_hi,
                opening.leave_lo,
                opening.leave_hi,
            )
            _add(scratch, step, local, after, opening.longest_s, opening.penalty, opening.exempt)
            opening.enter_hi = min(opening.enter_hi, blockage.start - 1)
            opening.leave_hi = min(opening.leave_hi, blockage.start)


@inner
def track_openings(
    instance: Instance, schedule: Schedule, scratch: Scratch, step: int, local: int, box: Box, penalty: int
) -> None:
    """Add the openings of one track that lie within `box`."""
    here, stays, first = instance.steps[step], schedule.stays, scratch.query[0].openings
    place = instance.places[here.place]
    longest_s = NEVER if here.hold >> local & 1 else here.limit_s
    headway, blocks, track = place.headway_s, place.blocks, place.first_track + local
    begin = instance.tracks[track].first_stay
    end = begin + schedule.counts[track]
    at = first_from(stays, begin, end, box[0] + (0 if here.entered else headway))
    while here.entered and at < end and stays[at].entered:
        at += 1
    kept_entry, kept_exit = here.kept, instance.steps[step + 1].kept
    kept = local == here.kept_track and box[0] <= kept_entry <= box[1] and box[2] <= kept_exit <= box[3]
    # A train that only does as forecast is exempt from the rules on durations.
    exempt = ZERO + (here.marks & AS_FORECAST != 0 or not instance.trains[here.train].freight)
    while True:
        enter_lo, leave_lo = box[0], box[2]
        # The order among trains that have all entered is a convoy's business.
        if at > begin and not here.entered:
            enter_lo = max(enter_lo, earliest_entry(stays, begin, at, here.forward, headway, blocks))
            leave_lo = max(leave_lo, stays[at - 1].reach + headway)
        enter_hi = min(box[1], stays[at].entry - headway) if at < end else box[1]
        if enter_lo <= enter_hi:
            leave_hi = min(box[3], latest_exit(stays, begin, end, at, here.forward, headway, blocks))
            leave_lo, enter_hi = max(leave_lo, enter_lo + here.min_s), min(enter_hi, leave_hi - here.min_s)
            _add(scratch, step, local, (enter_lo, enter_hi, leave_lo, leave_hi), longest_s, penalty, ZERO)
            if local == here.kept_track and longest_s < NEVER and leave_lo <= here.may_stand_until:
                until = min(leave_hi, here.may_stand_until)
                _add(
                    scratch,
                    step,
                    local,
                    (enter_lo, min(enter_hi, until - here.min_s), leave_lo, until),
                    NEVER,
                    penalty,
                    ZERO,
                )
            if enter_lo <= kept_entry <= enter_hi and leave_lo <= kept_exit <= leave_hi:
                kept = kept and (
                    kept_exit - kept_entry > longest_s or exempt * (here.brake_s + here.start_s) > 0
                )
        scratch.query[0].effort += 1
        if here.entered or at == end or stays[at].entry + headway > box[1]:
            break
        at += 1
    if kept and fits(instance, schedule, step, local, kept_entry, kept_exit):
        _add(
            scratch,
            step,
            local,
            (kept_entry, kept_entry, kept_exit, kept_exit),
            NEVER if exempt else longest_s,
            penalty,
            exempt,
        )
    if instance.tracks[track].first_blockage < instance.tracks[track].end_blockage:
        _cut_by_blockages(instance, scratch, step, local, first)


@inner
def _forbid_gaps(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, reopens: int, gap_s: int
) -> None:
    routing = instance.routings[routing_index]
    for train in instance.queuers:
        other = schedule.standings[train]
        if train == routing.train or other.end != routing.end or other.arrival < reopens:
            continue
        lo, hi = max(reopens, other.arrival - gap_s + 1), other.arrival + gap_s - 1
        waivable = other.arrival == other.on_plan and other.arrival_marks & routing.arrival_marks
        if waivable and lo <= routing.on_plan <= hi:
            propose(scratch.query, scratch.candidates, lo, routing.on_plan - 1, ZERO)
            lo = routing.on_plan + 1
        propose(scratch.query, scratch.candidates, lo, hi, ZERO)


@inner
def yard_openings(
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
    routing, query, forbidden = instance.routings[routing_index], scratch.query, scratch.candidates
    train, arriving = instance.trains[routing.train], step == routing.last
    for closure in instance.closures:
        if not train.freight or closure.yard != (routing.end if arriving else routing.origin):
            continue
        if train.barred and (closure.arrivals if arriving else closure.departures):
            propose(query, forbidden, closure.start, closure.end - 1, ZERO)
        if arriving and closure.gap_s:
            _forbid_gaps(instance, schedule, scratch, routing_index, closure.end, closure.gap_s)
    count, query[0].candidates = query[0].candidates, 0
    sort_spans(forbidden, scratch.spare, count)
    for index in range(count):
        until = min(hi, forbidden[index].lo - 1)
        _add(scratch, step, ZERO, (lo, until, lo, until), ZERO, penalty, ZERO)
        lo = max(lo, forbidden[index].hi + 1)
    _add(scratch, step, ZERO, (lo, hi, lo, hi), ZERO, penalty, ZERO)
    query[0].effort += count
