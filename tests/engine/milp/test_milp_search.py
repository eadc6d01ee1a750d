"""Stopping, limits, refusals and options."""

import time
from dataclasses import replace
from itertools import count

import pytest

from app.engine.milp import backend, search
from app.engine.milp.export import whole_size
from app.engine.milp.model import whole_windows
from app.engine.milp.size import estimated_rows
from app.examples.paper import case1, case3
from app.railway.errors import InputError
from app.railway.options import TIERS, Diversion
from app.railway.request import Request, build_problem
from tests.support.milp import Run


def posed(case, **options):
    return build_problem(Request(case.timetable, (case.closure,), case.options.model_copy(update=options)))


def hard(**options):
    """Far from proven within any test's time: a long queue of trains, and no recovery."""
    case = case1(stations=2, passenger_trains=40, freight_trains=18)
    closure = case.closure.model_copy(update={"end": case.closure.end.replace(hour=11), "arrival_gap_s": 420})
    unlimited = {"recovery_s": None, "arrival_window_s": None, "objective": "total_delay"}
    return posed(replace(case, closure=closure), **unlimited | options)


@pytest.fixture
def solves(monkeypatch):
    """The parameters of each solve, and its last report."""
    seen, real = [], backend._solve

    def recorded(program, columns, parameters, *rest):
        seen.append((parameters, report := real(program, columns, parameters, *rest)))
        return report

    monkeypatch.setattr(backend, "_solve", recorded)
    return seen


def test_plans_improve_and_bounds_rise_to_the_optimum():
    run = Run(posed(case1(), objective="transport_time")).solve()
    costs = [run.tiers_of(plan) for plan in run.plans]
    assert run.answer.status == "optimal"
    assert costs == sorted(set(costs), reverse=True)
    assert tuple(dict(run.bounds).values()) == run.tiers
    assert min(run.answer.size.variables, run.answer.size.constraints) > 0


def test_a_deadline_that_has_passed_builds_nothing():
    answer = Run(posed(case1())).solve(seconds=0).answer
    assert (answer.status, answer.size.constraints) == ("unknown", 0)


def test_a_stop_is_heard_while_the_model_is_built(monkeypatch, solves):
    asked, real = [], search.build

    def build(*arguments):
        asked.append(count())
        return real(*arguments)

    monkeypatch.setattr(search, "build", build)
    # Building asks once for each of its dozen rules, so the thirtieth question comes from within one.
    answer = Run(posed(case3())).solve(stopped=lambda: bool(asked) and next(asked[0]) >= 30).answer
    assert (answer.status, answer.size.constraints, solves) == ("unknown", 0, [])


def test_a_stop_ends_the_search_and_keeps_the_best_plan():
    run = Run(hard())
    assert run.solve(stopped=lambda: bool(run.plans)).answer.status == "feasible"
    assert dict(run.bounds)["total_delay_s"] < run.tiers[0]


def test_the_deadline_ends_the_search_no_earlier_than_it_must():
    started = time.monotonic()
    assert Run(hard()).solve(seconds=1).answer.status in ("feasible", "unknown")
    assert time.monotonic() - started >= 1


def test_a_gap_ends_the_search_once_the_bound_is_near():
    run = Run(hard(gap=0.9)).solve()
    assert run.answer.status == "feasible"
    assert run.tiers[0] <= 1.9 * dict(run.bounds)["total_delay_s"]


def test_a_deterministic_search_ends_by_its_work_with_the_same_plans(solves):
    first, second = (Run(hard(deterministic=True, time_limit_s=1, seed=7)).solve() for _ in range(2))
    assert (first.answer.status, first.answer) == ("feasible", second.answer)
    assert {(parameters.threads, parameters.random_seed) for parameters, _ in solves} == {(1, 7)}


def test_threads_reach_the_solver(solves):
    Run(posed(case1(), threads=3)).solve()
    assert {parameters.threads for parameters, _ in solves} == {3}


def test_infeasible_is_confirmed_without_presolve(solves):
    assert Run(posed(case1(), arrival_window_s=0, recovery_s=0)).solve().answer.status == "infeasible"
    parameters, report = solves[-1]
    assert report.infeasible and parameters.presolve.name == "OFF"


def test_a_presolve_that_cries_infeasible_changes_no_answer(monkeypatch):
    problem, real = posed(case1(), objective="transport_time"), backend._solve
    expected = Run(problem).solve().tiers

    def faulty(program, columns, parameters, *rest):
        return (
            real(program, columns, parameters, *rest)
            if parameters.presolve
            else backend.SolverReport(infeasible=True)
        )

    monkeypatch.setattr(backend, "_solve", faulty)
    run = Run(problem).solve()
    assert (run.answer.status, run.tiers) == ("optimal", expected)


def test_options_that_it_lacks_are_refused_by_name():
    with pytest.raises(InputError, match="`auto`") as refusal:
        Run(posed(case1(), reroute=True, diversions=(Diversion(yard="A"),))).solve()
    assert [fault.field for fault in refusal.value.faults] == ["diversions", "reroute"]


def test_a_model_too_large_for_the_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setenv("YARDHOLD_SOLVER_MEMORY_MB", "500")
    assert Run(posed(case1())).solve().answer.status == "optimal"
    monkeypatch.setattr(search, "build", lambda *_: pytest.fail("it was built"))
    with pytest.raises(InputError, match=r"limit is 500 MB\. Use the engine `auto`") as refusal:
        Run(posed(case3())).solve()
    assert refusal.value.faults[0].code == "model_too_large"


def test_the_estimate_of_the_size_errs_upward_but_not_far():
    problem = hard()
    rows = whole_size(problem).constraints
    assert rows <= estimated_rows(problem, whole_windows(problem), lambda: None) <= 2 * rows


def test_a_tier_that_the_model_does_not_know_fails_before_any_bound_is_claimed(monkeypatch):
    monkeypatch.setitem(TIERS, "deviation", ("energy_kwh",))
    run = Run(posed(case1(), objective="deviation"))
    with pytest.raises(AssertionError, match="energy_kwh"):
        run.solve()
    assert (run.plans, run.bounds) == ([], [])
