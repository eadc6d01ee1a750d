"""Simulated annealing on the precedence graph: change who goes first, and let the times follow.

A move takes a train that waits for another, and swaps the two or sends one to another track. That alone
seldom pays, since it upsets the meets after it. So the move goes on to the waits that it has lengthened, and
keeps each further change that helps (a variable-depth search).
"""

import math
from typing import NamedTuple

import numpy as np

from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.precedence import (
    ARCS,
    PrecedenceGraph,
    entry_allowed,
    held_up,
    relink,
    settle,
    undo,
    update_cost,
)
from app.engine.kernel.records import NEVER, NONE, ZERO, Array, Instance, Record
from app.engine.kernel.rng import uniform
from app.engine.kernel.undo_log import compare

# A change is given up if its deadlocks take more swaps and changes of track than this.
MOST_REPAIRS = 30
# A move ends after so many changes in all. Each one that helps earns it two more tries.
MOST_CHANGES = 30
TRIES_EARNED = 2
# Or after this much effort, a few milliseconds. In a large network, a train that is moved by hours can have
# seconds of deadlocks to look for, and nothing can stop the kernel meanwhile.
MOST_MOVE_EFFORT = 100_000
# How often a move goes on from a wait to one of the train that causes it.
CAUSE_PROBABILITY = 0.3
# How often a wait is ended by another track, where there is one, and not by a swap.
RETRACK_PROBABILITY = 0.5
# How often a train that is swapped gets new meets for the rest of its run, in place of keeping its old ones.
REPLACE_PROBABILITY = 0.5
# How often it goes only a part of the way forward, or up to so many times as far back, to find another gap.
OTHER_GAP_PROBABILITY = 0.3
MAX_YIELD_FACTOR = 4
# A wait this long after the move's first has a quarter of the odds to be taken next, since ending an earlier
# one may end it too. One that has been tried has this share of its odds.
NEAR_S = 2000
TRIED_ODDS = 0.1
# An overdue train's waits have so many times their odds.
OVERDUE_ODDS = 6
# Each time that a train is drawn, its penalty grows if it is overdue, and otherwise decays. So windows are
# often broken, but never for long. In the last descent it grows faster, and stays.
PENALTY_GROWTH = 1.3
PENALTY_DECAY = 0.93
LAST_PENALTY_GROWTH = 2.0
PENALTY_RANGE = 10_000
# The settings, which heuristic/reordering.py explains.
REORDERING = np.dtype(
    [(field, np.int64) for field in ("until_effort", "tries", "most_rise")]
    + [(field, np.float64) for field in ("temperature", "least_penalty")],
    align=True,
)


class ReorderingState(NamedTuple):
    """What the annealing keeps beside the graph."""

    rng: Record
    # The trains that moves start from, and the least that each train can cost on the tier.
    movable: Array
    lower_bound: Array
    # By event: its time before the present move, and a guess at its time after the present change.
    before: Array
    expected: Array
    # By step, the stamp of the last search that saw it, change that retracked it, and move that tried it.
    seen: Array
    retracked: Array
    tried: Array
    stack: Array
    # By tier: what the move may cost, and what it has cost at its best.
    ceiling: Array
    reached: Array


@inlined
def _can_move(here: Record) -> bool:
    return not here.frozen and not here.entered


@inner
def _place(graph: PrecedenceGraph, state: ReorderingState, step: int, barred: int) -> bool:
    """Put a step on the track, and in the order, that suit its expected times best.

    The lane `barred` is left out. Returns False if there is no other.
    """
    nodes = graph.nodes
    time = graph.time
    order = graph.order
    here = nodes[step]
    entry = state.expected[step]
    leave = state.expected[step + 1]
    least = math.inf
    best_lane = best_slot = NONE
    local = 0
    while _can_move(here) and here.blocks and here.usable >> local:
        lane = here.first_lane + local
        if here.usable >> local & 1 and lane != barred:
            at = graph.slot[-1 - lane] + 1
            end = graph.slot[-2 - lane]
            while at < end:
                middle = (at + end) >> 1
                other = order[middle]
                if time[other] + time[other + 1] <= entry + leave or nodes[other].entered:
                    at = middle + 1
                else:
                    end = middle
            ahead = order[at - 1 - (order[at - 1] == step)]
            behind = order[at + (order[at] == step)]
            overlap = uniform(state.rng) if lane != here.lane else 0.0
            overlap += 0 if here.hold >> local & 1 else max(0, leave - entry - here.limit_s)
            overlap += 0 if ahead < 0 else max(0, time[ahead + 1] + here.headway_s - entry)
            overlap += 0 if behind < 0 else max(0, leave + here.headway_s - time[behind])
            if overlap < least:
                least = overlap
                best_lane = lane
                best_slot = at
            graph.usage.effort += 3
        local += 1
    stays = best_lane == here.lane and graph.slot[step] <= best_slot <= graph.slot[step] + 1
    if best_lane != NONE and not stays:
        relink(graph, step, best_lane, best_slot)
    return bool(best_lane != NONE)


@inner
def _swap(graph: PrecedenceGraph, step: int, forward: bool) -> bool:
    """Move a step one place forward or back in its lane, if there is one that it may pass."""
    at = graph.slot[step]
    other = graph.order[at - 1 if forward else at + 1]
    if other < 0 or graph.nodes[other].entered or not _can_move(graph.nodes[step]):
        return False
    relink(graph, step, graph.nodes[step].lane, at - 1 if forward else at + 2)
    return bool(graph.nodes[other].train != graph.nodes[step].train)


@inner
def _find_deadlock(graph: PrecedenceGraph, state: ReorderingState, first: int, last: int) -> tuple[int, int]:
    """Look for a cycle through a train whose steps from `first` to `last` are the only ones relinked.

    Returns its step that holds up the others and its step that waits for them, or NONE. Every other arc
    still goes forward in time, so the search ends at the last time that the train waits for. If the move's
    effort runs out first, a cycle is left for `settle` to fail on.
    """
    nodes = graph.nodes
    time = graph.time
    train = nodes[first].train
    until = time[first]
    for origin in range(first, graph.chains[train].last + 1):
        until = max(until, entry_allowed(nodes, time, graph.order, graph.slot, origin))
        if (origin > last + 1 and until <= time[origin]) or graph.usage.effort > graph.usage.move_until:
            break
        graph.usage.stamp += 1
        for first_arc in range(ARCS):
            step, event = held_up(nodes, graph.order, graph.slot, origin, first_arc)
            depth = 0
            if step != NONE and nodes[step].train != train:
                state.stack[0] = event
                depth = 1
            while depth:
                depth -= 1
                event = state.stack[depth]
                while time[event] <= until and state.seen[event] != graph.usage.stamp:
                    state.seen[event] = graph.usage.stamp
                    graph.usage.effort += 1
                    for arc in range(ARCS):
                        step, other = held_up(nodes, graph.order, graph.slot, event, arc)
                        if step != NONE and nodes[step].train != train:
                            state.stack[depth] = other
                            depth += 1
                        elif step != NONE and other <= origin:
                            return origin if first_arc == 2 else origin - 1, step
                    if event == graph.chains[nodes[event].train].last:
                        break
                    event += 1
    return NONE, NONE


@inner
def _expect(graph: PrecedenceGraph, expected: Array, pivot: int, entry: int) -> int:
    """Guess a train's times if one of its steps begins at `entry`. Returns the last step that it changes."""
    nodes = graph.nodes
    time = graph.time
    chain = graph.chains[nodes[pivot].train]
    for event in range(chain.start, chain.last + 1):
        expected[event] = time[event]
    expected[pivot] = entry
    step = pivot
    while step < chain.last and expected[step] != time[step]:
        floor = time[step + 1] if entry > time[pivot] else nodes[step + 1].lo
        expected[step + 1] = max(floor, expected[step] + nodes[step].min_s)
        step += 1
    graph.usage.effort += (chain.last - chain.start) // 8
    return step


@inlined
def _ready(graph: PrecedenceGraph, step: int) -> int:
    """When a step could begin, if its lane were free."""
    here = graph.nodes[step]
    if step == graph.chains[here.train].start:
        return int(here.lo)
    return int(max(here.lo, graph.time[step - 1] + graph.nodes[step - 1].min_s))


@inner
def _pass(graph: PrecedenceGraph, behind: int, ahead: int, forward: bool) -> int:
    """Put one train before another from here on, as far as they run together. Returns the last step moved."""
    nodes = graph.nodes
    moved = behind if forward else ahead
    while nodes[behind].first_lane == nodes[ahead].first_lane:
        shared = nodes[behind].lane == nodes[ahead].lane and nodes[behind].lane != NONE
        if shared and graph.slot[ahead] < graph.slot[behind]:
            moved = behind if forward else ahead
            if nodes[ahead].entered or not _can_move(nodes[moved]):
                break
            relink(graph, moved, nodes[moved].lane, graph.slot[ahead] if forward else graph.slot[behind] + 1)
        if behind == graph.chains[nodes[behind].train].last or ahead == graph.chains[nodes[ahead].train].last:
            break
        behind += 1
        ahead += 1
    return moved


@inner
def _undo_deadlocks(
    graph: PrecedenceGraph, state: ReorderingState, first: int, last: int, forward: bool
) -> bool:
    """Break each cycle through a train's relinked steps, and return whether none is left.

    A train that now goes first must do so at the next place too, unless it finds another track there.
    """
    stamp = graph.usage.stamp
    for _ in range(MOST_REPAIRS):
        holding, waiting = _find_deadlock(graph, state, first, last)
        if holding == NONE:
            return True
        step = waiting if forward else holding
        retracks = state.retracked[step] != stamp and _place(graph, state, step, graph.nodes[step].lane)
        state.retracked[step] = stamp
        if not retracks and not _swap(graph, step, forward):
            break
        first = min(first, step)
        last = max(last, step)
    return False


@inner
def _end_wait(graph: PrecedenceGraph, state: ReorderingState, behind: int, retrack: bool) -> bool:
    """Free a step from the one ahead of it, by moving either. Returns False if that leaves a deadlock."""
    nodes = graph.nodes
    rng = state.rng
    ahead = graph.order[graph.slot[behind] - 1]
    forward = nodes[ahead].frozen or nodes[ahead].entered or uniform(rng) < 0.5
    pivot = behind if forward else ahead
    shift_s = _ready(graph, behind) - graph.time[pivot]
    if not forward:
        shift_s = 0 if retrack else max(0, shift_s + nodes[behind].min_s + nodes[behind].headway_s)
    if not retrack and uniform(rng) < OTHER_GAP_PROBABILITY:
        shift_s = int(shift_s * (uniform(rng) if forward else MAX_YIELD_FACTOR ** uniform(rng)))
    shifted_to = _expect(graph, state.expected, pivot, graph.time[pivot] + shift_s)
    graph.usage.stamp += 1
    state.retracked[pivot] = graph.usage.stamp
    first = last = pivot
    kept = graph.usage.changes
    if not (retrack and _place(graph, state, pivot, nodes[pivot].lane)):
        if uniform(rng) < REPLACE_PROBABILITY:
            first = max(pivot - 1, graph.chains[nodes[pivot].train].start)
            last = shifted_to
            for step in range(first, last):
                _place(graph, state, step, NONE)
        last = max(last, _pass(graph, behind, ahead, forward))
    return graph.usage.changes > kept and _undo_deadlocks(graph, state, first, last, forward)


@inlined
def _is_waiting(graph: PrecedenceGraph, step: int) -> bool:
    """Whether a step begins as late as it does because of the train ahead."""
    here = graph.nodes[step]
    allowed = entry_allowed(graph.nodes, graph.time, graph.order, graph.slot, step)
    if allowed != graph.time[step] or allowed <= here.lo:
        return False
    return bool(graph.nodes[graph.order[graph.slot[step] - 1]].train != here.train)


@inner
def _pick_wait(graph: PrecedenceGraph, rng: Record, train: int, until: int) -> int:
    """Draw one of a train's waiting steps up to `until` (reservoir sampling), or NONE."""
    picked = NONE
    choices = 0
    for step in range(graph.chains[train].start, min(until, graph.chains[train].last) + 1):
        if graph.time[step] > graph.nodes[step].lo and _is_waiting(graph, step):
            choices += 1
            if uniform(rng) * choices < 1:
                picked = step
    graph.usage.effort += (graph.chains[train].last - graph.chains[train].start) // 2
    return picked


@inner
def _pick_longer_wait(graph: PrecedenceGraph, state: ReorderingState, began: int, stamp: int) -> int:
    """Draw a step that waits longer than before the move, or NONE.

    The odds grow with the added wait, and with how much less the other train would wait in its place.
    """
    nodes = graph.nodes
    time = graph.time
    picked = NONE
    all_odds = 0.0
    for index in range(graph.usage.changes):
        event = graph.changes[index].step
        # A train that is earlier than it was loses the gain again at a later step.
        step = event + (time[event] < state.before[event])
        chain = graph.chains[nodes[event].train]
        if graph.changes[index].lane != NONE or step > chain.last:
            continue
        carried_s = time[step - 1] - state.before[step - 1] if step > chain.start else 0
        if nodes[step - 1].limit_s != NEVER and not nodes[step - 1].hold:
            # A train that cannot stand there does its waiting further back.
            carried_s = min(0, carried_s)
        added_s = time[step] - state.before[step] - carried_s
        if added_s > 0 and _is_waiting(graph, step):
            ready = _ready(graph, step)
            wait_s = max(1, time[step] - ready)
            instead_s = max(1, ready + nodes[step].min_s - time[graph.order[graph.slot[step] - 1]])
            root = wait_s / (wait_s + instead_s) / (1 + abs(time[step] - began) / NEAR_S)
            odds = added_s * root * root * (TRIED_ODDS if state.tried[step] == stamp else 1)
            odds *= OVERDUE_ODDS if chain.overdue_s else 1
            all_odds += odds
            if uniform(state.rng) * all_odds < odds:
                picked = step
    graph.usage.effort += graph.usage.changes // 2
    return picked


@inner
def _pick_first_wait(graph: PrecedenceGraph, state: ReorderingState, train: int) -> int:
    """Draw a wait of the train, or a wait that causes one; or NONE."""
    step = NONE
    until = NEVER
    while step == NONE or uniform(state.rng) < CAUSE_PROBABILITY:
        cause = _pick_wait(graph, state.rng, train, until)
        if cause == NONE:
            break
        step = cause
        until = graph.order[graph.slot[step] - 1] + 1
        train = graph.nodes[until - 1].train
    return step


@inner
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def _move(
    instance: Instance, graph: PrecedenceGraph, state: ReorderingState, tuning: Record, step: int
) -> bool:
    """End a wait, and then those that this lengthens. Returns whether the plan is within the ceiling."""
    nodes = graph.nodes
    total = graph.cost[-1]
    yielding = nodes[graph.order[graph.slot[step] - 1]].train
    favoured = nodes[step].train
    began = graph.time[step]
    stamp = graph.usage.stamp = graph.usage.stamp + 1
    most = state.ceiling[graph.tier] + tuning.most_rise
    tries = tuning.tries
    graph.usage.move_until = graph.usage.effort + MOST_MOVE_EFFORT
    for depth in range(MOST_CHANGES):
        kept = graph.usage.changes
        retrack = uniform(state.rng) < RETRACK_PROBABILITY
        reverses = (
            nodes[step].train == yielding and nodes[graph.order[graph.slot[step] - 1]].train == favoured
        )
        if not reverses or (retrack and nodes[step].usable & (nodes[step].usable - 1)):
            done = _end_wait(graph, state, step, retrack) and settle(instance, graph, graph.tier, most)
            if done and compare(total, state.ceiling) <= 0:
                return True
            if done and (depth == 0 or compare(total, state.reached) <= 0):
                tries += TRIES_EARNED * (depth > 0 and compare(total, state.reached) < 0)
                _copy(total, state.reached)
                most = total[graph.tier] + tuning.most_rise
            else:
                undo(instance, graph, kept)
        state.tried[step] = stamp
        tries -= 1
        step = _pick_longer_wait(graph, state, began, stamp) if tries else NONE
        if step == NONE or graph.usage.effort > graph.usage.move_until:
            break
    return False


@inlined
def _adapt_penalty(instance: Instance, graph: PrecedenceGraph, tuning: Record, train: int) -> None:
    penalty = graph.penalty[train]
    if graph.chains[train].overdue_s:
        penalty *= PENALTY_GROWTH if tuning.temperature else LAST_PENALTY_GROWTH
        graph.penalty[train] = min(penalty, PENALTY_RANGE * tuning.least_penalty)
        update_cost(instance, graph, train)
    elif tuning.temperature:
        graph.penalty[train] = max(PENALTY_DECAY * penalty, tuning.least_penalty)


@compiled
def reorder(instance: Instance, graph: PrecedenceGraph, state: ReorderingState, tuning: Record) -> None:
    """Make moves until the effort is spent. After each, the graph holds a plan but for overdue trains."""
    while len(state.movable) and graph.usage.effort < tuning.until_effort:
        graph.usage.effort += 1
        train = state.movable[int(uniform(state.rng) * len(state.movable))]
        _adapt_penalty(instance, graph, tuning, train)
        is_costly = graph.cost[train, graph.tier] > state.lower_bound[train]
        step = _pick_first_wait(graph, state, train) if is_costly else NONE
        if step == NONE:
            continue
        _copy(graph.cost[-1], state.ceiling)
        state.ceiling[graph.tier] += int(-tuning.temperature * math.log(1.0 - uniform(state.rng)))
        if not _move(instance, graph, state, tuning, step):
            undo(instance, graph, ZERO)
        for index in range(graph.usage.changes):
            state.before[graph.changes[index].step] = graph.time[graph.changes[index].step]
        graph.usage.changes = 0
