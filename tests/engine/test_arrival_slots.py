"""The queue's bound from slots, against every order of a few trains."""

import random
from itertools import permutations
from unittest.mock import patch

import pytest

from app.engine.bounds import arrival_slots
from app.engine.bounds.arrival_slots import least_waiting_in_slots
from app.engine.bounds.sequencing import QueuedTrain, least_waiting
from tests.support.solving import ample_budget

OPEN_END = 10**6


def queued(number, times, weight=1, elsewhere=None):
    return QueuedTrain(number, weight, times, on_time=None, elsewhere=elsewhere, only_routing=None)


def random_queue(dice):
    for number in range(dice.randint(2, 5)):
        edges = [*sorted(dice.sample(range(100, 160), 2 * dice.randint(0, 3) + 1)), OPEN_END]
        elsewhere = dice.choice([None, None, None, dice.randint(95, 140)])
        yield queued(number, list(zip(edges[::2], edges[1::2], strict=True)), dice.randint(1, 3), elsewhere)


def waiting(order, gap_s, free_from=0):
    """The least for trains in this order, each of which arrives as soon as it can, or is diverted."""
    if not order:
        return 0
    one, *rest = order
    arrival = min(max(lo, free_from) for lo, hi in one.times if hi >= free_from)
    here = one.weight * (arrival - one.soonest) + waiting(rest, gap_s, arrival + gap_s)
    if one.elsewhere is None:
        return here
    return min(here, one.weight * (one.elsewhere - one.soonest) + waiting(rest, gap_s, free_from))


@pytest.mark.parametrize("slots_a_gap", [1, 3, 30])
def test_slots_never_pass_the_best_order(slots_a_gap):
    total = bounded = 0
    for seed in range(150):
        dice = random.Random(seed)
        queue, gap_s = list(random_queue(dice)), dice.randint(1, 25)
        least = min(waiting(order, gap_s) for order in permutations(queue))
        with patch.object(arrival_slots, "MOST_SLOTS_A_GAP", slots_a_gap):
            bound = least_waiting_in_slots(queue, gap_s, ample_budget())
        assert bound <= least, seed
        total, bounded = total + least, bounded + bound
    assert bounded >= total * (0.9 if slots_a_gap == 30 else 0.2)


def test_a_train_cannot_take_a_time_that_only_another_can_make():
    # Two trains can arrive at 100 or from 200 on. Only the third could arrive in between, and does at 110.
    queue = [queued(0, [(100, 100), (200, OPEN_END)]), queued(1, [(100, 100), (200, OPEN_END)])]
    queue.append(queued(2, [(100, OPEN_END)]))
    assert least_waiting(queue, 10, 1) == 10 + 20
    assert least_waiting_in_slots(queue, 10, ample_budget()) == 10 + 100
