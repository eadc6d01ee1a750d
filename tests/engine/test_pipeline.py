"""What a caller of `solve` can rely on."""

import threading
from unittest.mock import patch

import pytest

from app.engine import is_compiled, pipeline, publisher, solve
from app.engine.arrays import route_choices
from app.engine.bounds.prover import Prover
from app.engine.incumbent import LowerBounds
from app.engine.parallel import ParallelSearch
from app.engine.publisher import BrokenPlanError
from app.examples.families import family_request
from app.railway.checker import check
from app.railway.network import Network
from app.railway.options import Diversion
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.shared import scenarios
from tests.support.solving import tier_values, times, with_options

DAY = 24 * 3600
SHUTTLE = r.line(r.yard("A"), r.yard("B"))


@pytest.fixture(scope="module")
def hard():
    """Far from proven for minutes."""
    return family_request("single", 24, objective="total_delay", time_limit_s=600)


def one_train(**options):
    return r.request(r.timetable(SHUTTLE, r.train("F", "A B", [0, 10])), r.closure("B", 0, 100), **options)


@pytest.mark.parametrize("scenario", scenarios(lambda row: row.suite == "paper"))
def test_the_papers_cases(scenario):
    result = solve(scenario.request(time_limit_s=120))
    assert result.outcome == scenario.expect["outcome"]
    for tier, value in scenario.expect.get("optimum", {}).items():
        assert getattr(result.plan.metrics, tier) == result.bounds[tier] == value


def test_a_closure_that_interrupts_nobody_has_an_empty_plan():
    result = solve(
        r.request(r.timetable(SHUTTLE, r.train("F", "A B", [0, 10])), r.closure("B", DAY, DAY + 5))
    )
    assert (result.outcome, result.interrupted, result.plan.paths) == ("optimal", (), {})
    assert is_compiled()


def test_each_better_plan_is_reported_and_a_stop_keeps_the_best(hard):
    stop, plans = threading.Event(), {}

    def watch(progress):
        if progress.plan:
            plans[progress.plan.revision] = tier_values(progress.plan)
            assert progress.bounds["total_delay_s"] <= progress.plan.metrics.total_delay_s
        if len(plans) == 2:
            stop.set()

    result = solve(hard, watch=watch, stop=stop)
    assert result.outcome == "feasible"
    assert list(plans) == list(range(1, result.plan.revision + 1))
    assert list(plans.values()) == sorted(plans.values(), reverse=True)
    assert plans[1] > plans[2]
    assert check(build_problem(hard), result.plan.paths) == []


def test_a_job_that_has_no_time_proves_nothing(hard):
    result = solve(with_options(hard, time_limit_s=1e-6))
    assert (result.outcome, result.plan, result.diagnosis) == ("unknown", None, None)


def test_a_job_ends_within_the_gap_that_it_asked_for(hard):
    result = solve(with_options(hard, gap=0.5))
    assert result.outcome == "feasible"
    assert result.plan.metrics.total_delay_s <= 1.5 * result.bounds["total_delay_s"]


def test_a_job_with_no_time_to_improve_ends_with_a_plan(hard):
    result = solve(with_options(hard, improve_s=0))
    assert result.outcome == "feasible"
    assert check(build_problem(hard), result.plan.paths) == []


def test_a_resumed_job_is_no_worse_than_its_stored_plan(hard):
    stored = solve(with_options(hard, gap=0.5)).plan
    stop = threading.Event()
    stop.set()
    assert tier_values(solve(hard, resume=stored.paths, stop=stop).plan) <= tier_values(stored)


def test_a_deterministic_job_gives_the_same_plan_for_the_same_seed(hard):
    with patch("app.engine.budget.DETERMINISTIC_SHARE", 0.001):
        first, again, other = (solve(with_options(hard, deterministic=True, seed=seed)) for seed in (1, 1, 2))
    assert first.reproducible
    assert (first.plan.paths, first.bounds) == (again.plan.paths, again.bounds)
    assert first.plan.paths != other.plan.paths


def test_later_trains_are_loaded_when_the_plan_reaches_them():
    # Passenger trains fill the line for three days, far beyond the first excerpt.
    wall = [r.passenger(f"P{t}", "B A", [t, t + 3595]) for t in range(50, 3 * DAY, 3600)]
    timetable = r.timetable(SHUTTLE, r.train("F", "A B", [0, 10]), *wall)
    result = solve(r.request(timetable, r.closure("B", 0, 100), time_limit_s=120))
    assert result.outcome == "optimal"
    assert times(result.plan, "F") == [3 * DAY + 46, 3 * DAY + 56]


def test_a_plan_that_fails_the_check_is_never_published():
    def one_second_early(workspace, solution, *limits):
        solution.time[:] -= 1
        return solution, True

    reports = []
    with (
        patch.object(publisher, "tidy", one_second_early),
        pytest.raises(BrokenPlanError, match="yard_closed"),
    ):
        solve(one_train(), watch=reports.append)
    assert not any(progress.plan for progress in reports)


def test_nothing_is_proven_when_routes_are_left_out():
    segments = [r.segment("A", end, freight_run_s=20) for end in "BCD"]
    timetable = r.timetable(Network([r.yard(id) for id in "ABCD"], segments), r.train("F", "A B", [0, 10]))
    request = r.request(
        timetable, r.closure("B", 0, 100), diversions=(Diversion(yard="C"), Diversion(yard="D"))
    )
    assert solve(request).outcome == "optimal"
    with patch.multiple(route_choices, FEWEST_ROUTES=1, MOST_ROUTES=1):
        result = solve(request)
    assert (result.outcome, result.bounds["interrupted_delay_s"]) == ("feasible", 0)


def test_a_later_tiers_bound_holds_only_for_plans_no_worse_on_the_earlier_ones():
    proven = LowerBounds(3)
    proven.add((5, 10), 70)
    assert proven.bounds((5, 9, 99))[2] == 70
    assert proven.bounds((4, 20, 99))[2] == 0


def test_a_search_that_gave_way_goes_on_with_the_same_prover(hard):
    request = with_options(hard, deterministic=True, time_limit_s=100)
    with (
        # Little work and a distant deadline, so that the machine's speed plays no part.
        patch("app.engine.budget.DETERMINISTIC_SHARE", 0.007),
        patch.object(pipeline._SolveState, "may_need_way_out", True),
        patch.object(ParallelSearch, "run", autospec=True, side_effect=ParallelSearch.run) as run,
        patch.object(Prover, "__init__", autospec=True, side_effect=Prover.__init__) as new_prover,
    ):
        solve(request)
    first, *later = (call.args[0] for call in run.call_args_list)
    assert later.count(first) == 1
    assert [call.args[2] for call in new_prover.call_args_list].count(first.incumbent) == 1
