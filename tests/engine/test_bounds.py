"""Each bound by itself: never above the optimum, and with a case that needs it. Likewise the neighbourhoods.

In a whole solve, a lucky plan would hide a wrong bound, and CP-SAT would make up for a missing one.
"""

import math
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.bounds.prover import Prover
from app.engine.bounds.yard_queue import YardQueues
from app.engine.budget import Budget
from app.engine.cpsat import region
from app.engine.cpsat.relaxation import Relaxation, RoundResult, Verdict
from app.engine.heuristic.annealing import Annealer
from app.engine.heuristic.construction import construct
from app.engine.heuristic.lns import Neighbourhoods
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.parallel import ParallelSearch
from app.railway.checker import check
from app.railway.network import Network
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, seeded, tiny_scale
from tests.support.tiny import random_request, requests

SHUTTLE = r.line(r.yard("A"), r.yard("B"))


def root_domains(compiled, limits=()):
    scratch = new_scratch(compiled.instance)
    return tighten(Domains.of(compiled.instance), limits, scratch, ample_budget()), scratch


def quick_bound(problem, limits, tier):
    domains, scratch = root_domains(compile_problem(problem), limits)
    assert domains.trapped is None
    return domains.lower_bounds[:, tier].sum() + YardQueues(domains, tier, scratch, ample_budget()).cost()


def overfull(problem):
    root, scratch = root_domains(compile_problem(problem))
    return YardQueues(root, None, scratch, ample_budget()).overfull()


def check_quick_bounds(problem):
    optimum = best(problem)
    assume(optimum is not None)
    assert not overfull(problem)
    for tier, value in enumerate(optimum):
        for limits in (optimum[:tier], optimum[: tier + 1]):
            assert quick_bound(problem, limits, tier) <= value


def check_prover(problem, lazily):
    optimum, compiled = best(problem), compile_problem(problem)
    incumbent = Incumbent(LowerBounds(len(problem.tiers)), 0)
    root, scratch = root_domains(compiled)
    if root.trapped is not None:
        assert optimum is None
        return
    prover = Prover(root, incumbent, scratch, seed=0, workers=1)
    with tiny_scale() if lazily else patch.object(region, "SMALL_STEPS", 10**6):
        while not incumbent.over.is_set():
            tier = incumbent.open_tiers()[0] if incumbent.best else 0
            prover.work(ample_budget().unless(incumbent.over.is_set), tier)
    if optimum is None:
        assert incumbent.stuck is not None
    else:
        assert incumbent.best.cost[: len(optimum)] == tuple(incumbent.proven.bounds(optimum)) == optimum
        assert check(problem, compiled.paths(incumbent.best)) == []


@pytest.mark.parametrize("live", [False, True])
@seeded(100)
@given(data=st.data())
def test_propagation_and_queues_never_pass_the_optimum(live, data):
    check_quick_bounds(build_problem(data.draw(requests(live))))


@pytest.mark.parametrize("live", [False, True])
@seeded(120)
@given(data=st.data())
def test_the_growing_model_is_complete_without_the_search(live, data):
    check_prover(build_problem(data.draw(requests(live))), lazily=data.draw(st.booleans()))


def arrivals_at(*times):
    trains = (r.train(f"F{time}", "A B", [time - 1, time]) for time in times)
    return r.timetable(SHUTTLE, *trains)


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


def test_a_train_alone_waits_for_the_traffic_that_cannot_move():
    # The passenger train has the line from 95 to 130. F enters a headway later, and arrives at 141.
    trains = r.train("F", "A B", [0, 10]), r.passenger("P", "B A", [95, 130])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), objective="total_delay")
    assert quick_bound(problem, [], 0) == 131


@pytest.mark.parametrize(("delay_s", "least_s"), [(5, 131), (6, 90)])
def test_a_train_that_can_be_a_little_late_is_still_in_the_way(delay_s, least_s):
    # P is sure to have the line from its latest entry until 131. F goes first only if P may enter at 101.
    trains = r.train("F", "A B", [0, 10]), r.passenger("P", "B A", [95, 130])
    options = {"objective": "total_delay", "max_passenger_delay_s": delay_s}
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), **options)
    assert quick_bound(problem, [], 0) == least_s


def test_a_train_may_follow_one_that_is_sure_only_of_its_headway():
    # Within the limit, G enters by 102 and leaves from 101. That leaves F one moment, at 103.
    line = r.line(r.yard("A"), r.yard("B"), headway_s=2)
    trains = r.train("F", "A B", [10, 11]), r.train("G", "A B", [20, 22])
    problem = r.problem(r.timetable(line, *trains), r.closure("B", 0, 101), objective="total_delay")
    assert best(problem) == (90 + 79 + 3,)
    assert quick_bound(problem, [172], 0) <= 172


def test_a_limit_on_an_earlier_tier_puts_other_trains_in_the_way():
    # G could give way to F, but not with no deviation at all.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [95, 130])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100))
    assert (quick_bound(problem, [], 1), quick_bound(problem, [0], 1)) == (90, 131)


def test_a_limit_on_the_transport_time_puts_off_the_departure():
    # F could stand at S while P passes, and arrive at 100. Without a stop it must follow P, from 86.
    line = r.line(r.yard("A"), r.station("S"), r.yard("B"))
    trains = r.train("F", "A S B", [0, 10, 10, 20]), r.passenger("P", "S A", [75, 85])
    problem = r.problem(r.timetable(line, *trains), r.closure("B", 0, 100), objective="transport_time")
    assert (quick_bound(problem, [], 2), quick_bound(problem, [20, 0], 2)) == (80, 86)


def test_what_the_others_must_queue_for_caps_a_trains_arrival():
    # Each pays at least 90, 80 and 70, and any two queue for 50 more. Of 400, that leaves each 110.
    closure = r.closure("B", 0, 100, arrival_gap_s=50)
    problem = r.problem(arrivals_at(10, 20, 30), closure, objective="total_delay")
    root, scratch = root_domains(compile_problem(problem))
    with patch.object(Relaxation, "round", return_value=RoundResult(Verdict.UNDECIDED)) as solved:
        incumbent = Incumbent(LowerBounds(1), 0)
        incumbent.offer(replace(construct(root.workspace(0), ample_budget(), 0), cost=(401,)))
        Prover(root, incumbent, scratch, seed=0, workers=1).work(ample_budget(), 0)
    instance = solved.call_args.args[0].instance
    assert (instance.windows["hi"][instance.routings["last"]] - r.ORIGIN).tolist() == [210, 210, 210]


def searched(problem, *switched_off):
    """The incumbent after a fixed amount of work, in which the named parts only use up their turns."""

    def idle(_, budget, *arguments):
        budget.charge(budget.left())

    stand_ins = {
        "cpsat": patch.object(Prover, "work", idle),
        "annealing": patch.object(Annealer, "advance", lambda _, budget: budget.charge(0.01)),
        "neighbourhoods": patch.object(Neighbourhoods, "improve", lambda *call: idle(None, call[-1])),
    }
    incumbent = Incumbent(LowerBounds(len(problem.tiers)), 0)
    with ExitStack() as stack:
        for part in switched_off:
            stack.enter_context(stand_ins[part])
        stack.enter_context(patch.object(Prover, "price"))
        budget = Budget.of_work(1.2, math.inf)
        ParallelSearch(compile_problem(problem).instance, 0, incumbent, budget).run(threads=1)
    return incumbent


def test_the_search_proves_a_queue_optimal_or_overfull_without_cp_sat():
    timetable, closure = arrivals_at(10, 20, 30), r.closure("B", 0, 100, arrival_gap_s=50)
    queue = searched(r.problem(timetable, closure, objective="total_delay"), "cpsat", "neighbourhoods")
    assert (queue.best.cost, queue.open_tiers()) == ((390,), [])
    assert searched(r.problem(timetable, closure, arrival_window_s=99), "cpsat").stuck == [0, 1, 2]


def test_the_queue_gives_the_search_its_order():
    # Inserted as they are due, they cost 90 + 5 * 130. The heavy train first, they cost 5 * 80 + 140.
    timetable = r.timetable(SHUTTLE, r.train("F", "A B", [9, 10]), r.train("G", "A B", [19, 20], weight=5))
    problem = r.problem(timetable, r.closure("B", 0, 100, arrival_gap_s=50), objective="total_delay")
    assert searched(problem, "cpsat", "annealing", "neighbourhoods").best.cost == (540,)


def test_only_cp_sat_proves_what_two_trains_cost_each_other():
    # One gives way on the single track: F by 16, or G by 6. Neither is late by itself, beyond F's 90.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [95, 105])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), objective="total_delay")
    assert searched(problem, "cpsat", "annealing", "neighbourhoods").proven.bound([]) < 96
    assert searched(problem, "annealing", "neighbourhoods").proven.bound([]) == 96


def close_behind():
    """F and G can arrive at 16 and 17, before P, only if each is timed to the second for the other."""
    segments = [r.segment("A", "S", r.DOUBLE), r.segment("S", "B", blocks=3)]
    trains = (
        r.train("F", "S B", [2, 4], weight=2),
        r.passenger("P", "A S B", [13, 15, 15, 19]),
        r.train("G", "A S B", [9, 10, 13, 14], weight=3),
    )
    timetable = r.timetable(Network([r.yard(id) for id in "ASB"], segments), *trains)
    closure = r.closure("B", -5, 16, arrival_gap_s=1)
    return r.problem(timetable, closure, objective="total_delay", arrival_window_s=9)


def test_only_a_neighbourhood_moves_two_trains_at_once():
    problem = close_behind()
    assert searched(problem, "cpsat", "neighbourhoods").best.cost > best(problem)
    assert searched(problem, "cpsat", "annealing").best.cost == best(problem)


def test_a_neighbourhood_takes_in_a_train_that_was_on_time():
    # Leaving G on time costs F 16. G is not among the delayed trains, yet gives way for 6.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [95, 105])
    problem = r.problem(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), objective="total_delay")
    assert searched(problem, "cpsat", "annealing", "neighbourhoods").best.cost == (106,)
    assert searched(problem, "cpsat", "annealing").best.cost == (96,)


def test_a_neighbourhood_yields_only_valid_better_plans():
    yielded = 0
    for seed in range(150):
        problem = build_problem(random_request(seed, live=True))
        compiled = compile_problem(problem)
        root, scratch = root_domains(compiled)
        plan = construct(root.workspace(0), ample_budget(), 0) if root.trapped is None else None
        neighbourhoods = Neighbourhoods(root, scratch, seed=0)
        for tier in range(len(problem.tiers) if plan else 0):
            if plan.cost[tier] and (better := neighbourhoods.improve(plan, tier, ample_budget())):
                assert better.cost < plan.cost
                assert check(problem, compiled.paths(better)) == []
                yielded += 1
    assert yielded >= 10
