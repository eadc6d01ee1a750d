"""Reordering on the precedence graph, and the mixing of two plans."""

import pytest

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.heuristic.construction import construct
from app.engine.heuristic.recombination import recombine
from app.engine.heuristic.reordering import Reordering
from app.examples.families import family_request
from app.railway.checker import check
from app.railway.metrics import measure
from app.railway.request import build_problem
from benchmarks.live import OPTIONS
from tests.support import railway as r
from tests.support.solving import ample_budget
from tests.support.tiny import random_request


def prepared(problem):
    compiled = compile_problem(problem)
    root = tighten(Domains.of(compiled.instance), [], new_scratch(compiled.instance), ample_budget())
    return compiled, None if root.trapped is not None else root.workspace(0)


def reordered(problem, work_s, runs=3):
    """Whether a hot run changes the first plan. What it has on the way must give valid plans."""
    compiled, workspace = prepared(problem)
    start = workspace and construct(workspace, ample_budget(), 0)
    if not start:
        return False
    run, changed = Reordering(workspace, start, tier=len(start.cost) - 1, heat=1), False
    for _ in range(runs):
        run.advance(0, work_s)
        found, overdue = run.solution(), run.overdue()
        plans = None if overdue else found, run.passed_best(), recombine(workspace, start, found, overdue)
        for plan in filter(None, plans):
            paths = compiled.paths(plan)
            assert check(problem, paths) == []
            metrics = measure(problem, paths)
            assert tuple(getattr(metrics, tier) for tier in problem.tiers) == plan.cost[: len(problem.tiers)]
        changed |= compiled.paths(found) != compiled.paths(start)
    return changed


@pytest.mark.parametrize("live", [False, True, "real"])
def test_reordering_keeps_every_rule_on_tiny_railways(live):
    assert sum(reordered(build_problem(random_request(seed, live)), 1e-4) for seed in range(150)) >= 10


@pytest.mark.parametrize("family", ["single", "blocks", "junction"])
def test_reordering_keeps_every_rule_with_the_live_options(family):
    request = OPTIONS["all"](family_request(family, 3, size=0.4, objective="total_delay"))
    assert reordered(build_problem(request), 0.02)


def plan_of(compiled, workspace, **paths):
    assert check(compiled.problem, paths) == []
    workspace.load(compiled.solution(paths))
    return workspace.solution()


def test_a_new_meet_ripples_on_to_the_trains_behind():
    # F may leave at 100, but G and H run the other way until 231. If both give way, each loses 11 s.
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [100, 200]), r.train("H", "B A", [201, 231])
    timetable = r.timetable(r.line(r.yard("A"), r.yard("B")), *trains)
    compiled, workspace = prepared(r.problem(timetable, r.closure("B", 0, 110), objective="total_delay"))
    start = plan_of(compiled, workspace, F=r.path("A B", [232, 242]))
    run = Reordering(workspace, start, tier=0, heat=0)
    run.advance(1, 1e-3)
    assert (start.cost, run.solution().cost) == ((232,), (100 + 11 + 11,))


def test_a_run_breaks_windows_on_its_way_and_mends_them():
    problem = build_problem(OPTIONS["all"](family_request("single", 3, size=0.4, objective="total_delay")))
    compiled, workspace = prepared(problem)
    run = Reordering(workspace, construct(workspace, ample_budget(), 0), tier=0, heat=1)
    states = []
    for _ in range(100):
        run.advance(0, 2e-4)
        states.append((bool(run.overdue()), bool(check(problem, compiled.paths(run.solution())))))
    assert set(states[states.index((True, True)) :]) == {(True, True), (False, False)}


def test_no_move_does_so_much_work_that_a_job_would_overrun():
    _, workspace = prepared(build_problem(family_request("junction", 12, objective="total_delay")))
    run = Reordering(workspace, construct(workspace, ample_budget(), 0), tier=0, heat=1)
    assert max(run.advance(0, 1e-3) for _ in range(200)) < 0.01


def two_lines():
    line = r.line(r.yard("A"), r.yard("B"), r.yard("C"))
    trains = r.train("F", "A B", [0, 10]), r.train("G", "A B", [20, 30]), r.train("H", "C B", [0, 10])
    return prepared(r.problem(r.timetable(line, *trains), r.closure("B", 0, 100), objective="total_delay"))


def arriving(compiled, workspace, **times):
    routes = {"F": "A B", "G": "A B", "H": "C B"}
    return plan_of(compiled, workspace, **{it: r.path(routes[it], [t - 10, t]) for it, t in times.items()})


def test_a_worse_plan_gives_its_better_part():
    case = two_lines()
    mixed = recombine(case[1], arriving(*case, F=100, G=120, H=150), arriving(*case, F=300, G=320, H=100))
    assert mixed.cost == arriving(*case, F=100, G=120, H=100).cost


def test_a_better_path_comes_only_with_the_trains_in_its_way():
    case = two_lines()
    plan = arriving(*case, F=100, G=150, H=100)
    assert recombine(case[1], plan, arriving(*case, F=200, G=100, H=100)) is None
    assert recombine(case[1], plan, arriving(*case, F=120, G=100, H=900)).cost == (110 + 70 + 90,)


def test_a_barred_train_keeps_its_path_and_so_do_those_that_need_its_place():
    compiled, workspace = case = two_lines()
    plan, other = arriving(*case, F=150, G=200, H=150), arriving(*case, F=100, G=150, H=100)
    barred = [train for train in range(3) if compiled.train_id(train) == "F"]
    assert recombine(workspace, plan, other).cost == other.cost
    assert recombine(workspace, plan, other, barred).cost == arriving(*case, F=150, G=200, H=100).cost


def test_a_mix_sends_no_more_trains_to_a_yard_than_it_takes():
    line = r.line(r.yard("A"), r.yard("D"), r.yard("B"))
    trains = r.train("F", "A D B", [0, 10, 10, 20]), r.train("G", "A D B", [50, 60, 60, 70])
    options = {"objective": "total_delay", "diversions": [{"yard": "D", "max_trains": 1}]}
    case = prepared(r.problem(r.timetable(line, *trains), r.closure("B", 0, 500), **options))
    late = r.path("A D B", [480, 490, 490, 500])
    plan = plan_of(*case, F=r.path("A D", [0, 10]), G=late)
    assert recombine(case[1], plan, plan_of(*case, F=late, G=r.path("A D", [50, 60]))) is None
