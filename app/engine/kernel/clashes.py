"""Which trains are in the way of a path."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NONE, Array, Board, Layout
from app.engine.kernel.separation import fits, flag_neighbours


@inner
def _flag_at_the_yard(layout: Layout, board: Board, chosen: int, flags: Array) -> None:
    routing = layout.routings[chosen]
    arrival = board.time[routing.last]
    for closure in layout.closures:
        if closure.yard != routing.end or arrival < closure.end:
            continue
        for train in layout.queuers:
            other = board.standings[train]
            near = other.arrival >= closure.end and abs(other.arrival - arrival) < closure.gap_s
            exempt = arrival == routing.on_plan and other.arrival == other.on_plan
            if other.end == routing.end and near and not exempt:
                flags[train] = 1


@inner
def _flag_in_convoy(layout: Layout, board: Board, chosen: int, flags: Array) -> None:
    routing = layout.routings[chosen]
    leaves = board.time[routing.start + 1]
    for convoy in layout.convoys:
        leader, follower = board.standings[convoy.leader], board.standings[convoy.follower]
        if convoy.follower == routing.train and leader.routing != NONE:
            flags[convoy.leader] |= leaves < leader.leaves + convoy.gap_s
        if convoy.leader == routing.train and follower.routing != NONE:
            flags[convoy.follower] |= follower.leaves < leaves + convoy.gap_s


@compiled
def flag_clashes(layout: Layout, board: Board, chosen: int, flags: Array, crowded: Array) -> None:
    """Flag the trains that the routing's path in the board does not suit, and the places where it does not.

    Steps without a track are passed over.
    """
    routing = layout.routings[chosen]
    if routing.start == routing.last:
        return
    for step in range(routing.start, routing.last):
        track = board.track[step]
        if track != NONE and not fits(layout, board, step, track, board.time[step], board.time[step + 1]):
            flag_neighbours(layout, board, step, flags)
            crowded[layout.steps[step].place] = 1
    if layout.trains[routing.train].freight:
        _flag_at_the_yard(layout, board, chosen, flags)
    _flag_in_convoy(layout, board, chosen, flags)
    flags[routing.train] = 0
