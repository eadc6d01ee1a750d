"""What the CP-SAT model leaves out, and how it counts a queue: never above the optimum, and of use."""

import math
from unittest.mock import patch

import numpy as np
import pytest

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.cpsat import arrival_order
from app.engine.cpsat.region import Region
from app.engine.cpsat.relaxation import Relaxation, Verdict
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, tiny_scale
from tests.support.tiny import KINDS, random_request

SHUTTLE = r.line(r.yard("A"), r.yard("B"))


class Rounds:
    """One tier's relaxation, among the plans within some limits."""

    def __init__(self, problem, limits):
        instance = compile_problem(problem).instance
        self.domains = tighten(Domains.of(instance), [], new_scratch(instance), ample_budget())
        self.limits, self.relaxation, self.bounds = limits, Relaxation(instance, seed=0, workers=1), []

    def next(self, budget=None):
        tier, budget = len(self.limits) - 1, budget or ample_budget()
        return self.relaxation.round(self.domains, self.limits, tier, 0, budget, self.bounds.append)

    def finish(self):
        while (result := self.next()).verdict == Verdict.GROWN:
            pass
        return result


def count_rounds(seeds, live):
    """How many tiers took more than one round. Each must end at its optimum, and no bound may pass that."""
    grown = 0
    for seed in seeds:
        problem = build_problem(random_request(seed, live))
        optimum = best(problem) or ()
        for tier, value in enumerate(optimum):
            with tiny_scale():
                rounds = Rounds(problem, [*optimum[:tier], value + 5])
                first = rounds.next()
                result = rounds.finish() if first.verdict == Verdict.GROWN else first
            assert result.verdict == Verdict.PLAN, seed
            assert max(rounds.bounds) == result.solution.cost[tier] == value, seed
            grown += first is not result
    return grown


@pytest.mark.parametrize("live", KINDS)
def test_every_round_is_a_relaxation_and_the_last_is_exact(live):
    assert count_rounds(range(40), live) >= 5


def test_a_train_that_can_wait_for_nothing_joins_last():
    # F holds the line until B reopens at 100, so G leaves 51 s late. H can wait at A.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [50, 60]), r.train("H", "A B", [20, 30])
    rounds = Rounds(r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 5, 100)), [60])
    assert [rounds.next().conflicting for _ in range(2)] == [[1, 2], [2]]
    assert (rounds.relaxation.scope.trains, rounds.bounds[-1]) == ({0, 1}, 51)
    assert rounds.finish().solution.cost[0] == 51
    assert rounds.relaxation.scope.trains == {0, 1, 2}


def test_a_train_is_modelled_ever_later_until_it_stays_in():
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [5000, 5010]), r.train("H", "B A", [50, 60])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 5, 5000), objective="total_delay")
    rounds = Rounds(problem, [10**6])
    assert rounds.finish().solution.cost == (4990 + 4951 + 12,)
    assert rounds.relaxation.scope.reach_s[1:].tolist() == [900, 8100]


def test_positions_prove_a_queue_that_has_too_many_orders():
    # Twelve unlike trains, due at 100, 200 and so on, arrive 50 s apart from 2,000 on, in any order.
    trains = (r.train(f"F{n}", "A B", [99 * n, 100 * n]) for n in range(1, 13))
    closure = r.closure("B", 0, 2000, arrival_gap_s=50)
    problem = r.problem(r.timetable(SHUTTLE, *trains), closure, objective="total_delay")
    optimum = sum(2000 + 50 * (n - 1) - 100 * n for n in range(1, 13))

    def verdict():
        return Rounds(problem, [optimum - 1]).next(Budget.of_work(0.1, math.inf)).verdict

    assert verdict() == Verdict.NO_PLAN
    with patch.object(arrival_order, "FEWEST_TRAINS", 13):
        assert verdict() == Verdict.UNDECIDED


def test_the_region_takes_in_where_a_good_plans_trains_lose_time():
    names = ["A", *(f"S{number}" for number in range(12)), "B"]
    line = r.line(r.yard("A"), *map(r.station, names[1:-1]), r.yard("B"))
    times = [100 + 10 * ((event + 1) // 2) for event in range(26)]
    train = r.train("G", names[::-1], times)
    compiled = compile_problem(r.problem(r.timetable(line, train), r.closure("B", 0, 50)))
    # It stands for 500 s at its ninth station.
    late = compiled.solution({"G": r.path(names[::-1], [*times[:18], *(time + 500 for time in times[18:])])})
    region = Region(compiled.instance)
    region.expect(late, np.array([0]))
    region.grow()
    modelled = region.places[compiled.instance.steps["place"][:25]]
    assert np.flatnonzero(modelled).tolist() == [0, 1, 2, 16, 17, 18, 19]
