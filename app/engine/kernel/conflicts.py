"""Which trains are in the way of a path."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NONE, Array, Instance, Record, Schedule
from app.engine.kernel.separation import fits, flag_neighbours


@inner
def _flag_at_the_yard(instance: Instance, schedule: Schedule, routing_index: int, flags: Array) -> None:
    """Flag the trains that arrive within the yard's gap of this one."""
    routing = instance.routings[routing_index]
    arrival = schedule.time[routing.last]
    for closure in instance.closures:
        if closure.yard != routing.end or arrival < closure.end:
            continue
        for train in instance.queuers:
            other = schedule.statuses[train]
            near = other.arrival >= closure.end and abs(other.arrival - arrival) < closure.gap_s
            exempt = arrival == routing.on_plan and other.arrival == other.on_plan
            exempt = exempt and other.arrival_marks & routing.arrival_marks != 0
            if other.end == routing.end and near and not exempt:
                flags[train] = 1


@inner
def _breaks_order(pair: Record, leader_leaves: int, follower_leaves: int) -> bool:
    waived = leader_leaves == pair.leader_kept and follower_leaves == pair.follower_kept
    return bool(follower_leaves < leader_leaves + pair.gap_s and not waived)


@inner
def _flag_out_of_order(instance: Instance, schedule: Schedule, routing_index: int, flags: Array) -> None:
    routing = instance.routings[routing_index]
    leaves = schedule.time[routing.start + 1]
    for pair in instance.exit_orders:
        leader = schedule.statuses[pair.leader]
        follower = schedule.statuses[pair.follower]
        if pair.leader_gone:
            continue
        if pair.follower == routing.train and leader.routing != NONE:
            flags[pair.leader] |= _breaks_order(pair, leader.leaves, leaves)
        if pair.leader == routing.train and follower.routing != NONE:
            flags[pair.follower] |= _breaks_order(pair, leaves, follower.leaves)


@compiled
def flag_conflicts(
    instance: Instance, schedule: Schedule, routing_index: int, flags: Array, crowded: Array
) -> None:
    """Set `flags` for the trains in conflict with the routing's path, and `crowded` for the places.

    The path is the one in the schedule's times and tracks. Steps without a track are passed over.
    """
    routing = instance.routings[routing_index]
    time = schedule.time
    if routing.start == routing.last:
        return
    for step in range(routing.start, routing.last):
        track = schedule.track[step]
        if track != NONE and not fits(instance, schedule, step, track, time[step], time[step + 1]):
            flag_neighbours(instance, schedule, step, flags)
            crowded[instance.steps[step].place] = 1
    if instance.trains[routing.train].freight:
        _flag_at_the_yard(instance, schedule, routing_index, flags)
    _flag_out_of_order(instance, schedule, routing_index, flags)
    flags[routing.train] = 0
