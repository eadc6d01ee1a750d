"""The model against results that owe nothing to it."""

import pytest
from hypothesis import given, settings

from app.engine.milp.export import whole_size
from app.railway.request import build_problem
from tests.support import exhaustive, shared, tiny
from tests.support.milp import Run, on_fixed_routes


@pytest.mark.parametrize("live", [False, True])
def test_it_finds_what_exhaustive_search_finds(live):
    @settings(max_examples=150, derandomize=True, deadline=None, database=None)
    @given(tiny.requests(live))
    def agrees(request):
        problem = build_problem(on_fixed_routes(request))
        run, best = Run(problem).solve(), exhaustive.best(problem)
        assert (run.answer.status, run.tiers) == ("infeasible" if best is None else "optimal", best)
        assert best is None or all(bound <= best[problem.tiers.index(tier)] for tier, bound in run.bounds)

    agrees()


@pytest.mark.parametrize(
    "scenario", shared.scenarios(lambda row: row.name.startswith(("case1-", "case2-", "case3-1h-1h")))
)
def test_it_reaches_the_reference_optimum(scenario):
    problem = build_problem(scenario.request())
    run = Run(problem).solve()
    optimum = run.plans and dict(zip(problem.tiers, run.tiers, strict=True))
    assert run.answer.status == scenario.expect["outcome"]
    assert optimum == scenario.expect.get("optimum", [])


def test_the_largest_row_of_table_8_has_under_a_tenth_of_the_papers_constraints():
    assert whole_size(build_problem(shared.scenario("case3-3h-6h").request())).constraints < 600_000
