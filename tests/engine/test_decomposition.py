"""Bounds from some of the trains: groups that are solved apart, and the core of an earlier tier."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.groups import GroupedBound, has_several_queues
from app.engine.bounds.propagation import Domains, tighten
from app.engine.bounds.prover import Prover
from app.engine.heuristic.construction import construct
from app.engine.incumbent import Incumbent, LowerBounds
from app.railway.network import Network
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, with_options
from tests.support.tiny import random_request


class Proof:
    """A prover with no search beside it, which starts from the first plan."""

    def __init__(self, problem):
        instance = compile_problem(problem).instance
        self.scratch = new_scratch(instance)
        self.root = tighten(Domains.of(instance), [], self.scratch, ample_budget())
        self.incumbent = Incumbent(LowerBounds(len(instance.measures)), 0)
        self.incumbent.offer(construct(self.root.workspace(0), ample_budget(), 0))
        self.prover = Prover(self.root, self.incumbent, self.scratch, seed=0, workers=1)

    def close(self, tier):
        self.prover.work(ample_budget().unless(self.incumbent.over.is_set), tier)

    def grouped_bound(self, tier):
        plan = self.incumbent.best
        apart = Incumbent(LowerBounds(len(plan.cost)), 0)
        GroupedBound(self.root, plan, tier, self.scratch, seed=0).work(apart, plan, ample_budget())
        return apart.proven.bound(plan.cost[:tier])


def with_departures(request):
    """A closure both ways has two queues."""
    closures = tuple(closure.model_copy(update={"affects": "both"}) for closure in request.closures)
    return replace(request, closures=closures)


def count_group_gains(seeds, live):
    """How often groups say more than the trains' own bounds. They must never pass the optimum."""
    gains = 0
    for seed in seeds:
        problem = build_problem(with_departures(random_request(seed, live)))
        proof = Proof(problem)
        if not (proof.incumbent.best and has_several_queues(proof.root.instance)):
            continue
        bounds = []
        for tier in range(len(problem.tiers)):
            bounds.append(proof.grouped_bound(tier))
            proof.close(tier)
        for tier, value in enumerate(best(problem) if any(bounds) else ()):
            assert bounds[tier] <= value, seed
            gains += bounds[tier] > proof.root.lower_bounds[:, tier].sum()
    return gains


@pytest.mark.parametrize("live", [False, True])
def test_groups_never_pass_the_optimum(live):
    assert count_group_gains(range(100), live) >= 1


def test_the_bounds_of_two_yards_add_up():
    # On each single track, G gives way for 6 to a train that is 90 late.
    network = Network([r.yard(id) for id in "ABCD"], [r.segment("A", "B"), r.segment("C", "D")])
    trains = [
        train
        for one, other in ("AB", "CD")
        for train in (
            r.train(f"F{one}", f"{one} {other}", [0, 10]),
            r.train(f"G{one}", f"{other} {one}", [95, 105]),
        )
    ]
    closures = r.closure("B", 0, 100), r.closure("D", 0, 100)
    problem = r.problem(r.timetable(network, *trains), *closures, objective="total_delay")
    assert Proof(problem).grouped_bound(0) == best(problem)[0] == 2 * (90 + 6)


def count_cores(seeds, live):
    """How often a core narrows the root. The optimum must still be found and proven within it."""
    cores = 0
    for seed in seeds:
        problem = build_problem(random_request(seed, live))
        proof = Proof(problem)
        for tier in range(len(problem.tiers) if proof.incumbent.best else 0):
            proof.prover.find_core(ample_budget(), tier)
            proof.close(tier)
        if proof.prover.root is not proof.root:
            optimum = best(problem)
            assert proof.incumbent.best.cost[: len(optimum)] == optimum, seed
            cores += 1
    return cores


@pytest.mark.parametrize("live", [False, True])
def test_a_core_never_loses_the_optimum(live):
    assert count_cores(range(150), live) >= 1


def test_trains_outside_the_core_get_no_slack():
    # F holds its line, so G and K must be late: they are the core. H then has no time to give way to J.
    network = Network([r.yard(id) for id in "ABC"], [r.segment("A", "B"), r.segment("C", "B")])
    trains = (
        r.train("F", "A B", [0, 10]),
        r.train("G", "B A", [50, 60], weight=2),
        r.train("K", "B A", [65, 75]),
        r.train("J", "C B", [20, 30]),
        r.train("H", "B C", [98, 130]),
    )
    problem = r.problem(r.timetable(network, *trains), r.closure("B", 5, 100))
    proof = Proof(problem)
    proof.close(0)
    given = proof.incumbent.best.cost[:1]
    proof.prover.bound_quickly(ample_budget())
    with_slack = proof.incumbent.proven.bound(given)
    proof.prover.find_core(ample_budget(), 1)
    proof.prover.bound_quickly(ample_budget())
    assert with_slack < proof.incumbent.proven.bound(given) == best(problem)[1]


def second_tier_bound(problem, plan, with_core=False):
    """By the queues and prices, for a plan whose first tier is all but proven."""
    proof = Proof(problem)
    # A second tier that is dearer than it need be leaves the bound room to be too high.
    proof.incumbent.best = replace(plan, cost=(plan.cost[0], 2 * plan.cost[1] + 1000))
    proof.incumbent.prove([], plan.cost[0] - 1)
    if with_core:
        with patch("app.engine.bounds.prover.CORE_GAP", 1), patch("app.engine.bounds.core.MOST_TRAINS", 1):
            proof.prover.find_core(ample_budget(), 1)
    proof.prover.bound_quickly(ample_budget())
    proof.prover.price(ample_budget(), 1)
    return proof.incumbent.proven.bound(plan.cost[:1])


def count_allowances(seeds, live):
    """How many problems have a first tier that costs something. The second's bound must then still hold."""
    count = 0
    for seed in seeds:
        problem = build_problem(with_options(random_request(seed, live), objective="deviation"))
        proof = Proof(problem)
        if proof.incumbent.best:
            proof.close(0)
        if (plan := proof.incumbent.best) and plan.cost[0]:
            optimum = best(problem)
            assert plan.cost[0] == optimum[0], seed
            assert second_tier_bound(problem, plan) <= optimum[1], seed
            assert second_tier_bound(problem, plan, with_core=True) <= optimum[1], seed
            count += 1
    return count


@pytest.mark.parametrize("live", [False, True])
def test_an_allowance_never_lifts_a_bound_above_the_optimum(live):
    assert count_allowances(range(100), live) >= 5


def test_a_train_that_may_be_late_does_not_leave_the_queue_for_nothing():
    # K blocks its line, which costs G 201 and M 42. So H, due at B just after it reopens, might be late too.
    network = Network([r.yard(id) for id in "ABCD"], [r.segment("A", "B"), r.segment("C", "D")])
    trains = (
        *(r.train(f"F{time}", "A B", [time, time + 10]) for time in (100, 120, 140, 160)),
        r.train("H", "A B", [1040, 1050]),
        r.train("K", "C D", [-5, 10]),
        r.train("G", "D C", [800, 810]),
        r.train("M", "D C", [970, 980]),
    )
    closures = r.closure("B", 0, 1000, arrival_gap_s=100), r.closure("D", 0, 1000)
    problem = r.problem(r.timetable(network, *trains), *closures)
    proof = Proof(problem)
    proof.close(0)
    proof.close(1)
    plan = proof.incumbent.best
    assert plan.cost[0] == 201 + 42
    as_if_alone = 1000 + 1100 + 1200 + 1300 - (110 + 130 + 150 + 170) + 990
    # H would wait until 1400. It can have 243 of those 350 seconds, or 42 once G is known to need 201.
    assert second_tier_bound(problem, plan) >= as_if_alone + 350 - 243
    assert plan.cost[1] >= second_tier_bound(problem, plan, with_core=True) >= as_if_alone + 350 - 42
