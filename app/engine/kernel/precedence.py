"""A plan as a precedence graph: the order of the trains on each track, from which all times follow.

Each event is as early as its train and the trains ahead allow. So a change of order ripples on by itself:
trains behind a later one are pushed back, and those behind an earlier one move up. The arrivals at a yard
with an arrival gap are ordered like the trains on a track. A *lane* is either.

Windows are soft. A train that is pushed past its window is *overdue*, and pays a penalty until a further
change mends that. With hard ones, few changes would be possible among trains that may hardly be late.
"""

from typing import NamedTuple

from app.engine.kernel.best_path import path_cost
from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.records import NEVER, NONE, ZERO, Array, Instance, Record, _record

# A step, with the fields of `STEP`, `WINDOW` and `PLACE` that retiming reads, side by side for speed.
NODE = _record(
    "train forward entered lo hi usable min_s limit_s hold brake_s start_s headway_s blocks "
    "due "  # the end of its window; `hi` is how late it may be at a penalty
    "lane first_lane "  # the lane that it is in, or NONE; and the first of its place
    "frozen "  # it keeps its times and track, as it cannot move or needs its waiver
    "covered_until "  # if it needs a waiver, the last exit of the stays before it
    "stop_after_s"  # a longer dwell is an unplanned stop, and costs time
)
# A train's steps that may move, those of them whose times are out of date, and how far it is overdue.
CHAIN = _record("routing start last stale_from stale_to overdue_s")
# An event's old time, with `lane` NONE; or a step's old lane and slot.
CHANGE = _record("step lane value")
# How much of `changes` and `stale` is in use; the last stamp given out; and the elementary steps so far, and
# at which the present move ends.
GRAPH_USE = _record("changes stale stamp effort move_until")

# A change that has not settled after retiming so many trains is given up. It is a deadlock, or too dear.
MOST_RETIMINGS = 150
# A train's own times never settle if a stop makes a run longer than it may be.
MOST_PASSES = 20
# An event holds up the next train's entry or exit, the entry of one that needs its block, and a follower.
ARCS = 3
# Being overdue at all counts as this much more, so that the last seconds are worth mending too.
OVERDUE_SURCHARGE_S = 100


class PrecedenceGraph(NamedTuple):
    """The orders and times of a plan, with a log by which changes are undone."""

    nodes: Array
    time: Array
    # The steps of all lanes in their order. Lane n begins with the marker -1 - n, and one more ends the last.
    order: Array
    # By step or marker, where it is in `order`.
    slot: Array
    chains: Array
    # The trains with times that are out of date.
    stale: Array
    changes: Array
    usage: Record
    # By train and tier, its cost; and in one more row, the plan's.
    cost: Array
    # By train, what each second overdue adds to its cost on `tier`.
    penalty: Array
    tier: int
    # Working space, by step.
    trial: Array


@inlined
def _follows(nodes: Array, ahead: int, behind: int) -> bool:
    """Whether the second step may enter before the first has left."""
    return bool(nodes[behind].blocks != 1 and nodes[ahead].forward == nodes[behind].forward)


@inlined
def _is_bound(nodes: Array, ahead: int, behind: int) -> bool:
    return bool(ahead >= 0 and behind >= 0 and not (nodes[behind].frozen and nodes[ahead].frozen))


@inlined
def entry_allowed(nodes: Array, time: Array, order: Array, slot: Array, step: int) -> int:
    """When the trains ahead in its lane let a step begin."""
    here = nodes[step]
    ahead = order[slot[step] - 1] if here.lane != NONE else NONE
    if not _is_bound(nodes, ahead, step):
        return -NEVER
    free = max(time[ahead if _follows(nodes, ahead, step) else ahead + 1], nodes[ahead].covered_until)
    if here.blocks > 1 and slot[step] - here.blocks > slot[-1 - here.lane]:
        foremost = order[slot[step] - here.blocks]
        free = max(free, time[foremost + 1] if _is_bound(nodes, foremost, step) else free)
    return int(free + here.headway_s)


@inlined
def exit_allowed(nodes: Array, time: Array, order: Array, slot: Array, step: int) -> int:
    """When the train that it follows on a track lets a step end."""
    if nodes[step].blocks <= 1 or nodes[step].lane == NONE:
        return -NEVER
    ahead = order[slot[step] - 1]
    return int(time[ahead + 1] + nodes[step].headway_s) if _is_bound(nodes, ahead, step) else -NEVER


@inlined
def held_up(nodes: Array, order: Array, slot: Array, event: int, arc: int) -> tuple[int, int]:
    """The step of another train, and its event, that an event holds up by one of its `ARCS`; or NONE."""
    step = event if arc == 2 else event - 1
    here = nodes[step]
    if here.lane == NONE or (arc > 0 and here.blocks == 1) or (arc < 2 and here.blocks == 0):
        return NONE, NONE
    at = slot[step] + (here.blocks if arc == 1 else 1)
    if at >= slot[-2 - here.lane]:
        return NONE, NONE
    behind = order[at]
    follows = _follows(nodes, step, behind)
    if arc == 2 and not follows:
        return NONE, NONE
    return behind, behind + (arc == 0 and follows)


@inlined
def _mark_stale(graph: PrecedenceGraph, train: int, first: int, last: int) -> None:
    chain = graph.chains[train]
    if chain.stale_to == NONE:
        graph.stale[graph.usage.stale] = train
        graph.usage.stale += 1
        chain.stale_from = first
    chain.stale_from = min(chain.stale_from, first)
    chain.stale_to = min(max(chain.stale_to, last), chain.last)


@inner
def _mark_from(graph: PrecedenceGraph, at: int, count: int) -> None:
    """Mark so many steps of a lane, from a slot on."""
    for index in range(at, at + count):
        step = graph.order[index]
        if step < 0:
            break
        _mark_stale(graph, graph.nodes[step].train, step, step + 1)


@inlined
def _log(changes: Array, usage: Record, step: int, lane: int, value: int) -> None:
    changes[usage.changes].step = step
    changes[usage.changes].lane = lane
    changes[usage.changes].value = value
    usage.changes += 1


@inner
def _shift(order: Array, slot: Array, step: int, to: int) -> None:
    direction = 1 if to > slot[step] else -1
    for at in range(slot[step], to, direction):
        order[at] = order[at + direction]
        slot[order[at]] = at
    order[to] = step
    slot[step] = to


@inner
def relink(graph: PrecedenceGraph, step: int, lane: int, before: int) -> None:
    """Put a step in a lane, in front of what is now in the slot `before`. The times are left to `settle`."""
    here = graph.nodes[step]
    at = graph.slot[step]
    _log(graph.changes, graph.usage, step, here.lane, at)
    _mark_from(graph, at + 1, max(1, here.blocks))
    _shift(graph.order, graph.slot, step, before - (before > at))
    here.lane = lane
    _mark_from(graph, graph.slot[step], 1 + max(1, here.blocks))
    graph.usage.effort += 4 + abs(before - at) // 8


@inlined
def _longest_s(here: Record) -> int:
    return (
        NEVER if here.lane != NONE and here.hold >> (here.lane - here.first_lane) & 1 else int(here.limit_s)
    )


@inlined
def _least_s(nodes: Array, times: Array, step: int) -> int:
    """The step's least duration, with what it loses by starting from a stop."""
    here = nodes[step]
    stopped = here.start_s and times[step] - times[step - 1] > nodes[step - 1].stop_after_s
    return int(here.min_s + (here.start_s if stopped else 0))


@inlined
def _entry_needed(instance: Instance, nodes: Array, times: Array, step: int) -> int:
    """How late a step must begin, given its exit: it may not last too long, nor meet a blockage."""
    here = nodes[step]
    entry: int = max(times[step], times[step + 1] - _longest_s(here))
    if times[step + 1] - entry > here.stop_after_s and not here.entered:
        braked = times[step - 1] + _least_s(nodes, times, step - 1) + nodes[step - 1].brake_s
        entry = max(entry, min(braked, times[step + 1] - here.stop_after_s))
    if here.lane != NONE:
        for index in range(
            instance.tracks[here.lane].first_blockage, instance.tracks[here.lane].end_blockage
        ):
            blockage = instance.blockages[index]
            meets = entry < blockage.end and max(times[step + 1], entry + 1) > blockage.start
            if meets and not (here.entered and blockage.start <= instance.now):
                entry = blockage.end
    return entry


@inlined
def _is_free(instance: Instance, nodes: Array, step: int) -> bool:
    """Whether a step may last any time, so that nothing after it bears on the events before it."""
    here = nodes[step]
    track = instance.tracks[max(0, here.lane)]
    unblocked = here.lane == NONE or track.first_blockage == track.end_blockage
    return bool(unblocked and _longest_s(here) == NEVER and here.stop_after_s == NEVER and not here.brake_s)


@inner
def update_cost(instance: Instance, graph: PrecedenceGraph, train: int) -> None:
    """Bring a train's cost up to date. Whoever makes an event overdue must first set `overdue_s` above 0."""
    cost = graph.cost
    chain = graph.chains[train]
    overdue_s = 0
    for event in range(chain.start, chain.last + 1 if chain.overdue_s else chain.start):
        overdue_s = max(overdue_s, graph.time[event] - graph.nodes[event].due)
    chain.overdue_s = overdue_s
    for tier in range(cost.shape[1]):
        new = path_cost(instance, graph.time, chain.routing, tier)
        if overdue_s and tier == graph.tier:
            new += int(graph.penalty[train] * (overdue_s + OVERDUE_SURCHARGE_S))
        cost[-1, tier] += new - cost[train, tier]
        cost[train, tier] = new


@inlined
def _retime(instance: Instance, graph: PrecedenceGraph, train: int) -> bool:
    """Give a train's stale events their earliest times, and mark those that wait for them.

    A step that would last too long puts off its own entry, and the pass goes back to there. Returns False,
    with nothing written, if an event would be after its `hi`.
    """
    nodes = graph.nodes
    time = graph.time
    trial = graph.trial
    chain = graph.chains[train]
    stale_to = chain.stale_to
    chain.stale_to = NONE
    begin = max(chain.stale_from, chain.start)
    while begin > chain.start and not _is_free(instance, nodes, begin - 1):
        begin -= 1
    trial[begin - 2] = time[begin - 2]
    trial[begin - 1] = time[begin - 1]
    event = begin
    reached = begin - 1
    give_up_at = graph.usage.effort + MOST_PASSES * (chain.last - begin + 1)
    while event <= chain.last:
        graph.usage.effort += 1
        if event > reached:
            reached = event
            trial[event] = nodes[event].lo
            if not nodes[event].entered:
                enters = entry_allowed(nodes, time, graph.order, graph.slot, event)
                leaves = exit_allowed(nodes, time, graph.order, graph.slot, event - 1)
                trial[event] = max(trial[event], enters, leaves)
        if event > chain.start:
            trial[event] = max(trial[event], trial[event - 1] + _least_s(nodes, trial, event - 1))
        if trial[event] > nodes[event].hi or graph.usage.effort > give_up_at:
            return False
        entry = _entry_needed(instance, nodes, trial, event - 1) if event > begin else -NEVER
        if entry > trial[event - 1]:
            event -= 1
            trial[event] = entry
            continue
        as_before = event > stale_to and event == reached and trial[event] == time[event]
        if as_before and _is_free(instance, nodes, event - 1):
            break
        event += 1
    for event in range(begin, reached + 1):
        if trial[event] == time[event]:
            continue
        _log(graph.changes, graph.usage, event, NONE, time[event])
        later = max(time[event], trial[event])
        time[event] = trial[event]
        chain.overdue_s = max(chain.overdue_s, time[event] - nodes[event].due)
        graph.usage.effort += 1
        for arc in range(ARCS):
            step, other = held_up(nodes, graph.order, graph.slot, event, arc)
            if step != NONE and later + nodes[step].headway_s >= time[other]:
                _mark_stale(graph, nodes[step].train, other, other)
    update_cost(instance, graph, train)
    return True


@inner
def settle(instance: Instance, graph: PrecedenceGraph, tier: int, most: int) -> bool:
    """Retime the stale trains, the earliest first, until none is left.

    Returns False if there are no such times, or the tier's cost passes `most`. The caller must then `undo`.
    """
    stale = graph.stale
    chains = graph.chains
    for _ in range(MOST_RETIMINGS):
        if not graph.usage.stale:
            return True
        first = ZERO
        for index in range(graph.usage.stale):
            if graph.time[chains[stale[index]].stale_from] < graph.time[chains[stale[first]].stale_from]:
                first = index
        train = stale[first]
        graph.usage.stale -= 1
        stale[first] = stale[graph.usage.stale]
        graph.usage.effort += 4
        if not _retime(instance, graph, train) or graph.cost[-1, tier] > most:
            break
    return False


@inner
def undo(instance: Instance, graph: PrecedenceGraph, kept: int) -> None:
    """Take back all changes but the first `kept`."""
    for train in graph.stale[: graph.usage.stale]:
        graph.chains[train].stale_to = NONE
    graph.usage.stale = 0
    for index in range(graph.usage.changes - 1, kept - 1, -1):
        change = graph.changes[index]
        here = graph.nodes[change.step]
        if change.lane != NONE:
            _shift(graph.order, graph.slot, change.step, change.value)
            here.lane = change.lane
            continue
        graph.time[change.step] = change.value
        chain = graph.chains[here.train]
        chain.overdue_s = max(chain.overdue_s, change.value - here.due)
        earlier = graph.changes[index - 1]
        if index == kept or earlier.lane != NONE or graph.nodes[earlier.step].train != here.train:
            update_cost(instance, graph, here.train)
    graph.usage.changes = kept


@compiled
def prepare(instance: Instance, graph: PrecedenceGraph) -> None:
    """Freeze the steps that need a waiver or an exemption, and bring every other event forward."""
    nodes = graph.nodes
    time = graph.time
    order = graph.order
    last_exit = -NEVER
    for at in range(len(order)):
        step = order[at]
        if step < 0:
            last_exit = -NEVER
            continue
        here = nodes[step]
        was_frozen = here.frozen
        here.frozen = 0
        early = entry_allowed(nodes, time, order, graph.slot, step) > time[step]
        here.frozen = was_frozen
        if early or (here.blocks > 1 and exit_allowed(nodes, time, order, graph.slot, step) > time[step + 1]):
            here.covered_until = last_exit
            for other in order[max(at - max(1, here.blocks), graph.slot[-1 - here.lane] + 1) : at + 1]:
                nodes[other].frozen = 1
        last_exit = max(last_exit, time[step + 1] if here.blocks else -NEVER)
    for step in order:
        if step >= 0 and nodes[step].frozen:
            for event in range(step, step + 1 + (nodes[step].blocks > 0)):
                nodes[event].lo = time[event]
                nodes[event].hi = time[event]
    for train in range(len(graph.chains)):
        chain = graph.chains[train]
        if chain.start < chain.last:
            graph.usage.changes = 0
            _mark_stale(graph, train, chain.start, chain.last)
            if not settle(instance, graph, ZERO, graph.cost[-1, 0]):
                undo(instance, graph, ZERO)
    graph.usage.changes = 0
