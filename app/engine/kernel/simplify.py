"""The moves of tidying. Each makes a plan easier to carry out, and is undone if it raises the cost."""

from app.engine.kernel.best_path import lateness, longest_wait, reset_request
from app.engine.kernel.insertion import eject_conflicting, find_pinned_path, insert_best, insert_pinned
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import clear, first_from, insert, remove
from app.engine.kernel.order_penalties import WAIT_AT_CALL, WAIT_AT_ORIGIN
from app.engine.kernel.path_search import cheapest_arrival, search_forward, trace_back
from app.engine.kernel.records import (
    JOURNEY_TIME,
    NEVER,
    NONE,
    ORDER_PENALTIES,
    TO_REFERENCE,
    WORST_LATENESS,
    Array,
    Instance,
    Schedule,
    Scratch,
    SearchState,
)
from app.engine.kernel.separation import fits
from app.engine.kernel.undo_log import (
    end_move,
    insert_with_cost,
    pop_queued,
    set_ceiling,
    take_out,
    within_ceiling,
)

# Unless it is thorough, `simplify_path` leaves a train's longest wait where it is, give or take this much.
# More would find simpler paths in the first round, at a wider search.
NEAR_S = 1800


@inner
def _follows_reference(instance: Instance, schedule: Schedule, train: int) -> bool:
    routing_index = schedule.statuses[train].routing
    if routing_index != instance.trains[train].reference_routing:
        return False
    for step in range(instance.routings[routing_index].start, instance.routings[routing_index].last):
        here = instance.steps[step]
        same_entry = schedule.time[step] == here.reference and schedule.track[step] == here.reference_track
        if not (here.entered or same_entry) or schedule.time[step + 1] != instance.steps[step + 1].reference:
            return False
    return True


@compiled
def flag_off_reference(instance: Instance, schedule: Schedule, flags: Array) -> None:
    """Set `flags` for the movable trains that are off their reference paths."""
    for train in range(len(instance.trains)):
        free = instance.trains[train].present and not instance.trains[train].fixed
        flags[train] = free and not _follows_reference(instance, schedule, train)


@inner
def _begin_move(instance: Instance, schedule: Schedule, state: SearchState, train: int) -> None:
    """Clear one train from the schedule, for a move that may not raise the cost."""
    set_ceiling(state)
    take_out(instance, schedule, state, train)
    clear(instance, schedule, train)


@compiled
def restore(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, train: int, pin: int
) -> bool:
    """Put a train on its reference or kept path, if that is free and costs no more. Says if it did."""
    _begin_move(instance, schedule, state, train)
    done = insert_pinned(instance, schedule, scratch, state, train, pin) and within_ceiling(state)
    end_move(instance, schedule, state, done)
    return done


@compiled
def restore_together(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    train: int,
) -> bool:
    """Put a train on its reference path by reinserting those in its way, at no more cost. Says if it did."""
    routing_index = instance.trains[train].reference_routing
    if routing_index == NONE:
        return False
    clear(instance, mandatory, train)
    done = find_pinned_path(instance, mandatory, scratch, routing_index, TO_REFERENCE)
    remove(instance, mandatory, train)
    if not done:
        return False
    _begin_move(instance, schedule, state, train)
    for step in range(instance.routings[routing_index].first, instance.routings[routing_index].last + 1):
        schedule.time[step] = mandatory.time[step]
        schedule.track[step] = mandatory.track[step]
    eject_conflicting(instance, schedule, scratch, state, routing_index)
    done = insert_pinned(instance, schedule, scratch, state, train, TO_REFERENCE)
    while done and state.move.queued:
        other = pop_queued(state)
        done = insert_pinned(instance, schedule, scratch, state, other, TO_REFERENCE)
        done = done or insert_best(instance, schedule, scratch, state, other)
    done = done and within_ceiling(state)
    end_move(instance, schedule, state, done)
    return done


@inner
def _arrival_penalty(instance: Instance, scratch: Scratch, routing_index: int) -> int:
    event = instance.routings[routing_index].last - instance.routings[routing_index].start
    return int(scratch.spans[scratch.span_range[event, 0, 0]].penalty)


@compiled
def simplify_path(
    instance: Instance, schedule: Schedule, scratch: Scratch, state: SearchState, train: int, thorough: bool
) -> int:
    """Give a train the path with the fewest and mildest orders that costs no more. Returns their penalty."""
    routing_index = schedule.statuses[train].routing
    request = scratch.request
    routing = instance.routings[routing_index]
    goal = instance.trains[train].goal
    late_s = lateness(instance, schedule.time, routing_index)
    departure = schedule.time[routing.first]
    arrival = schedule.time[routing.last]
    wait_at = longest_wait(instance, schedule.time, routing_index)
    _begin_move(instance, schedule, state, train)
    reset_request(request, ORDER_PENALTIES)
    if goal == WORST_LATENESS:
        request.late_cap_s = late_s
    else:
        # An earlier departure means a far wider search, so it is tried only for a train that waits twice.
        request.arrive_by = arrival
        request.depart_from = departure
    if not thorough and wait_at != NONE and instance.steps[routing.first].entered:
        request.wait_at = wait_at
        request.early_by = schedule.time[wait_at] + instance.steps[wait_at].rest_s + NEAR_S
        request.late_from = schedule.time[wait_at + 1] + instance.steps[wait_at + 1].rest_s - NEAR_S
    arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
    may_leave_earlier = goal != JOURNEY_TIME and not instance.steps[routing.first].entered
    if arrival != NEVER and thorough and may_leave_earlier and request.depart_from > 0:
        waits_twice = _arrival_penalty(instance, scratch, routing_index) >= WAIT_AT_ORIGIN + WAIT_AT_CALL
        if waits_twice or instance.steps[routing.first].reference < departure:
            request.depart_from = -NEVER
            arrival = search_forward(instance, schedule, schedule, scratch, routing_index)
    penalty = 0
    if arrival != NEVER:
        penalty = _arrival_penalty(instance, scratch, routing_index)
        arrival = cheapest_arrival(instance, scratch, routing_index) if goal == WORST_LATENESS else arrival
        trace_back(instance, schedule, scratch, routing_index, arrival)
        insert_with_cost(instance, schedule, state, routing_index)
    end_move(instance, schedule, state, arrival != NEVER and within_ceiling(state))
    return penalty


@inner
def _may_return(instance: Instance, schedule: Schedule, step: int) -> bool:
    """Whether the step is off its reference track, which nothing but other trains keeps it from."""
    here = instance.steps[step]
    track = instance.steps[step].reference_track
    if track == NONE or track == schedule.track[step] or not instance.windows[step].usable >> track & 1:
        return False
    blocked = instance.tracks[instance.places[here.place].first_track + track]
    short = schedule.time[step + 1] - schedule.time[step] <= here.limit_s
    return bool((short or here.hold >> track & 1) and blocked.first_blockage == blocked.end_blockage)


@inner
def _swap(instance: Instance, schedule: Schedule, one: int, other: int) -> bool:
    """Exchange two steps' tracks, and say whether both then fit."""
    schedule.track[one], schedule.track[other] = schedule.track[other], schedule.track[one]
    for step in (one, other):
        insert(instance, schedule, schedule.statuses[instance.steps[step].train].routing)
    suits = True
    time = schedule.time
    for step in (one, other):
        suits &= fits(instance, schedule, step, schedule.track[step], time[step], time[step + 1])
    return suits


@compiled
def swap_back(instance: Instance, schedule: Schedule, train: int) -> None:
    """Exchange tracks where this train and another are each on the other's, which neither can leave alone."""
    routing = instance.routings[schedule.statuses[train].routing]
    for step in range(routing.start, routing.last):
        if not _may_return(instance, schedule, step):
            continue
        place = instance.places[instance.steps[step].place]
        track = place.first_track + instance.steps[step].reference_track
        begin = instance.tracks[track].first_stay
        free_at = schedule.time[step + 1] + place.headway_s
        at = first_from(schedule.stays, begin, begin + schedule.counts[track], free_at) - 1
        if at < begin or schedule.stays[at].exit + place.headway_s <= schedule.time[step]:
            continue
        other = schedule.stays[at].step
        mutual = instance.steps[other].reference_track == schedule.track[step]
        if mutual and _may_return(instance, schedule, other) and not _swap(instance, schedule, step, other):
            _swap(instance, schedule, step, other)
