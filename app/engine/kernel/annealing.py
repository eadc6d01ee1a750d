"""Ruin and recreate under simulated annealing: remove a few related trains, and insert them again.

Every move starts from a train that costs more than its lower bound. It returns whether all trains are back
within the ceiling, and leaves the undoing to `anneal`. A new move is one function and one branch of `_move`.
"""

import math

from app.engine.kernel.best_path import lateness
from app.engine.kernel.insertion import QUEUE_KEYS, insert_ejecting, insert_next, insert_queued, pick_routing
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import (
    JOURNEY_TIME,
    NEVER,
    NONE,
    WORST_LATENESS,
    ZERO,
    Array,
    Instance,
    Record,
    Schedule,
    Scratch,
    SearchState,
)
from app.engine.kernel.rng import uniform
from app.engine.kernel.undo_log import compare, eject, end_move, first_queued, set_ceiling, take_out

# The trains that a shift takes up are inserted after all others.
SHIFT_KEYS = 10 * QUEUE_KEYS
# Keys are whole numbers, so one place in the order of arrival is this many.
KEYS_PER_RANK = 100
# The effort of a move, apart from its path searches.
MOVE_EFFORT = 200
# A wider shuffle tries more orders, but keeps less of a good one.
MAX_SHUFFLE_PER_TRAIN = 2
# How often heavy trains go first. That suits weighted delay, and only disturbs the order otherwise.
HEAVY_FIRST_PROBABILITY = 0.3
# How often a train is asked to win back all its excess cost, which gains most but ejects most trains.
FULL_GAIN_PROBABILITY = 0.15
# How often it stays on its route. Another is less likely to pay, but is the only way to a diversion.
SAME_ROUTING_PROBABILITY = 0.5
# How far a journey may move to become shorter. Further finds other gaps, but loses its place at the yard.
MAX_DEPARTURE_SHIFT_S = 3600


@inner
def _pick_costly_train(state: SearchState, rng: Record, tier: int) -> int:
    """Draw one of the trains that cost more than their lower bound (reservoir sampling), or NONE."""
    picked = NONE
    choices = 0
    for train in range(len(state.cost)):
        if state.cost[train, tier] > state.lower_bound[train, tier]:
            choices += 1
            if uniform(rng) * choices < 1:
                picked = train
    return picked


@inner
def _find_next_arrival(instance: Instance, schedule: Schedule, end: int, time: int, direction: int) -> int:
    """The movable train that ends at `end` next after `time` (direction 1) or before it (-1), or NONE."""
    nearest = NONE
    distance = NEVER
    for train in range(len(instance.trains)):
        other = schedule.statuses[train]
        away = (other.arrival - time) * direction
        arrives_there = other.end == end and other.routing != NONE
        if arrives_there and 0 <= away < distance and not instance.trains[train].fixed:
            nearest = train
            distance = away
    return nearest


@inner
def _remove_neighbours(
    instance: Instance, schedule: Schedule, state: SearchState, rng: Record, train: int, tuning: Record
) -> int:
    """Queue a train and those that arrive next to it, a little shuffled. Returns the last arrival."""
    end = schedule.statuses[train].end
    time = schedule.statuses[train].arrival
    # Squaring favours few trains and small shuffles, which are cheap and keep most of a good order.
    count = 1 + int(uniform(rng) ** 2 * tuning.most_removed)
    shuffle_width = uniform(rng) ** 2 * count * MAX_SHUFFLE_PER_TRAIN
    weight_bias = count if uniform(rng) < HEAVY_FIRST_PROBABILITY else 0
    ahead = int(uniform(rng) * count)
    last = time
    for index in range(count):
        other = _find_next_arrival(instance, schedule, end, time, ZERO - 1 if index <= ahead else ZERO + 1)
        if other != NONE:
            rank = (ahead - index if index <= ahead else index) + shuffle_width * uniform(rng)
            rank += weight_bias / (1 + instance.trains[other].weight)
            last = max(last, schedule.statuses[other].arrival)
            eject(instance, schedule, state, other, QUEUE_KEYS + int(KEYS_PER_RANK * rank))
    return int(last)


@inner
def _shift_queue(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    tuning: Record,
    train: int,
) -> bool:
    """Reorder a train's neighbours, and then reinsert the trains behind them until one arrives as before.

    A change early in a yard's full queue pays off only through all the trains behind it.
    """
    end = schedule.statuses[train].end
    ejections = tuning.ejections
    last = _remove_neighbours(instance, schedule, state, scratch.rng, train, tuning)
    for count in range(1, tuning.longest_shift + 1):
        behind = _find_next_arrival(instance, schedule, end, last + 1, ZERO + 1)
        if behind == NONE or ejections < 0:
            break
        last = schedule.statuses[behind].arrival
        eject(instance, schedule, state, behind, SHIFT_KEYS + count)
        follower = state.queue[first_queued(state)]
        ejections -= insert_next(instance, schedule, mandatory, scratch, state, ejections > 0)
        now = schedule.statuses[follower]
        saved = state.saved_routing[follower]
        unmoved = now.routing == saved and now.arrival == state.saved_time[instance.routings[saved].last]
        if unmoved and state.keys[follower] > SHIFT_KEYS:
            break
    return insert_queued(instance, schedule, mandatory, scratch, state, ejections)


@inner
def _draw_limits(
    instance: Instance, schedule: Schedule, rng: Record, train: int, excess: int
) -> tuple[int, int, int]:
    """Limits for `insert_ejecting` that would win back some of a train's excess cost, often only a little."""
    record = instance.trains[train]
    status = schedule.statuses[train]
    routing = instance.routings[status.routing]
    gain = excess if uniform(rng) < FULL_GAIN_PROBABILITY else 1 + int((excess - 1) * uniform(rng) ** 3)
    if record.goal == WORST_LATENESS:
        return -NEVER, NEVER, lateness(instance, schedule.time, status.routing) - gain
    if record.goal == JOURNEY_TIME and not instance.steps[routing.first].entered:
        shift = int((uniform(rng) - 0.5) * 2 * min(excess, MAX_DEPARTURE_SHIFT_S))
        return schedule.time[routing.first] + shift, status.arrival + shift - gain, NEVER
    return -NEVER, status.arrival - max(1, gain // max(1, record.weight)), NEVER


@inner
def _move(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    tuning: Record,
) -> bool:
    """Make one move: an ejection chain, a shift of a yard's queue, or a reordering of neighbours."""
    rng = scratch.rng
    train = _pick_costly_train(state, rng, tuning.tier)
    if train == NONE:
        return False
    if uniform(rng) < tuning.ejection_share:
        excess = state.cost[train, tuning.tier] - state.lower_bound[train, tuning.tier]
        limits = _draw_limits(instance, schedule, rng, train, excess)
        stays = uniform(rng) < SAME_ROUTING_PROBABILITY
        routing_index = schedule.statuses[train].routing if stays else pick_routing(instance, rng, train)
        take_out(instance, schedule, state, train)
        if not insert_ejecting(instance, schedule, mandatory, scratch, state, routing_index, limits):
            return False
    elif uniform(rng) < tuning.shift_share:
        return _shift_queue(instance, schedule, mandatory, scratch, state, tuning, train)
    else:
        _remove_neighbours(instance, schedule, state, rng, train, tuning)
    return insert_queued(instance, schedule, mandatory, scratch, state, tuning.ejections)


@compiled
def anneal(
    instance: Instance,
    schedule: Schedule,
    mandatory: Schedule,
    scratch: Scratch,
    state: SearchState,
    tuning: Record,
    best: Array,
) -> bool:
    """Make moves until the effort is spent (False) or the schedule is cheaper than `best` (True).

    The Metropolis threshold is drawn before the move, so that one which cannot meet it is given up early.
    The schedule holds a valid plan after each move.
    """
    while scratch.work.effort < tuning.until_effort:
        set_ceiling(state)
        state.ceiling[tuning.tier] += int(-tuning.temperature * math.log(1.0 - uniform(scratch.rng)))
        end_move(instance, schedule, state, _move(instance, schedule, mandatory, scratch, state, tuning))
        scratch.work.effort += MOVE_EFFORT + len(instance.trains)
        if compare(state.total, best) < 0:
            return True
    return False
