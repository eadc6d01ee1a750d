"""Improving a plan: lift a few related trains, place them again, and accept by simulated annealing."""

import math

from app.engine.kernel.chance import draw
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.ledger import as_cost, conclude, evict, first_queued, next_queued
from app.engine.kernel.paths import lateness
from app.engine.kernel.placing import QUEUE_KEYS, any_routing, place_next, place_queued, push
from app.engine.kernel.records import (
    LEAST_LATE,
    MOST_TIERS,
    NEVER,
    NONE,
    QUICKEST,
    ZERO,
    Array,
    Board,
    Layout,
    Ledger,
    Scratch,
)

RIPPLE_KEYS = 10 * QUEUE_KEYS
MOVE_EFFORT = 200


@inner
def _costly_train(layout: Layout, ledger: Ledger, query: Array, tier: int) -> int:
    """A random train among those that cost more than they would alone."""
    chosen, choices = NONE, 0
    for train in range(len(layout.trains)):
        if ledger.cost[train, tier] > ledger.floor[train, tier]:
            choices += 1
            if draw(query) * choices < 1:
                chosen = train
    return chosen


@inner
def _arrival_beside(layout: Layout, board: Board, end: int, time: int, direction: int) -> int:
    """The train on the board that ends at `end` next after `time` (direction 1) or before it (-1)."""
    nearest, distance = NONE, NEVER
    for train in range(len(layout.trains)):
        other = board.standings[train]
        away = (other.arrival - time) * direction
        if (
            other.end == end
            and other.routing != NONE
            and 0 <= away < distance
            and not layout.trains[train].fixed
        ):
            nearest, distance = train, away
    return nearest


@inner
def _lift_arrivals(
    layout: Layout, board: Board, ledger: Ledger, query: Array, train: int, tuning: Array
) -> int:
    """Lift a train and its neighbours in the order of arrival, to be placed in much the same order.

    Returns the last of their arrivals.
    """
    end, time = board.standings[train].end, board.standings[train].arrival
    count = 1 + int(draw(query) ** 2 * tuning[0].most_lifted)
    disorder, by_weight = draw(query) ** 2 * count * 2, count if draw(query) < 0.3 else 0
    behind, last = int(draw(query) * count), time
    for index in range(count):
        other = _arrival_beside(layout, board, end, time, ZERO - 1 if index <= behind else ZERO + 1)
        if other != NONE:
            rank = (behind - index if index <= behind else index) + disorder * draw(query)
            rank += by_weight / (1 + layout.trains[other].weight)
            last = max(last, board.standings[other].arrival)
            evict(layout, board, ledger, query, other, QUEUE_KEYS + int(100 * rank))
    return int(last)


@inner
def _ripple(
    layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, tuning: Array, train: int
) -> bool:
    """Place a queue's trains again one by one, lifting the next as each is placed, until it runs as before.

    A change early in a full queue pays off only through all the trains behind it.
    """
    query, end, pushes = scratch.query, board.standings[train].end, tuning[0].pushes
    last, key = _lift_arrivals(layout, board, ledger, query, train, tuning), RIPPLE_KEYS
    for _ in range(tuning[0].longest_ripple):
        behind = _arrival_beside(layout, board, end, last + 1, ZERO + 1)
        if behind == NONE or pushes < 0:
            break
        last, key = board.standings[behind].arrival, key + 1
        evict(layout, board, ledger, query, behind, key)
        follower = ledger.queue[first_queued(ledger, query)]
        pushes -= place_next(layout, board, bare, scratch, ledger, pushes > 0)
        placed, saved = board.standings[follower], ledger.saved_routing[follower]
        unmoved = placed.routing == saved and placed.arrival == ledger.saved_time[layout.routings[saved].last]
        if unmoved and ledger.keys[follower] > RIPPLE_KEYS:
            break
    return place_queued(layout, board, bare, scratch, ledger, pushes)


@inner
def _limits_to_gain(
    layout: Layout, board: Board, query: Array, train: int, excess: int
) -> tuple[int, int, int]:
    """Limits on a train's path that would win back some of its excess cost, often only a little."""
    record, standing = layout.trains[train], board.standings[train]
    routing = layout.routings[standing.routing]
    gain = excess if draw(query) < 0.15 else 1 + int((excess - 1) * draw(query) ** 3)
    if record.goal == LEAST_LATE:
        return -NEVER, NEVER, lateness(layout, board.time, standing.routing) - gain
    if record.goal == QUICKEST and not layout.steps[routing.first].entered:
        shift = int((draw(query) - 0.5) * 2 * min(excess, 3600))
        return board.time[routing.first] + shift, standing.arrival + shift - gain, NEVER
    return -NEVER, standing.arrival - max(1, gain // max(1, record.weight)), NEVER


@inner
def _move(layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, tuning: Array) -> bool:
    query, tier = scratch.query, tuning[0].tier
    train = _costly_train(layout, ledger, query, tier)
    if train == NONE:
        return False
    if draw(query) < tuning[0].push_share:
        limits = _limits_to_gain(
            layout, board, query, train, ledger.cost[train, tier] - ledger.floor[train, tier]
        )
        chosen = board.standings[train].routing if draw(query) < 0.5 else any_routing(layout, scratch, train)
        evict(layout, board, ledger, query, train, ZERO)
        next_queued(ledger, query)
        if not push(layout, board, bare, scratch, ledger, chosen, limits):
            return False
    elif draw(query) < tuning[0].ripple_share:
        return _ripple(layout, board, bare, scratch, ledger, tuning, train)
    else:
        _lift_arrivals(layout, board, ledger, query, train, tuning)
    return place_queued(layout, board, bare, scratch, ledger, tuning[0].pushes)


@compiled
def anneal(
    layout: Layout, board: Board, bare: Board, scratch: Scratch, ledger: Ledger, tuning: Array, best: Array
) -> bool:
    """Make moves until the effort is spent or the plan on the board is cheaper than `best`; say which."""
    query, tier = scratch.query, tuning[0].tier
    while query[0].effort < tuning[0].until_effort:
        for index in range(MOST_TIERS):
            ledger.ceiling[index] = ledger.total[index]
        ledger.ceiling[tier] += int(-tuning[0].temperature * math.log(1.0 - draw(query)))
        conclude(layout, board, ledger, query, _move(layout, board, bare, scratch, ledger, tuning))
        query[0].effort += MOVE_EFFORT + len(layout.trains)
        if as_cost(ledger.total) < as_cost(best):
            return True
    return False
