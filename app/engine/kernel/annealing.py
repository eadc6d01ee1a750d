"""Improving a plan: lift a few related trains, place them again, and accept by simulated annealing."""

import math

from app.engine.kernel.best_path import lateness
from app.engine.kernel.insertion import QUEUE_KEYS, any_routing, place_next, place_queued, push
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import (
    JOURNEY_TIME,
    NEVER,
    NONE,
    WORST_LATENESS,
    ZERO,
    Array,
    Instance,
    Ledger,
    Schedule,
    Scratch,
)
from app.engine.kernel.rng import draw
from app.engine.kernel.undo_log import compare, conclude, evict, first_queued, next_queued, set_ceiling

RIPPLE_KEYS = 10 * QUEUE_KEYS
MOVE_EFFORT = 200


@inner
def _costly_train(instance: Instance, ledger: Ledger, query: Array, tier: int) -> int:
    """A random train among those that cost more than they would alone."""
    routing_index, choices = NONE, 0
    for train in range(len(instance.trains)):
        if ledger.cost[train, tier] > ledger.lower_bound[train, tier]:
            choices += 1
            if draw(query) * choices < 1:
                routing_index = train
    return routing_index


@inner
def _arrival_beside(instance: Instance, schedule: Schedule, end: int, time: int, direction: int) -> int:
    """The train on the board that ends at `end` next after `time` (direction 1) or before it (-1)."""
    nearest, distance = NONE, NEVER
    for train in range(len(instance.trains)):
        other = schedule.standings[train]
        away = (other.arrival - time) * direction
        if (
            other.end == end
            and other.routing != NONE
            and 0 <= away < distance
            and not instance.trains[train].fixed
        ):
            nearest, distance = train, away
    return nearest


@inner
def _lift_arrivals(
    instance: Instance, schedule: Schedule, ledger: Ledger, query: Array, train: int, tuning: Array
) -> int:
    """Lift a train and its neighbours in the order of arrival, to be placed in much the same order.

    Returns the last of their arrivals.
    """
    end, time = schedule.standings[train].end, schedule.standings[train].arrival
    count = 1 + int(draw(query) ** 2 * tuning[0].most_lifted)
    disorder, by_weight = draw(query) ** 2 * count * 2, count if draw(query) < 0.3 else 0
    behind, last = int(draw(query) * count), time
    for index in range(count):
        other = _arrival_beside(instance, schedule, end, time, ZERO - 1 if index <= behind else ZERO + 1)
        if other != NONE:
            rank = (behind - index if index <= behind else index) + disorder * draw(query)
            rank += by_weight / (1 + instance.trains[other].weight)
            last = max(last, schedule.standings[other].arrival)
            evict(instance, schedule, ledger, query, other, QUEUE_KEYS + int(100 * rank))
    return int(last)


@inner
def _ripple(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    ledger: Ledger,
    tuning: Array,
    train: int,
) -> bool:
    """Place a queue's trains again one by one, lifting the next as each is placed, until it runs as before.

    A change early in a full queue pays off only through all the trains behind it.
    """
    query, end, pushes = scratch.query, schedule.standings[train].end, tuning[0].pushes
    last, key = _lift_arrivals(instance, schedule, ledger, query, train, tuning), RIPPLE_KEYS
    for _ in range(tuning[0].longest_ripple):
        behind = _arrival_beside(instance, schedule, end, last + 1, ZERO + 1)
        if behind == NONE or pushes < 0:
            break
        last, key = schedule.standings[behind].arrival, key + 1
        evict(instance, schedule, ledger, query, behind, key)
        follower = ledger.queue[first_queued(ledger, query)]
        pushes -= place_next(instance, schedule, mandatory, scratch, ledger, pushes > 0)
        placed, saved = schedule.standings[follower], ledger.saved_routing[follower]
        unmoved = (
            placed.routing == saved and placed.arrival == ledger.saved_time[instance.routings[saved].last]
        )
        if unmoved and ledger.keys[follower] > RIPPLE_KEYS:
            break
    return place_queued(instance, schedule, mandatory, scratch, ledger, pushes)


@inner
def _limits_to_gain(
    instance: Instance, schedule: Schedule, query: Array, train: int, excess: int
) -> tuple[int, int, int]:
    """Limits on a train's path that would win back some of its excess cost, often only a little."""
    record, standing = instance.trains[train], schedule.standings[train]
    routing = instance.routings[standing.routing]
    gain = excess if draw(query) < 0.15 else 1 + int((excess - 1) * draw(query) ** 3)
    if record.goal == WORST_LATENESS:
        return -NEVER, NEVER, lateness(instance, schedule.time, standing.routing) - gain
    if record.goal == JOURNEY_TIME and not instance.steps[routing.first].entered:
        shift = int((draw(query) - 0.5) * 2 * min(excess, 3600))
        return schedule.time[routing.first] + shift, standing.arrival + shift - gain, NEVER
    return -NEVER, standing.arrival - max(1, gain // max(1, record.weight)), NEVER


@inner
def _move(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    ledger: Ledger,
    tuning: Array,
) -> bool:
    query, tier = scratch.query, tuning[0].tier
    train = _costly_train(instance, ledger, query, tier)
    if train == NONE:
        return False
    if draw(query) < tuning[0].push_share:
        limits = _limits_to_gain(
            instance, schedule, query, train, ledger.cost[train, tier] - ledger.lower_bound[train, tier]
        )
        routing_index = (
            schedule.standings[train].routing if draw(query) < 0.5 else any_routing(instance, scratch, train)
        )
        evict(instance, schedule, ledger, query, train, ZERO)
        next_queued(ledger, query)
        if not push(instance, schedule, mandatory, scratch, ledger, routing_index, limits):
            return False
    elif draw(query) < tuning[0].ripple_share:
        return _ripple(instance, schedule, mandatory, scratch, ledger, tuning, train)
    else:
        _lift_arrivals(instance, schedule, ledger, query, train, tuning)
    return place_queued(instance, schedule, mandatory, scratch, ledger, tuning[0].pushes)


@compiled
def anneal(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    ledger: Ledger,
    tuning: Array,
    best: Array,
) -> bool:
    """Make moves until the effort is spent or the plan on the board is cheaper than `best`; say which."""
    query, tier = scratch.query, tuning[0].tier
    while query[0].effort < tuning[0].until_effort:
        set_ceiling(ledger)
        ledger.ceiling[tier] += int(-tuning[0].temperature * math.log(1.0 - draw(query)))
        conclude(
            instance, schedule, ledger, query, _move(instance, schedule, mandatory, scratch, ledger, tuning)
        )
        query[0].effort += MOVE_EFFORT + len(instance.trains)
        if compare(ledger.total, best) < 0:
            return True
    return False
