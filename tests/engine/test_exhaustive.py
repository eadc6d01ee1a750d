"""The whole engine against exhaustive search, on tiny random networks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engine import solve
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support.exhaustive import best
from tests.support.solving import seeded, tier_values, with_options
from tests.support.tiny import KINDS, random_request, requests
from tests.support.ways_out import assert_true_alternatives


@pytest.mark.parametrize("live", KINDS)
@seeded(90)
@given(data=st.data())
def test_outcome_and_every_tier_match(live, data):
    request = with_options(data.draw(requests(live)), threads=data.draw(st.integers(1, 2)), time_limit_s=120)
    optimum, result = best(build_problem(request)), solve(request)
    if optimum is None:
        assert result.outcome == "infeasible"
        assert result.diagnosis.trains
        assert result.diagnosis.remedy_proven
        assert (result.fallback is None) == (result.diagnosis.remedy is None)
        assert_true_alternatives(request, result)
    else:
        assert result.alternatives == ()
        assert result.outcome == "optimal"
        assert tier_values(result.plan) == tuple(result.bounds.values()) == optimum
        assert check(build_problem(request), result.plan.paths) == []


def test_a_diverted_train_that_has_reached_its_own_destination_needs_no_gap_to_end_there():
    request = random_request(5380, live="real")
    problem = build_problem(request)
    past = problem.past["F4"]
    assert not past.arrived
    assert past.count == len(problem.timetable.trains["F4"].planned.times)
    assert tier_values(solve(request).plan) == best(problem)
