"""The ways out. tests/engine/test_exhaustive.py holds them to exhaustive search."""

from unittest.mock import patch

from app.engine import solve
from app.engine.alternatives import fewest, search
from app.engine.parallel import ParallelSearch
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.ways_out import sent_back

NETWORK = r.line(r.yard("A"), r.station("S"), r.yard("B", name="Tampere"), r.yard("C"), freight_run_s=600)
# It is past the last siding when the yard closes.
TRAPPED = r.train("364", "A S B", [-900, -300, -300, 300])
CLOSED = r.closure("B", 0, 7200)


def ways(*trains, **options):
    request = r.request(r.timetable(NETWORK, TRAPPED, *trains), CLOSED, threads=1, **options)
    result = solve(request)
    for way in result.alternatives:
        assert solve(sent_back(request, way.alternative)).plan is not None
    return result.outcome, {way.alternative.code: way.alternative for way in result.alternatives}


def test_each_way_that_works_by_itself_is_offered_with_its_cost():
    outcome, found = ways(r.train("G", "B S A", [3600, 4200, 4200, 4800]), max_line_wait_s=600)
    assert outcome == "infeasible"
    assert [it.message for it in found.values()] == [
        "Take 364 into Tampere although it is closed. Then no other train is delayed.",
        "Divert 364 to C, which it reaches at 06:15. Then no other train is delayed.",
        "Let 364 stand on the open line between S and Tampere for 1 h 55 min. Then G is delayed by 1 h.",
    ]
    assert found["admit"].options == {"admit": ["364"]}
    assert [it.code for it in found["wait_on_line"].warnings] == ["line_blocked"]


def test_a_plan_that_blocks_the_line_comes_with_the_ways_to_keep_it_clear():
    outcome, found = ways()
    assert (outcome, list(found)) == ("optimal", ["admit", "divert"])
    assert found["admit"].options == {"admit": ["364"], "max_line_wait_s": 600}


def test_a_plan_that_somebody_waits_for_is_not_kept_back_by_the_ways_to_clear_the_line():
    assert list(ways(improve_s=5)[1]) == ["admit", "divert"]
    with patch.multiple(search, LEAST_CLEARING_S=0, CLEARING_FACTOR=0):
        assert list(ways(improve_s=5)[1]) == ["manual"]


def test_small_passenger_delays_are_not_tried_where_the_largest_does_not_help():
    request = r.request(
        r.timetable(NETWORK, TRAPPED, r.passenger("P", "A S", [600, 1200])), CLOSED, max_line_wait_s=600
    )
    with patch.object(fewest, "attempt", wraps=fewest.attempt) as attempt:
        solve(request)
    tried = {call.args[0].problem.options.max_passenger_delay_s for call in attempt.call_args_list}
    assert tried - {None, 0} == {4 * 3600}


def test_passenger_trains_are_delayed_no_more_than_needed():
    _, found = ways(r.passenger("P", "B S A", [7000, 7600, 7600, 8200]))
    assert found["passenger"].options["max_passenger_delay_s"] == 240
    assert found["passenger"].trains == ("P",)


def test_where_no_way_works_by_itself_a_mixture_does():
    blocked = r.blockage(0, 900, segment="A-S")
    _, found = ways(r.passenger("P", "A S", [600, 1200]), blockages=[blocked], max_line_wait_s=0)
    assert list(found) == ["mixture"]
    assert set(found["mixture"].trains) == {"364", "P"}


def test_a_job_that_finds_nothing_in_its_time_still_has_a_checked_way_out():
    request = r.request(r.timetable(NETWORK, TRAPPED), CLOSED, engine="auto", time_limit_s=5)
    with patch.object(ParallelSearch, "run"):
        result = solve(request)
    (way,) = result.alternatives
    assert (result.outcome, way.alternative.code, way.alternative.trains) == ("unknown", "manual", ("364",))
    assert check(build_problem(sent_back(request, way.alternative)), way.plan.all_paths) == []
