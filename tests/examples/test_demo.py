from app.engine import solve, warm_up
from app.examples.demo import demo_closure, demo_timetable, trapping_closure
from app.railway.conflicts import conflicts
from app.railway.options import JobOptions
from app.railway.plan_document import describe_plan
from app.railway.request import Request
from app.railway.timetable_json.parse import read_timetable


def solved(closure):
    warm_up(milp=False)
    return solve(Request(read_timetable(demo_timetable()).timetable, (closure,), JobOptions(time_limit_s=60)))


def test_the_demo_has_no_conflicts_and_needs_nothing_filled_in():
    reading = read_timetable(demo_timetable())
    assert (list(reading.warnings), conflicts(reading.timetable)) == ([], [])


def test_its_closure_holds_trains_of_both_lines_on_sidings_and_at_their_origins():
    plan = describe_plan(solved(demo_closure()).plan)
    assert {train.calls[0].location for train in plan.trains} == {"WHY", "NFY"}
    assert {"hold", "hold_at_origin"} <= {order.code for order in plan.orders}
    assert plan.warnings == ()


def test_its_other_closure_traps_one_train():
    result = solved(trapping_closure())
    assert (result.outcome, result.diagnosis.remedy.admit) == ("infeasible", ("F4103",))
