"""Which trains are in the way of a path."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NONE, Array, Instance, Schedule
from app.engine.kernel.separation import fits, flag_neighbours


@inner
def _flag_at_the_yard(instance: Instance, schedule: Schedule, routing_index: int, flags: Array) -> None:
    routing = instance.routings[routing_index]
    arrival = schedule.time[routing.last]
    for closure in instance.closures:
        if closure.yard != routing.end or arrival < closure.end:
            continue
        for train in instance.queuers:
            other = schedule.standings[train]
            near = other.arrival >= closure.end and abs(other.arrival - arrival) < closure.gap_s
            exempt = arrival == routing.on_plan and other.arrival == other.on_plan
            if other.end == routing.end and near and not exempt:
                flags[train] = 1


@inner
def _flag_in_convoy(instance: Instance, schedule: Schedule, routing_index: int, flags: Array) -> None:
    routing = instance.routings[routing_index]
    leaves = schedule.time[routing.start + 1]
    for convoy in instance.convoys:
        leader, follower = schedule.standings[convoy.leader], schedule.standings[convoy.follower]
        if convoy.follower == routing.train and leader.routing != NONE:
            flags[convoy.leader] |= leaves < leader.leaves + convoy.gap_s
        if convoy.leader == routing.train and follower.routing != NONE:
            flags[convoy.follower] |= follower.leaves < leaves + convoy.gap_s


@compiled
def flag_clashes(
    instance: Instance, schedule: Schedule, routing_index: int, flags: Array, crowded: Array
) -> None:
    """Flag the trains that the routing's path in the board does not suit, and the places where it does not.

    Steps without a track are passed over.
    """
    routing = instance.routings[routing_index]
    if routing.start == routing.last:
        return
    for step in range(routing.start, routing.last):
        track = schedule.track[step]
        if track != NONE and not fits(
            instance, schedule, step, track, schedule.time[step], schedule.time[step + 1]
        ):
            flag_neighbours(instance, schedule, step, flags)
            crowded[instance.steps[step].place] = 1
    if instance.trains[routing.train].freight:
        _flag_at_the_yard(instance, schedule, routing_index, flags)
    _flag_in_convoy(instance, schedule, routing_index, flags)
    flags[routing.train] = 0
