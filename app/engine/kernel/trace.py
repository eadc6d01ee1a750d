"""Trace one path back through the times that `reach` found."""

from app.engine.kernel.intervals import first_reaching
from app.engine.kernel.jit import inner
from app.engine.kernel.occupancy import lowest_track
from app.engine.kernel.order_penalties import band, band_count, durations, reference_waits
from app.engine.kernel.records import NEVER, NONE, TIDY, ZERO, Instance, Schedule, Scratch
from app.engine.kernel.rng import draw


@inner
def cheapest_arrival(instance: Instance, scratch: Scratch, routing_index: int) -> int:
    """The earliest of the arrivals with the least penalty."""
    event = instance.routings[routing_index].last - instance.routings[routing_index].start
    best = scratch.span_range[event, 0, 0]
    for index in range(best, scratch.span_range[event, 0, 1]):
        if scratch.spans[index].penalty < scratch.spans[best].penalty:
            best = index
    return int(scratch.spans[best].lo)


@inner
def _pick_entry(
    instance: Instance, scratch: Scratch, step: int, is_run: bool, leave: int, lo: int, hi: int
) -> tuple[int, int]:
    """The best entry from `lo` to `hi`, and its rank among entries of the same penalty."""
    here, query = instance.steps[step], scratch.query[0]
    if query.style == TIDY:
        if not is_run and leave - hi > here.planned_s:
            return lo, lo - leave
        entry = min(max(leave - here.planned_s, lo), hi)
        return entry, abs(leave - entry - here.planned_s)
    if (
        leave == instance.steps[step + 1].kept
        and lo <= here.kept <= hi
        and not instance.trains[here.train].interrupted
    ):
        return here.kept, -NEVER
    if is_run or step > query.pivot:
        return hi, leave - hi
    return lo, lo - leave


@inner
def _step_back(
    instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, step: int, stopping: int
) -> int:
    """Choose the step's track and entry, given its exit. Returns the entry's stop flag."""
    routing, steps, spans = instance.routings[routing_index], instance.steps, scratch.spans
    event, is_run, leave = step - routing.start, (step - routing.first) % 2 == 0, schedule.time[step + 1]
    tidy, here = scratch.query[0].style == TIDY, steps[step]
    best, best_flag = (NEVER, NEVER, 0.0), 0
    for index in range(scratch.first_opening[event], scratch.first_opening[event + 1]):
        opening = scratch.openings[index]
        if not opening.leave_lo <= leave <= opening.leave_hi:
            continue
        # Other things equal: the planned track, then one that is no siding.
        liking = 0.0 if opening.track == here.reference_track else 1.0 + (here.hold >> opening.track & 1)
        liking += 0.0 if tidy else 1.2 * draw(scratch.query)
        called_off = tidy and opening.track == here.kept_track and reference_waits(steps, step)
        for stopped in range(2):
            begin, end = scratch.span_range[event, stopped, 0], scratch.span_range[event, stopped, 1]
            least, most = durations(steps, step, is_run, stopped, stopping)
            least = here.min_s if opening.exempt else least
            for which in range(0 if begin == end else band_count(is_run) if tidy else 1):
                shortest, longest, penalty = band(steps, step, is_run, which) if tidy else (least, most, 0)
                lo = max(opening.enter_lo, leave - min(longest, most, opening.longest_s))
                hi = min(opening.enter_hi, leave - max(shortest, least))
                at = first_reaching(spans, begin, end, lo)
                while lo <= hi and at < end and spans[at].lo <= hi:
                    span = spans[at]
                    entry, rank = _pick_entry(
                        instance, scratch, step, is_run, leave, max(lo, span.lo), min(hi, span.hi)
                    )
                    offer = (
                        span.penalty + opening.penalty + penalty,
                        rank,
                        -1.0 if called_off and not which else liking,
                    )
                    if offer < best:
                        best, best_flag = offer, stopped
                        schedule.time[step], schedule.track[step] = entry, opening.track
                    at += 1
    return best_flag


@inner
def copy_past(instance: Instance, schedule: Schedule, routing_index: int) -> None:
    routing = instance.routings[routing_index]
    for step in range(routing.first, routing.start + 1):
        schedule.time[step] = instance.windows[step].lo
        schedule.track[step] = lowest_track(instance.windows[step].usable) if step < routing.last else NONE


@inner
def trace(instance: Instance, schedule: Schedule, scratch: Scratch, routing_index: int, arrival: int) -> None:
    """Write a path with this arrival into the board's times and tracks, without laying it."""
    routing = instance.routings[routing_index]
    copy_past(instance, schedule, routing_index)
    schedule.time[routing.last] = arrival
    flag = ZERO
    for step in range(routing.last - 1, routing.start - 1, -1):
        flag = _step_back(instance, schedule, scratch, routing_index, step, flag)
    scratch.query[0].effort += 8 * (routing.last - routing.start)
