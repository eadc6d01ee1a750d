import math
from dataclasses import replace

from hypothesis import assume, given

from app.engine import solve
from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.postprocess.simplify import tidy
from app.railway.checker import check
from tests.support import railway as r
from tests.support.solving import ample_budget, seeded, tier_values, times, with_options
from tests.support.tiny import requests

LINE = r.line(r.yard("A"), r.station("S"), r.station("T"), r.yard("B"))
ROUTE, ON_TIME = "A S T B", [0, 10, 10, 20, 20, 30]


def tidied(problem, hurry_at=math.inf, **paths):
    assert check(problem, paths) == []
    compiled = compile_problem(problem)
    alone = tighten(Domains.of(compiled.instance), [], new_scratch(compiled.instance), ample_budget())
    return compiled.paths(tidy(alone.workspace(0), compiled.solution(paths), hurry_at, math.inf)[0])


@seeded(60)
@given(requests())
def test_a_train_that_could_run_as_planned_does(request):
    plan = solve(with_options(request, time_limit_s=120)).plan
    assume(plan and plan.paths)
    for train in plan.paths:
        assert check(plan.problem, {other: path for other, path in plan.paths.items() if other != train})


def test_one_wait_on_a_siding_replaces_several_and_the_open_line():
    problem = r.problem(r.timetable(LINE, r.train("F", ROUTE, ON_TIME)), r.closure("B", 5, 100))
    untidy = r.path(ROUTE, [0, 20, 40, 60, 70, 100], "1 2 1 2 1")
    assert tidied(problem, F=untidy) == {"F": r.path(ROUTE, [0, 10, 10, 20, 90, 100], "1 1 1 2 1")}


def test_a_train_that_has_not_left_waits_at_its_origin():
    problem = r.problem(r.timetable(LINE, r.train("F", ROUTE, ON_TIME)), r.closure("B", 0, 100))
    untidy = r.path(ROUTE, [5, 15, 40, 50, 90, 100], "1 2 1 2 1")
    assert tidied(problem, F=untidy) == {"F": r.path(ROUTE, [70, 80, 80, 90, 90, 100])}


def test_two_trains_that_swapped_tracks_for_nothing_swap_back():
    one = r.train("F", "A S T", [0, 10, 40, 50])
    other = r.train("G", "A S T", [15, 25, 60, 70], "1 2 1")
    problem = r.problem(r.timetable(LINE, one, other), r.closure("B", 0, 100))
    swapped = {"F": r.path("A S T", [0, 10, 40, 50], "1 2 1"), "G": r.path("A S T", [15, 25, 60, 70])}
    assert tidied(problem, **swapped) == {}


def test_replanning_keeps_the_siding_in_force():
    # Left to itself the train would wait at T, nearer the yard.
    in_force = r.in_force(5, F=r.path(ROUTE, [0, 10, 80, 90, 90, 100], "1 2 1 1 1"))
    request = r.request(r.timetable(LINE, r.train("F", ROUTE, ON_TIME)), r.closure("B", 5, 130), now=6)
    fresh, replanned = solve(request).plan, solve(replace(request, in_force=in_force)).plan
    assert times(fresh, "F") == [0, 10, 10, 20, 120, 130]
    assert times(replanned, "F") == [0, 10, 110, 120, 120, 130]
    assert tier_values(fresh) == tier_values(replanned)


def test_trains_move_up_when_the_yard_reopens_early():
    in_force = r.in_force(5, F=r.path(ROUTE, [0, 10, 80, 90, 90, 100], "1 2 1 1 1"))
    timetable = r.timetable(LINE, r.train("F", ROUTE, ON_TIME))
    plan = solve(r.request(timetable, r.closure("B", 5, 50), now=50, in_force=in_force)).plan
    assert times(plan, "F") == [0, 10, 50, 60, 60, 70]


def test_two_late_trains_on_each_others_tracks_swap_back():
    wide = r.line(r.yard("A"), r.station("S", r.siding("1"), r.siding("2")), r.yard("B"))
    trains = r.train("F", "A S B", [10, 20, 20, 30]), r.train("G", "A S B", [25, 35, 35, 45], "1 2 1")
    problem = r.problem(r.timetable(wide, *trains), r.closure("B", 26, 100), now=0)
    swapped = {"F": r.path("A S B", [10, 20, 90, 100], "1 2 1"), "G": r.path("A S B", [25, 35, 101, 111])}
    assert [path.tracks[1] for path in tidied(problem, **swapped).values()] == ["1", "2"]


def test_another_train_gives_up_its_siding_to_clear_the_open_line():
    # G is planned to stand on the only siding, and can stand on the main track for as long.
    line = r.line(r.yard("A"), r.station("S"), r.yard("T"), tracks=r.DOUBLE)
    trains = r.train("F", "A S T", [0, 10, 10, 20]), r.train("G", "T S A", [30, 40, 1000, 1010], "2 2 2")
    problem = r.problem(r.timetable(line, *trains), r.closure("T", 5, 4000))
    assert tidied(problem, F=r.path("A S T", [0, 10, 10, 4000])) == {
        "F": r.path("A S T", [0, 10, 3990, 4000], "1 2 1"),
        "G": r.path("T S A", [30, 40, 1000, 1010], "2 1 2"),
    }


def test_in_a_hurry_a_train_is_still_put_back_on_its_orders_or_else_its_plan():
    ordered, late = r.path("A S T", [70, 80, 80, 90]), r.path("A S T", [90, 100, 100, 110])
    timetable = r.timetable(LINE, r.train("G", "A S T", [20, 30, 30, 40]))
    problem = r.problem(timetable, r.closure("B", 0, 100), now=6, in_force=r.in_force(5, G=ordered))
    assert tidied(problem, hurry_at=0, G=late) == {"G": ordered}
    # Going back to its orders would now cost more.
    assert tidied(problem, hurry_at=0, G=r.path("A S T", [30, 40, 40, 50])) == {}


def test_a_waiting_train_changes_sidings_so_that_another_needs_no_order():
    line = r.line(r.yard("A"), r.station("S", r.siding("1"), r.siding("2")), r.yard("B"), tracks=r.DOUBLE)
    trains = r.train("F", "A S B", [0, 10, 10, 20]), r.train("G", "B S A", [0, 40, 40, 50], "2 1 2")
    problem = r.problem(r.timetable(line, *trains), r.closure("B", 5, 100))
    untidy = {"F": r.path("A S B", [0, 10, 90, 100]), "G": r.path("B S A", [0, 40, 40, 50], "2 2 2")}
    assert tidied(problem, **untidy) == {"F": r.path("A S B", [0, 10, 90, 100], "1 2 1")}
