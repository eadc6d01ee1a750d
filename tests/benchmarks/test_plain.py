import pytest

from app.examples.families import family_request
from app.railway.checker import check
from app.railway.request import build_problem
from benchmarks.live import with_options
from benchmarks.plain import solve_plain
from tests.support.exhaustive import best, cost
from tests.support.shared import scenarios
from tests.support.tiny import random_request


def solved(request):
    """The outcome, and the cost of the last plan, which has passed the checker."""
    answer = solve_plain(with_options(request, time_limit_s=120))
    if not answer.solutions:
        return answer.outcome, None
    problem, paths = build_problem(request), answer.paths(answer.solutions[-1][1])
    assert check(problem, paths) == []
    return answer.outcome, cost(problem, paths)


@pytest.mark.parametrize(
    "scenario", scenarios(lambda row: row.timetable == "case1" or row.name == "case3-1h-1h")
)
def test_the_plain_model_finds_the_reference_optima(scenario):
    optimum = scenario.expect.get("optimum")
    expected = None if optimum is None else tuple(optimum.values())
    assert solved(scenario.request()) == (scenario.expect["outcome"], expected)


def test_the_plain_model_agrees_with_exhaustive_search_but_for_its_window_and_its_count_of_blocks():
    requests = [random_request(seed) for seed in range(40)]
    pairs = [(solved(request)[1], best(build_problem(request))) for request in requests]
    assert all(found is None or found >= optimum for found, optimum in pairs)
    assert sum(found == optimum for found, optimum in pairs) >= 37


def test_the_plain_model_solves_a_generated_case():
    assert (
        solved(family_request("junction", 0.5, size=0.15, recovery_s=3600, arrival_window_s=3600))[0]
        == "optimal"
    )
