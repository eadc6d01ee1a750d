from app.railway.comparison import Reopening, compare_plans
from tests.support.plans import codes, described, messages
from tests.support.railway import (
    at,
    closure,
    line,
    path,
    problem,
    siding,
    station,
    timetable,
    track,
    train,
    yard,
)

TIMETABLE = timetable(
    line(yard("A"), station("S", track("1"), siding("2"), siding("3")), yard("B")),
    train("F1", "A S B", [-300, 300, 300, 900]),
)


def reopening(end, track="2"):
    held = path("A S B", [-300, 300, end - 600, end], f"1 {track} 1")
    return Reopening(at(end), "optimal", described(problem(TIMETABLE, closure("B", 0, end)), F1=held))


def test_a_hold_that_differs_only_in_its_end_is_safe_until_the_earliest():
    compared = compare_plans([reopening(7200), reopening(3600)], TIMETABLE)
    [hold] = compared.safe_orders
    assert (hold.message, hold.open_ended) == (
        "Hold F1 at S on track 2 from 06:05 until at least 06:50.",
        True,
    )
    assert messages(hold.reasons) == ["B is closed until at least 07:00."]
    assert compared.decide_by == at(3000)
    assert [cost.metrics.total_delay_s for cost in compared.reopenings] == [2700, 6300]


def test_equal_plans_leave_nothing_to_decide():
    compared = compare_plans([reopening(3600), reopening(3600)], TIMETABLE)
    assert (codes(compared.safe_orders), compared.decide_by) == (["hold", "new_arrival"], None)
    assert compared.reopenings[0].further_orders == ()


def test_an_equal_order_after_a_differing_one_is_not_safe():
    compared = compare_plans([reopening(3600), reopening(3600, track="3")], TIMETABLE)
    assert (compared.safe_orders, compared.decide_by) == ((), at(300))


def test_an_order_that_one_plan_does_without_is_not_safe():
    in_time = Reopening(at(600), "optimal", described(problem(TIMETABLE, closure("B", 0, 600))))
    compared = compare_plans([in_time, reopening(3600)], TIMETABLE)
    assert (compared.safe_orders, compared.decide_by) == ((), at(300))


def test_nothing_is_safe_while_one_time_has_no_plan():
    compared = compare_plans([reopening(3600), Reopening(at(7200), "infeasible", None)], TIMETABLE)
    assert (compared.safe_orders, codes(compared.warnings)) == ((), ["no_plan"])
    assert [cost.metrics is None for cost in compared.reopenings] == [False, True]
