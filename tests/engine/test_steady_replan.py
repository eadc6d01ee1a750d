"""Replans: releases, lasting ids, and `min_gain_s`."""

from hypothesis import assume, given

from app.engine import solve
from app.railway.plan_document import describe_plan
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import seeded, tier_values, times, with_options
from tests.support.tiny import requests

NETWORK = r.line(r.yard("A"), r.station("S"), r.station("T"), r.yard("B"))
FREIGHT = r.train("F", "A S T B", [-300, 300, 300, 900, 900, 1500])
HELD_AT_S = r.path("A S T B", [-300, 300, 2400, 3000, 3000, 3600], "1 2 1 1 1")


def replanned(end, *others, now=600, **options):
    timetable = r.timetable(NETWORK, FREIGHT, *others)
    in_force = r.in_force(0, F=HELD_AT_S)
    return solve(
        r.request(timetable, r.closure("B", 0, end), now=now, in_force=in_force, threads=1, **options)
    )


def test_a_standing_train_that_must_go_sooner_is_released_and_its_hold_keeps_its_id():
    before, sooner = (
        describe_plan(replanned(end, max_line_wait_s=0, min_gain_s=0).plan) for end in (3600, 3029)
    )
    assert [order.message for order in sooner.orders[:2]] == [
        "Hold F at S on track 2, where it stands, until 06:30.",
        "Let F leave S at 06:30, not 06:40.",
    ]
    assert sooner.orders[0].end == r.at(1829)
    assert sooner.orders[0].id == before.orders[0].id != sooner.orders[1].id
    assert "release" not in [order.code for order in before.orders]


def test_a_train_that_can_run_as_planned_again_is_released_too():
    orders = describe_plan(replanned(60, now=300, positions=[r.position("F", "S", arrival=300)]).plan).orders
    assert [order.message for order in orders] == ["Let F leave S at 06:05, not 06:40."]


def test_orders_are_retimed_only_for_a_gain():
    kept, retimed = (replanned(3400, min_gain_s=gain_s) for gain_s in (300, 100))
    assert (kept.outcome, kept.orders_still_work, kept.bounds["interrupted_delay_s"]) == (
        "feasible",
        True,
        1900,
    )
    assert times(kept.plan, "F")[-1] > 3500
    assert (retimed.outcome, times(retimed.plan, "F")[-1]) == ("optimal", 3400)


def test_a_hold_is_moved_only_if_that_saves_enough_for_each_order():
    # From S, F must let this train by first. From T it need not.
    passing = r.passenger("P", "T S A", [4000, 4600, 4600, 5200])

    def holds(gain_s):
        result = replanned(5400, passing, now=100, min_gain_s=gain_s, max_line_wait_s=0)
        assert result.orders_still_work is False
        return [order.location for order in describe_plan(result.plan).orders if order.code == "hold"]

    assert holds(0)[-1] == "T"
    assert holds(3600)[0] == "S"


def test_another_train_gets_its_first_order_only_if_that_saves_enough():
    # F can arrive as B reopens if G leaves 11 s late. Otherwise it follows G, and loses 651 s.
    opposing = r.train("G", "B T", [3690, 3750])

    def departure(gain_s):
        options = {"scope": "closure", "objective": "total_delay", "max_line_wait_s": 0}
        return times(replanned(3700, opposing, min_gain_s=gain_s, **options).plan, "G")[0]

    assert (departure(0), departure(3600)) == (3701, 3690)


@seeded(60)
@given(requests("real"))
def test_a_steady_plan_is_optimal_only_if_it_is_and_its_bounds_are_true(request):
    optimum = best(build_problem(request))
    assume(request.in_force is not None and optimum)
    result = solve(with_options(request, min_gain_s=5, threads=1, time_limit_s=120))
    assert tier_values(result.plan) >= optimum
    assert (result.outcome == "optimal") == (tier_values(result.plan) == optimum)
    assert next(iter(result.bounds.values())) <= optimum[0]


@seeded(40)
@given(requests("real"))
def test_a_replan_with_no_time_to_improve_still_has_a_plan_and_true_bounds(request):
    optimum = best(build_problem(request))
    assume(request.in_force is not None and optimum)
    result = solve(with_options(request, min_gain_s=5, improve_s=0.001, threads=1, time_limit_s=120))
    assert tier_values(result.plan) >= optimum
    assert result.outcome == "feasible" or tier_values(result.plan) == optimum
    assert next(iter(result.bounds.values())) <= optimum[0]
