"""Making a plan easy to carry out, without making it worse."""

from app.engine.kernel.best_path import ask, lateness, longest_wait
from app.engine.kernel.insertion import evict_clashing, pinned_path, place
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import clear, remove
from app.engine.kernel.order_penalties import WAIT_AT_CALL, WAIT_AT_ORIGIN
from app.engine.kernel.path_search import reach
from app.engine.kernel.records import (
    JOURNEY_TIME,
    NEVER,
    NONE,
    TIDY,
    TO_REFERENCE,
    WORST_LATENESS,
    ZERO,
    Array,
    Instance,
    Ledger,
    Schedule,
    Scratch,
)
from app.engine.kernel.trace import cheapest_arrival, trace
from app.engine.kernel.undo_log import conclude, enter, evict, next_queued, set_ceiling, within_ceiling

# Unless it is thorough, smoothing leaves a train's longest wait where it is, give or take this much.
NEAR_S = 1800


@inner
def _follows_reference(instance: Instance, schedule: Schedule, train: int) -> bool:
    routing_index = schedule.standings[train].routing
    if routing_index != instance.trains[train].reference_routing:
        return False
    for step in range(instance.routings[routing_index].start, instance.routings[routing_index].last):
        here = instance.steps[step]
        same_entry = schedule.time[step] == here.reference and schedule.track[step] == here.reference_track
        if not (here.entered or same_entry) or schedule.time[step + 1] != instance.steps[step + 1].reference:
            return False
    return True


@compiled
def off_reference(instance: Instance, schedule: Schedule, flags: Array) -> None:
    for train in range(len(instance.trains)):
        free = instance.trains[train].present and not instance.trains[train].fixed
        flags[train] = free and not _follows_reference(instance, schedule, train)


@inner
def _take_up(instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, train: int) -> None:
    """Begin a move with one train, which is left off the board and out of the queue."""
    set_ceiling(ledger)
    evict(instance, schedule, ledger, scratch.query, train, ZERO)
    next_queued(ledger, scratch.query)
    clear(instance, schedule, train)


@inner
def _lay_pinned(
    instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, train: int, pin: int
) -> bool:
    record = instance.trains[train]
    routing_index = record.reference_routing if pin == TO_REFERENCE else record.first_routing
    clear(instance, schedule, train)
    if routing_index != NONE and pinned_path(instance, schedule, scratch, routing_index, pin):
        enter(instance, schedule, ledger, routing_index)
        return True
    remove(instance, schedule, train)
    return False


@compiled
def restore(
    instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, train: int, pin: int
) -> bool:
    """Put a train on its reference or kept path, if the others leave room and it costs no more."""
    _take_up(instance, schedule, scratch, ledger, train)
    done = _lay_pinned(instance, schedule, scratch, ledger, train, pin) and within_ceiling(ledger)
    conclude(instance, schedule, ledger, scratch.query, done)
    return done


@compiled
def restore_together(
    instance: Instance, schedule: Schedule, mandatory: Schedule, scratch: Scratch, ledger: Ledger, train: int
) -> bool:
    """Put a train on its reference path by moving trains that are off theirs anyway, at no more cost."""
    query, routing_index = (
        scratch.query,
        instance.trains[train].reference_routing,
    )
    if routing_index == NONE:
        return False
    clear(instance, mandatory, train)
    done = pinned_path(instance, mandatory, scratch, routing_index, TO_REFERENCE)
    remove(instance, mandatory, train)
    if not done:
        return False
    _take_up(instance, schedule, scratch, ledger, train)
    for step in range(instance.routings[routing_index].first, instance.routings[routing_index].last + 1):
        schedule.time[step], schedule.track[step] = mandatory.time[step], mandatory.track[step]
    evict_clashing(instance, schedule, scratch, ledger, routing_index)
    done = _lay_pinned(instance, schedule, scratch, ledger, train, TO_REFERENCE)
    while done and query[0].queued:
        other = next_queued(ledger, query)
        done = _lay_pinned(instance, schedule, scratch, ledger, other, TO_REFERENCE) or place(
            instance, schedule, scratch, ledger, other
        )
    done = done and within_ceiling(ledger)
    conclude(instance, schedule, ledger, query, done)
    return done


@inner
def _arrival_penalty(instance: Instance, scratch: Scratch, routing_index: int) -> int:
    event = instance.routings[routing_index].last - instance.routings[routing_index].start
    return int(scratch.spans[scratch.span_range[event, 0, 0]].penalty)


@compiled
def smooth(
    instance: Instance, schedule: Schedule, scratch: Scratch, ledger: Ledger, train: int, thorough: bool
) -> int:
    """Give a train the fewest and mildest orders that cost no more. Returns their penalty."""
    routing_index, query = schedule.standings[train].routing, scratch.query[0]
    routing, goal = instance.routings[routing_index], instance.trains[train].goal
    late_s, departure, arrival = (
        lateness(instance, schedule.time, routing_index),
        schedule.time[routing.first],
        schedule.time[routing.last],
    )
    wait_at = longest_wait(instance, schedule.time, routing_index)
    _take_up(instance, schedule, scratch, ledger, train)
    ask(scratch.query, TIDY)
    if goal == WORST_LATENESS:
        query.late_cap_s = late_s
    else:
        # An earlier departure means a far wider search, so it is tried only for a train that waits twice.
        query.arrive_by, query.depart_from = arrival, departure
    if not thorough and wait_at != NONE and instance.steps[routing.first].entered:
        query.wait_at = wait_at
        query.early_by = schedule.time[wait_at] + instance.steps[wait_at].rest_s + NEAR_S
        query.late_from = schedule.time[wait_at + 1] + instance.steps[wait_at + 1].rest_s - NEAR_S
    arrival = reach(instance, schedule, schedule, scratch, routing_index)
    may_leave_earlier = (
        goal != JOURNEY_TIME and not instance.steps[routing.first].entered and query.depart_from > 0
    )
    if arrival != NEVER and thorough and may_leave_earlier:
        waits_twice = _arrival_penalty(instance, scratch, routing_index) >= WAIT_AT_ORIGIN + WAIT_AT_CALL
        if waits_twice or instance.steps[routing.first].reference < departure:
            query.depart_from = -NEVER
            arrival = reach(instance, schedule, schedule, scratch, routing_index)
    penalty = 0
    if arrival != NEVER:
        penalty = _arrival_penalty(instance, scratch, routing_index)
        arrival = cheapest_arrival(instance, scratch, routing_index) if goal == WORST_LATENESS else arrival
        trace(instance, schedule, scratch, routing_index, arrival)
        enter(instance, schedule, ledger, routing_index)
    conclude(instance, schedule, ledger, scratch.query, arrival != NEVER and within_ceiling(ledger))
    return penalty
