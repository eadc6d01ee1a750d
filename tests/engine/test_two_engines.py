"""Two engines, one answer: the same outcome, and the same value on every tier."""

from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine import solve
from app.examples.paper import case1, case2
from app.railway.options import TIERS, JobOptions
from app.railway.request import Request
from tests.support import tiny
from tests.support.milp import on_fixed_routes

SEEDED = settings(derandomize=True, deadline=None, database=None)


@st.composite
def corridors(draw):
    """Closures on the paper's line: more trains, and far longer times, than exhaustive search can take."""
    case = draw(st.sampled_from([case1, case2]))(
        draw(st.integers(1, 4)), draw(st.integers(4, 16)), draw(st.integers(2, 6))
    )
    start = case.closure.start + timedelta(seconds=draw(st.integers(-900, 300)))
    closure = {
        "start": start,
        "end": start + timedelta(seconds=draw(st.integers(600, 3000))),
        "arrival_gap_s": draw(st.sampled_from([0, 240, 700])),
    }
    options = JobOptions(
        objective=draw(st.sampled_from(list(TIERS))),
        recovery_s=draw(st.sampled_from([None, 1200, 3600])),
        arrival_window_s=draw(st.sampled_from([None, 900, 3000])),
        retrack_passenger=draw(st.booleans()),
    )
    return Request(case.timetable, (case.closure.model_copy(update=closure),), options)


def answer(request, engine):
    options = request.options.model_copy(update={"engine": engine, "time_limit_s": 120})
    result = solve(replace(request, options=options))
    tiers = TIERS[options.objective] if result.plan else ()
    return result.outcome, {tier: getattr(result.plan.metrics, tier) for tier in tiers}


def assert_one_answer(request):
    reference = answer(request, "milp")
    assert reference[0] in ("optimal", "infeasible")
    assert answer(request, "auto") == reference


@pytest.mark.parametrize("live", [False, True])
@settings(SEEDED, max_examples=60)
@given(data=st.data())
def test_on_tiny_networks(live, data):
    assert_one_answer(on_fixed_routes(data.draw(tiny.requests(live))))


@settings(SEEDED, max_examples=20)
@given(corridors())
def test_on_the_papers_line(request_):
    assert_one_answer(request_)
