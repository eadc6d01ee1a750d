from itertools import combinations

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from app.engine import solve
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support import railway as r
from tests.support.exhaustive import best
from tests.support.solving import seeded, with_options
from tests.support.tiny import requests

LINE = r.line(r.yard("A"), r.station("S", name="Sandby"), r.yard("B", name="Berga"))


def has_plan(request, **options):
    return best(build_problem(with_options(request, objective="feasible", **options))) is not None


def admissions(request, size):
    freight = [
        t.id
        for t in request.source.trains.values()
        if t.kind == "freight" and t.id not in request.options.admit
    ]
    return [(*request.options.admit, *more) for more in combinations(freight, size)]


def check_remedy(request):
    result = solve(with_options(request, time_limit_s=120))
    remedy, asked = result.diagnosis.remedy, request.options
    loosest = {"retrack_passenger": True, "recovery_s": None, "arrival_window_s": None}
    size = len(remedy.admit) - len(asked.admit) if remedy else len(request.source.trains) + 1
    assert not any(
        has_plan(request, admit=admit, **loosest) for n in range(size) for admit in admissions(request, n)
    )
    if remedy is None:
        return
    assert check(build_problem(with_options(request, **dict(remedy))), result.fallback.paths) == []
    for field in loosest:
        value = getattr(remedy, field)
        if value != getattr(asked, field):
            less = {**loosest, field: False if value is True else value - 1}
            assert not any(has_plan(request, admit=admit, **less) for admit in admissions(request, size))
        loosest[field] = value


@pytest.mark.parametrize("live", [False, True])
@seeded(40)
@given(data=st.data())
def test_the_remedy_gives_a_plan_and_nothing_smaller_does(live, data):
    request = data.draw(requests(live))
    assume(best(build_problem(request)) is None)
    check_remedy(request)


def test_a_train_past_its_last_siding_is_named_with_the_train_that_traps_it():
    trains = r.train("F", "A S B", [0, 60, 60, 300]), r.passenger("IC 4", "B S A", [600, 700, 700, 800])
    result = solve(r.request(r.timetable(LINE, *trains), r.closure("B", 120, 3600)))
    assert (result.outcome, result.plan, result.diagnosis.trains) == ("infeasible", None, ("F",))
    trapped = result.diagnosis.reasons[0]
    assert (trapped.code, trapped.trains, trapped.segment) == ("trapped", ("F", "IC 4"), "S-B")
    assert trapped.message == (
        "F is between Sandby and Berga and has passed Sandby, its last siding; "
        "the line between Sandby and Berga is needed by IC 4 at 06:10."
    )
    assert {"yard_closed", "remedy"} <= {reason.code for reason in result.diagnosis.reasons}
    assert result.diagnosis.remedy.admit == ("F",)
    assert result.fallback.paths == {}


def test_a_window_that_is_too_short_is_raised_just_enough():
    trains = r.train("F", "A S B", [0, 5, 5, 10]), r.train("G", "A S B", [20, 25, 25, 30])
    request = r.request(
        r.timetable(LINE, *trains), r.closure("B", 0, 100, arrival_gap_s=45), arrival_window_s=10
    )
    diagnosis = solve(request).diagnosis
    assert (diagnosis.remedy.admit, diagnosis.remedy.arrival_window_s) == ((), 45)
    assert {"arrival_gap", "arrival_window"} <= {reason.code for reason in diagnosis.reasons}


def test_where_no_remedy_exists_the_diagnosis_says_so():
    timetable = r.timetable(LINE, r.passenger("P", "A S B", [10, 20, 20, 30]))
    request = r.request(timetable, blockages=(r.blockage(0, 60, segment="S-B"),))
    result = solve(request)
    assert (result.diagnosis.trains, result.diagnosis.remedy, result.fallback) == (("P",), None, None)
    assert [reason.code for reason in result.diagnosis.reasons] == [
        "trapped",
        "blockage",
        "passenger_fixed",
        "no_remedy",
    ]
    assert solve(with_options(request, max_passenger_delay_s=60)).plan
