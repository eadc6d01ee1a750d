"""Ruin and recreate under simulated annealing: remove a few related trains, and insert them again.

Every move starts from a train that costs more than its lower bound. It returns whether all trains are back
within the ceiling, and leaves the undoing to `anneal`. A new move is one function and one branch of `_move`.
"""

import math

from app.engine.kernel.best_path import lateness, longest_wait
from app.engine.kernel.insertion import QUEUE_KEYS, insert_ejecting, insert_next, insert_queued, pick_routing
from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.occupancy import first_from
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
# How often a train that a closure keeps from leaving is moved among the departures, not the arrivals.
DEPARTURES_PROBABILITY = 0.7
# How often a train is asked to win back all its excess cost, which gains most but ejects most trains.
FULL_GAIN_PROBABILITY = 0.15
# How often it stays on its route. Another is less likely to pay, but is the only way to a diversion.
SAME_ROUTING_PROBABILITY = 0.5
# How often an ejection takes along the trains behind those that it ejects, and how many it looks at.
FOLLOWERS_PROBABILITY = 0.5
MOST_FOLLOWERS = 4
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
def _draw_queue(instance: Instance, schedule: Schedule, rng: Record, train: int) -> tuple[int, int]:
    """A queue that the train is in: a yard, and 1 for its departures or 0 for its arrivals."""
    routing = instance.routings[schedule.statuses[train].routing]
    if instance.trains[train].interrupted and not instance.steps[routing.first].entered:
        for closure in instance.closures:
            if (
                closure.departures
                and closure.yard == routing.origin
                and uniform(rng) < DEPARTURES_PROBABILITY
            ):
                return routing.origin, ZERO + 1
    return routing.end, ZERO


@inlined
def _time_in(instance: Instance, schedule: Schedule, queue: tuple[int, int], train: int) -> int:
    """When the train leaves or reaches the queue's yard, or NEVER if it is not in that queue."""
    yard, departures = queue
    status = schedule.statuses[train]
    if status.routing == NONE:
        return NEVER
    if not departures:
        return int(status.arrival) if status.end == yard else NEVER
    routing = instance.routings[status.routing]
    return int(schedule.time[routing.first]) if routing.origin == yard else NEVER


@inner
def _find_next(
    instance: Instance, schedule: Schedule, queue: tuple[int, int], time: int, direction: int
) -> int:
    """The movable train that is next in the queue after `time` (direction 1) or before it (-1), or NONE."""
    nearest = NONE
    distance = NEVER
    for train in range(len(instance.trains)):
        its_time = _time_in(instance, schedule, queue, train)
        away = (its_time - time) * direction
        if its_time != NEVER and 0 <= away < distance and not instance.trains[train].fixed:
            nearest = train
            distance = away
    return nearest


@inner
def _remove_neighbours(
    instance: Instance,
    schedule: Schedule,
    state: SearchState,
    rng: Record,
    queue: tuple[int, int],
    train: int,
    tuning: Record,
) -> int:
    """Eject a train and its neighbours in a yard's queue, a little shuffled. Returns the last one's time."""
    time = _time_in(instance, schedule, queue, train)
    # Squaring favours few trains and small shuffles, which are cheap and keep most of a good order.
    count = 1 + int(uniform(rng) ** 2 * tuning.most_removed)
    shuffle_width = uniform(rng) ** 2 * count * MAX_SHUFFLE_PER_TRAIN
    weight_bias = count if uniform(rng) < HEAVY_FIRST_PROBABILITY else 0
    ahead = int(uniform(rng) * count)
    last = time
    for index in range(count):
        other = _find_next(instance, schedule, queue, time, ZERO - 1 if index <= ahead else ZERO + 1)
        if other != NONE:
            rank = (ahead - index if index <= ahead else index) + shuffle_width * uniform(rng)
            rank += weight_bias / (1 + instance.trains[other].weight)
            last = max(last, _time_in(instance, schedule, queue, other))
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
    queue = _draw_queue(instance, schedule, scratch.rng, train)
    ejections = tuning.ejections
    last = _remove_neighbours(instance, schedule, state, scratch.rng, queue, train, tuning)
    for count in range(1, tuning.longest_shift + 1):
        behind = _find_next(instance, schedule, queue, last + 1, ZERO + 1)
        if behind == NONE or ejections < 0:
            break
        last = _time_in(instance, schedule, queue, behind)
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
def _eject_followers(
    instance: Instance, schedule: Schedule, state: SearchState, tier: int, train: int, spared: int
) -> None:
    """Eject the costly trains that come next on the track where an ejected train had its longest wait.

    Moving a train that blocks a line may pay only through all the trains that were waiting for it.
    """
    step = longest_wait(instance, state.saved_time, state.saved_routing[train])
    if step == NONE:
        return
    track = instance.places[instance.steps[step].place].first_track + state.saved_track[step]
    begin = instance.tracks[track].first_stay
    time = state.saved_time[step + 1]
    for rank in range(MOST_FOLLOWERS):
        end = begin + schedule.counts[track]
        at = first_from(schedule.stays, begin, end, time)
        if at == end:
            break
        other = schedule.stays[at].train
        time = schedule.stays[at].entry + 1
        if other != spared and state.cost[other, tier] > state.lower_bound[other, tier]:
            eject(instance, schedule, state, other, QUEUE_KEYS + rank)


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
        if uniform(rng) < FOLLOWERS_PROBABILITY:
            for ejected in state.queue[: state.move.queued]:
                _eject_followers(instance, schedule, state, tuning.tier, ejected, train)
    elif uniform(rng) < tuning.shift_share:
        return _shift_queue(instance, schedule, mandatory, scratch, state, tuning, train)
    else:
        queue = _draw_queue(instance, schedule, rng, train)
        _remove_neighbours(instance, schedule, state, rng, queue, train, tuning)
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
