"""The plan's cost through a move, the move's queue of removed trains, and its undo log."""

from app.engine.kernel.best_path import path_cost
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import insert, remove
from app.engine.kernel.records import NONE, ZERO, Array, Instance, Schedule, SearchState

# In `saved_routing`, a train that the move has not touched.
UNSAVED = -2


@inner
def compare(one: Array, other: Array) -> int:
    """Negative, zero or positive, as `one` costs less than `other`, the same or more, tier by tier."""
    for tier in range(len(one)):
        if one[tier] != other[tier]:
            return -1 if one[tier] < other[tier] else 1
    return 0


@inner
def set_ceiling(state: SearchState) -> None:
    """Allow the coming move to cost what the plan costs now."""
    for tier in range(len(state.total)):
        state.ceiling[tier] = state.total[tier]


@inner
def within_ceiling(state: SearchState) -> bool:
    return compare(state.total, state.ceiling) <= 0


@inner
def _update_cost(instance: Instance, schedule: Schedule, state: SearchState, train: int) -> None:
    routing_index = schedule.statuses[train].routing
    for tier in range(len(state.total)):
        cost = state.lower_bound[train, tier]
        if routing_index != NONE:
            cost = path_cost(instance, schedule.time, routing_index, tier)
        state.total[tier] += cost - state.cost[train, tier]
        state.cost[train, tier] = cost


@inner
def insert_with_cost(instance: Instance, schedule: Schedule, state: SearchState, routing_index: int) -> None:
    """Insert a train on the path that the schedule holds for the routing, and update the plan's cost."""
    insert(instance, schedule, routing_index)
    _update_cost(instance, schedule, state, instance.routings[routing_index].train)


@inner
def eject(instance: Instance, schedule: Schedule, state: SearchState, train: int, key: int) -> None:
    """Remove a train, log its path, and queue it to be inserted again. Updates the plan's cost."""
    routing_index = schedule.statuses[train].routing
    if state.saved_routing[train] == UNSAVED:
        state.saved_routing[train] = routing_index
        state.undo_log[state.move.logged] = train
        state.move.logged += 1
        if routing_index != NONE:
            routing = instance.routings[routing_index]
            for step in range(routing.first, routing.last + 1):
                state.saved_time[step] = schedule.time[step]
                state.saved_track[step] = schedule.track[step]
    remove(instance, schedule, train)
    _update_cost(instance, schedule, state, train)
    state.queue[state.move.queued] = train
    state.keys[train] = key
    state.move.queued += 1


@inner
def first_queued(state: SearchState) -> int:
    """Where in the queue the train with the lowest key is."""
    best = 0
    for index in range(state.move.queued):
        if state.keys[state.queue[index]] < state.keys[state.queue[best]]:
            best = index
    return best


@inner
def pop_queued(state: SearchState) -> int:
    """Take the train with the lowest key out of the queue."""
    best = first_queued(state)
    train: int = state.queue[best]
    state.move.queued -= 1
    state.queue[best] = state.queue[state.move.queued]
    return train


@inner
def take_out(instance: Instance, schedule: Schedule, state: SearchState, train: int) -> None:
    """Remove the first train of a move, which the caller will insert, so it is not left in the queue."""
    eject(instance, schedule, state, train, ZERO)
    pop_queued(state)


@inner
def end_move(instance: Instance, schedule: Schedule, state: SearchState, keep: bool) -> None:
    """Keep the move, or put back every train in the undo log. Empties the log and the queue."""
    for train in state.undo_log[: state.move.logged]:
        routing_index = state.saved_routing[train]
        state.saved_routing[train] = UNSAVED
        if keep:
            continue
        if routing_index == NONE:
            remove(instance, schedule, train)
            _update_cost(instance, schedule, state, train)
            continue
        for step in range(instance.routings[routing_index].first, instance.routings[routing_index].last + 1):
            schedule.time[step] = state.saved_time[step]
            schedule.track[step] = state.saved_track[step]
        insert_with_cost(instance, schedule, state, routing_index)
    state.move.logged = 0
    state.move.queued = 0


@compiled
def update_costs(instance: Instance, schedule: Schedule, state: SearchState) -> None:
    """Set each train's cost to that of its path or, if it is removed, to its lower bound."""
    for train in range(len(instance.trains)):
        _update_cost(instance, schedule, state, train)
