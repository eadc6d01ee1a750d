"""Each bound by itself against exhaustive search. In a whole solve, a lucky plan would hide a wrong one."""

from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.bounds.prover import Prover
from app.engine.bounds.yard_queue import YardQueues
from app.engine.cpsat import model, relaxation
from app.engine.heuristic.construction import construct
from app.engine.heuristic.lns import Neighbourhoods
from app.engine.incumbent import Incumbent, LowerBounds
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, seeded
from tests.support.tiny import requests


def quick_bound(problem, limits, tier):
    instance = compile_problem(problem).instance
    scratch = new_scratch(instance)
    domains = tighten(Domains.of(instance), limits, scratch, ample_budget())
    assert domains.trapped is None
    return domains.lower_bounds[:, tier].sum() + YardQueues(domains, tier, scratch, ample_budget()).cost()


def overfull(problem):
    instance = compile_problem(problem).instance
    scratch = new_scratch(instance)
    root = tighten(Domains.of(instance), [], scratch, ample_budget())
    return YardQueues(root, None, scratch, ample_budget()).overfull()


def check_quick_bounds(problem):
    optimum = best(problem)
    if optimum is not None:
        assert not overfull(problem)
    for tier, value in enumerate(optimum or ()):
        for limits in (optimum[:tier], optimum[: tier + 1]):
            assert quick_bound(problem, limits, tier) <= value


def check_prover(problem, lazily):
    optimum, compiled = best(problem), compile_problem(problem)
    incumbent, scratch = Incumbent(LowerBounds(len(problem.tiers)), 0), new_scratch(compiled.instance)
    root = tighten(Domains.of(compiled.instance), [], scratch, ample_budget())
    if root.trapped is not None:
        assert optimum is None
        return
    prover = Prover(root, incumbent, scratch, seed=0, workers=1)
    size = 0 if lazily else 10**6
    with patch.object(model, "EAGER_PAIRS", size), patch.object(relaxation, "SMALL_STEPS", size):
        while not incumbent.over.is_set():
            tier = incumbent.open_tiers()[0] if incumbent.best else 0
            prover.work(ample_budget().unless(incumbent.over.is_set), tier)
    if optimum is None:
        assert incumbent.stuck is not None
    else:
        assert incumbent.best.cost[: len(optimum)] == tuple(incumbent.proven.bounds(optimum)) == optimum
        assert check(problem, compiled.paths(incumbent.best)) == []


@pytest.mark.parametrize("live", [False, True])
@seeded(150)
@given(data=st.data())
def test_floors_and_queues_never_pass_the_optimum(live, data):
    check_quick_bounds(build_problem(data.draw(requests(live))))


@pytest.mark.parametrize("live", [False, True])
@seeded(120)
@given(data=st.data())
def test_the_growing_model_is_complete_without_the_search(live, data):
    check_prover(build_problem(data.draw(requests(live))), lazily=data.draw(st.booleans()))


def arrivals_at(*times):
    trains = (r.train(f"F{time}", "A B", [time - 1, time]) for time in times)
    return r.timetable(r.line(r.yard("A"), r.yard("B")), *trains)


def test_the_gap_makes_a_queue():
    # Due at 10, 20 and 30, they arrive at 100, 150 and 200.
    problem = r.problem(
        arrivals_at(10, 20, 30), r.closure("B", 0, 100, arrival_gap_s=50), objective="total_delay"
    )
    assert quick_bound(problem, [], 0) == 90 + 130 + 170


@pytest.mark.parametrize(("window_s", "stuck"), [(49, [0, 1]), (99, [0, 1, 2]), (100, [])])
def test_a_window_too_short_for_the_queue_is_seen_without_a_solver(window_s, stuck):
    closure = r.closure("B", 0, 100, arrival_gap_s=50)
    assert overfull(r.problem(arrivals_at(10, 20, 30), closure, arrival_window_s=window_s)) == stuck


def test_two_arrivals_on_time_need_no_gap():
    timetable = arrivals_at(10, 200, 205)
    problem = r.problem(timetable, r.closure("B", 0, 100, arrival_gap_s=50), objective="total_delay")
    assert quick_bound(problem, [], 0) == 90


def test_the_last_segment_makes_a_queue_without_a_gap():
    # A run and a headway of 1 s each: they arrive at 100, 102 and 104.
    problem = r.problem(arrivals_at(10, 20, 30), r.closure("B", 0, 100), objective="total_delay")
    assert quick_bound(problem, [], 0) == 90 + 82 + 74


def test_a_pair_on_time_shares_one_gap_and_is_still_in_the_queue():
    # The pair keeps 150 and 155 between arrivals at 100 and 205; in the queue it would lose 50 + 95.
    timetable = arrivals_at(10, 20, 150, 155)
    problem = r.problem(timetable, r.closure("B", 0, 100, arrival_gap_s=50), objective="total_delay")
    assert quick_bound(problem, [], 0) == best(problem)[0] == 90 + 185


def check_neighbourhoods(problem):
    compiled = compile_problem(problem)
    scratch = new_scratch(compiled.instance)
    root = tighten(Domains.of(compiled.instance), [], scratch, ample_budget())
    plan = construct(root.workspace(0), ample_budget(), 0) if root.trapped is None else None
    neighbourhoods = Neighbourhoods(root, scratch, seed=0)
    for tier in range(len(problem.tiers) if plan else 0):
        if plan.cost[tier] and (better := neighbourhoods.improve(plan, tier, ample_budget())):
            assert better.cost < plan.cost
            assert check(problem, compiled.paths(better)) == []


@seeded(100)
@given(requests(live=True))
def test_a_neighbourhood_yields_only_valid_better_plans(request):
    check_neighbourhoods(build_problem(request))
