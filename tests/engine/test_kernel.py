"""The kernel's parts: spans, the schedule, and one train's path among others."""

from dataclasses import replace
from unittest.mock import patch

import numba
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch, schedule_with
from app.engine.bounds.propagation import Domains, tighten
from app.engine.heuristic.annealing import Annealer
from app.engine.heuristic.construction import construct
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.kernel import intervals, records
from app.engine.kernel.rng import uniform
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best, cost
from tests.support.solving import ample_budget, seeded, with_options
from tests.support.tiny import requests

LINE = r.line(r.yard("A"), r.yard("B"))
SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30), st.integers(0, 3)), max_size=12)
# The kernel has these only inside their callers.
propose, merge_candidates, first_reaching = (
    numba.njit(function.py_func, _nrt=False)
    for function in (intervals.propose, intervals.merge_candidates, intervals.first_reaching)
)


def settled(proposals, room=50):
    scratch = new_scratch(compile_problem(r.problem(r.timetable(LINE), r.closure("B", 0, 1))).instance)
    scratch = scratch._replace(spans=scratch.spans[:room])
    for proposal in proposals:
        propose(scratch.usage, scratch.candidates, *proposal)
    merge_candidates(scratch)
    return scratch.spans[: scratch.usage["spans"]], bool(scratch.usage["overflow"])


@seeded(200)
@given(SPANS)
def test_settling_keeps_each_time_once_at_its_least_penalty(proposals):
    least = {}
    for lo, hi, penalty in proposals:
        least.update({time: min(penalty, least.get(time, penalty)) for time in range(lo, hi + 1)})
    spans, _ = settled(proposals)
    assert [(time, penalty) for lo, hi, penalty in spans.tolist() for time in range(lo, hi + 1)] == sorted(
        least.items()
    )
    assert first_reaching(spans, 0, len(spans), 15) == np.count_nonzero(spans["hi"] < 15)


def test_a_full_buffer_is_reported():
    assert settled([(0, 1, 0), (5, 6, 0)], room=1)[1]
    assert not settled([(0, 1, 0), (2, 6, 0)], room=1)[1]


def test_draws_are_even():
    rng = records.new_record(records.RNG)
    counts = np.bincount([int(uniform(rng) * 4) for _ in range(4000)])
    assert len(counts) == 4
    assert counts.min() > 900


def alone(problem):
    compiled = compile_problem(problem)
    return compiled, tighten(
        Domains.of(compiled.instance), [], new_scratch(compiled.instance), ample_budget()
    )


@seeded(150)
@given(requests())
def test_insertion_is_exact_for_one_freight_train(request):
    trains = request.source.trains.values()
    only = next((train for train in trains if train.id in build_problem(request).interrupted), None)
    source = replace(request.source, trains={t.id: t for t in trains if t is only or t.kind == "passenger"})
    problem = build_problem(with_options(replace(request, source=source), retrack_passenger=False, admit=()))
    (compiled, within), optimum = alone(problem), best(problem)
    solution = within.trapped is None and construct(within.workspace(0), ample_budget(), 0)
    assert (cost(problem, compiled.paths(solution))[:1] if solution else None) == (optimum and optimum[:1])


@pytest.mark.parametrize("live", [False, True])
@seeded(60)
@given(data=st.data())
def test_annealing_only_ever_holds_valid_plans_and_knows_their_cost(live, data):
    problem = build_problem(data.draw(requests(live)))
    (compiled, within), incumbent = alone(problem), Incumbent(LowerBounds(len(problem.tiers)), 0)
    search = Annealer(within, incumbent, 0)
    assume(within.trapped is None)
    # The checker can judge only a plan from which no train is left out.
    with patch("app.engine.heuristic.annealing.free_to_wait", return_value=False):
        for _ in range(2):
            search.advance(ample_budget())
    assume(incumbent.best is not None)
    workspace = search.workspace
    paths = compiled.paths(current := workspace.solution())
    assert check(problem, paths) == []
    assert cost(problem, paths) == current.cost[: len(problem.tiers)]
    rebuilt = schedule_with(workspace.instance, workspace.mandatory, current.routing, current)
    assert (rebuilt.counts == workspace.schedule.counts).all()
