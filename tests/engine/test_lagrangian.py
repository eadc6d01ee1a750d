"""The Lagrangian bound: never above the optimum, and with a case for each queue that it is to count."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from app.engine import solve
from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds import lagrangian
from app.engine.bounds.lagrangian import LagrangianBound
from app.engine.bounds.propagation import Domains, tighten
from app.engine.bounds.prover import Prover
from app.engine.heuristic.construction import construct
from app.engine.kernel import pricing
from app.examples.families import family_request
from app.railway.request import build_problem
from benchmarks.live import OPTIONS
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, with_options
from tests.support.tiny import random_request

SHUTTLE = r.line(r.yard("A"), r.yard("B"))


def bounds(problem, optimum, bands_s=(1,)):
    """For each tier, the trains' own bounds and the Lagrangian bound; none without a first plan."""
    instance = compile_problem(problem).instance
    scratch = new_scratch(instance)
    root = tighten(Domains.of(instance), [], scratch, ample_budget())
    plan = construct(root.workspace(0), ample_budget(), 0)
    for tier in range(len(optimum) if plan else 0):
        domains = tighten(root, optimum[:tier], scratch, ample_budget())
        with patch.multiple(lagrangian, BANDS_S=bands_s, FIRST_CELLS=0):
            priced = LagrangianBound(domains, tier, plan, scratch)
        for _ in range(1500):
            if not priced.converged:
                # Aiming too high drives the prices up, which brings out a capacity that is too low.
                priced.improve(2 * optimum[tier] + 10, ample_budget())
        yield domains.lower_bounds[:, tier].sum(), priced.bound


def count_gains(seeds, live):
    """How often prices say more than the trains' own bounds. They must never pass the optimum."""
    gains = 0
    for seed in seeds:
        problem = build_problem(random_request(seed, live))
        if optimum := best(problem):
            for (own, priced), value in zip(bounds(problem, optimum, (1, 2, 5)), optimum, strict=False):
                assert priced <= value, seed
                gains += priced > own
    return gains


@pytest.mark.parametrize("live", [False, True, "real"])
def test_prices_never_pass_the_optimum(live):
    assert count_gains(range(40), live) >= 1


def check_most_is_counted(problem, optimum):
    [(own, priced)] = bounds(problem, (optimum,))
    assert own + 0.6 * (optimum - own) < priced <= optimum


def test_prices_count_the_queue_of_departures():
    # Due out at 0, 20 and 40, they leave at 100, 111 and 122.
    trains = (r.train(f"F{time}", "B A", [time, time + 10]) for time in (0, 20, 40))
    closure = r.closure("B", -1, 100, affects="departures")
    check_most_is_counted(
        r.problem(r.timetable(SHUTTLE, *trains), closure, objective="total_delay"), 100 + 91 + 82
    )


def test_prices_count_a_train_that_is_displaced():
    # One gives way on the single track: F by 16, or G by 6.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [95, 105])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), objective="total_delay")
    check_most_is_counted(problem, 90 + 6)


def test_prices_count_the_room_of_a_diversion():
    # One of the two may end at D for nothing. The other waits for B, the later one by 430.
    line = r.line(r.yard("A"), r.yard("D"), r.yard("B"))
    trains = r.train("F", "A D B", [0, 10, 10, 20]), r.train("G", "A D B", [50, 60, 60, 70])
    options = {"objective": "total_delay", "diversions": [{"yard": "D", "max_trains": 1}]}
    check_most_is_counted(r.problem(r.timetable(line, *trains), r.closure("B", 0, 500), **options), 430)


@patch("app.engine.turns.has_several_queues", lambda _: False)
def test_a_job_reports_the_bound_that_prices_give():
    request = OPTIONS["departures"](family_request("single", 12, objective="total_delay"))
    request = with_options(request, deterministic=True, time_limit_s=3)
    with patch.object(Prover, "price"):
        without = solve(request).bounds["total_delay_s"]
    result = solve(request)
    assert without < result.bounds["total_delay_s"] <= result.plan.metrics.total_delay_s


def test_prices_count_the_time_that_a_stop_costs():
    # F and G would meet at S without standing, but the headway makes one stop there for 2, and lose 8 more.
    line = r.line(r.yard("A"), r.station("S"), r.yard("B"), r.yard("C"))
    heavy = {"brake_s": 3, "start_s": 5}
    trains = (
        r.train("F", "A S B", [100, 130, 130, 160], "1 2 1", **heavy),
        r.train("G", "B S A", [10, 40, 40, 70], **heavy),
    )
    closure = r.closure("B", 0, 100, affects="departures")
    problem = r.problem(r.timetable(line, *trains), closure, objective="total_delay", max_line_wait_s=0)
    light = r.timetable(line, *(replace(train, brake_s=0, start_s=0) for train in trains))
    without = r.problem(light, closure, objective="total_delay", max_line_wait_s=0)
    [(_, priced)] = bounds(problem, best(problem))
    assert best(without)[0] < priced <= best(problem)[0]


@pytest.mark.parametrize("most_bands", [1, 2, 5, 11, 12, 2**40])
def test_waiting_reaches_back_exactly_so_many_bands(most_bands):
    values = np.random.default_rng(most_bands).permutation(12).astype(np.int32)
    inside = values.copy()
    pricing._wait.py_func(inside, np.empty(24, np.int32), 12, most_bands)
    assert inside.tolist() == [values[max(0, band - most_bands) : band + 1].min() for band in range(12)]
