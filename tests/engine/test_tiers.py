"""Objectives that no job offers, to show that the engine knows a tier only by its definition."""

from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engine import solve
from app.engine.arrays import compile_problem, tiers
from app.engine.arrays.tiers import TierDefinition
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.kernel.records import ARRIVAL_LATENESS, JOURNEY_TIME, WORST_LATENESS
from app.engine.parallel import ParallelSearch
from app.railway.options import TIERS
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import ample_budget, seeded, tier_values, with_options
from tests.support.tiny import requests


@seeded(60)
@given(requests(), st.permutations([tier.name for tier in tiers.TIER_DEFINITIONS]))
def test_four_tiers_in_any_order_match_exhaustive_search(request, order):
    request = with_options(request, objective="deviation", time_limit_s=120)
    with patch.dict(TIERS, deviation=tuple(order)):
        optimum, result = best(build_problem(request)), solve(request)
        assert result.outcome == ("optimal" if optimum else "infeasible")
        assert optimum is None or tier_values(result.plan) == tuple(result.bounds.values()) == optimum


def compile_with(names, *definitions):
    """F and G are due at B at 20 and 40. It reopens at 100, and then takes a train every 30 s."""
    line = r.line(r.yard("A"), r.station("S"), r.yard("B"))
    trains = r.train("F", "A S B", [0, 10, 10, 20]), r.train("G", "A S B", [20, 30, 30, 40])
    problem = r.problem(r.timetable(line, *trains), r.closure("B", 0, 100, arrival_gap_s=30))
    with patch.dict(TIERS, deviation=names), patch.object(tiers, "TIER_DEFINITIONS", definitions):
        return compile_problem(problem)


def test_made_up_tiers_are_minimised_and_proven():
    made_up = (
        TierDefinition("g_first", WORST_LATENESS, lambda _, train: 3 * (train.id == "G")),
        TierDefinition("running", JOURNEY_TIME, lambda _, train: 2),
        TierDefinition("f_late", ARRIVAL_LATENESS, lambda _, train: 5 * (train.id == "F")),
        TierDefinition("all_late", WORST_LATENESS, lambda _, train: 1),
    )
    instance = compile_with(tuple(tier.name for tier in made_up), *made_up).instance
    incumbent = Incumbent(LowerBounds(4), 0)
    ParallelSearch(instance, 0, incumbent, ample_budget().part(30)).run(threads=1)
    # G arrives at 100 and F at 130, and each runs its 20 s without a stop.
    cost = (3 * 60, 2 * (20 + 20), 5 * 110, 60 + 110)
    assert incumbent.best.cost == tuple(incumbent.proven.bounds(cost)) == cost


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (TierDefinition("other", JOURNEY_TIME, lambda _, train: 1), "no definition of the tier `fuel`"),
        (TierDefinition("fuel", 7, lambda _, train: 1), "`fuel` has the unknown measure 7"),
        (TierDefinition("fuel", JOURNEY_TIME, lambda _, train: -1), "negative weight"),
    ],
)
def test_a_tier_that_the_engine_cannot_bound_is_refused(definition, message):
    with pytest.raises(ValueError, match=message):
        compile_with(("fuel",), definition)
