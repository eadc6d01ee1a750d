"""Each kind of order, with its reasons. Second 0 is 06:00, and yard B is closed from then until 07:00."""

from dataclasses import replace
from datetime import datetime

from app.railway.network import Network, SegmentTrack
from app.railway.options import Diversion
from app.railway.wording import Wording
from tests.support.plans import codes, described, messages
from tests.support.railway import (
    ZONE,
    at,
    blockage,
    closure,
    in_force,
    line,
    passenger,
    path,
    position,
    problem,
    segment,
    station,
    timetable,
    train,
    yard,
)

LINE = line(yard("A"), station("S", name="Taavetti"), yard("B"), headway_s=60)
CLOSED = closure("B", 0, 3600)
F1 = train("F1", "A S B", [-300, 300, 300, 900])
HELD = path("A S B", [-300, 300, 3000, 3600], "1 2 1")


def test_a_hold_on_a_siding_and_the_new_arrival():
    plan = described(problem(timetable(LINE, F1), CLOSED), F1=HELD)
    assert messages(plan.orders) == [
        "Hold F1 at Taavetti on track 2 from 06:05 until 06:50.",
        "Expect F1 at B at 07:00, 45 min late.",
    ]
    hold = plan.orders[0]
    assert (hold.code, hold.location, hold.track, hold.planned_track) == ("hold", "S", "2", "1")
    assert (hold.start, hold.end, hold.wait_s) == (at(300), at(3000), 2700)
    assert messages(hold.reasons) == ["B is closed until 07:00."]
    assert messages(plan.sidings) == ["F1 takes track 2 at Taavetti from 06:05 until 06:50."]
    assert plan.changes is None


def test_a_queue_names_the_arrival_gap():
    second = train("F2", "A S B", [600, 1200, 1200, 1800])
    posed = problem(timetable(LINE, F1, second), closure("B", 0, 3600, arrival_gap_s=900))
    hold = described(posed, F1=HELD, F2=path("A S B", [3300, 3900, 3900, 4500])).orders[1]
    assert hold.message == "Hold F2 at its origin, A, from 06:10 until 06:55."
    assert messages(hold.reasons) == [
        "B is closed until 07:00.",
        "B takes one train every 15 min, and F1 arrives at 07:00.",
    ]


def test_a_hold_names_the_train_that_ends_it():
    express = passenger("IC 4", "A S B", [2700, 3000, 3000, 3300])
    posed = problem(timetable(LINE, F1, express), CLOSED)
    hold = described(posed, F1=path("A S B", [-300, 300, 3360, 3960], "1 2 1")).orders[0]
    assert codes(hold.reasons) == ["closure", "train"]
    assert hold.reasons[1].message == "IC 4 has track 1 between Taavetti and B from 06:50 until 06:55."


def test_a_blockage_comes_before_the_train_that_follows_it():
    express = passenger("IC 4", "A S B", [2700, 3000, 3000, 3300])
    posed = problem(timetable(LINE, F1, express), blockages=(blockage(0, 2900, segment="S-B"),))
    hold = described(posed, F1=path("A S B", [-300, 300, 3360, 3960], "1 2 1")).orders[0]
    assert codes(hold.reasons) == ["blockage", "train"]


def test_a_wait_on_the_line_is_an_order_and_adds_up_to_the_metric():
    plan = described(problem(timetable(LINE, F1), CLOSED), F1=path("A S B", [-300, 300, 300, 3600]))
    assert plan.orders[0].message == (
        "Let F1 wait 45 min on the open line between Taavetti and B on track 1, "
        "and keep it out of B until 07:00."
    )
    assert (plan.orders[0].segment, plan.orders[0].wait_s) == ("S-B", plan.metrics.line_wait_s)


def test_braking_and_starting_are_no_wait_on_the_line():
    heavy = replace(F1, brake_s=60, start_s=120)
    plan = described(
        problem(timetable(LINE, heavy), CLOSED), F1=path("A S B", [-300, 360, 2880, 3600], "1 2 1")
    )
    assert codes(plan.orders) == ["hold", "new_arrival"]


def test_a_displaced_train_is_told_who_has_its_track():
    other = train("F2", "A S A", [600, 1200, 1200, 1800], "1 2 1")
    plan = described(
        problem(timetable(LINE, F1, other), CLOSED), F1=HELD, F2=path("A S A", [600, 1200, 1200, 1800])
    )
    order = plan.orders[1]
    assert order.message == "Send F2 over track 1 at Taavetti at 06:20, in place of track 2."
    assert order.reasons[0].trains == ("F1",)


def test_a_run_of_track_changes_is_one_order():
    both = (SegmentTrack(id="1"), SegmentTrack(id="2"))
    network = line(yard("A"), *(station(name) for name in "STU"), yard("B"), tracks=both)
    times = [60, 120, 120, 180, 180, 240, 240, 300]
    blocked = (blockage(0, 600, segment="S-T", tracks=["1"]),)
    posed = problem(timetable(network, train("F1", "A S T U B", times)), blockages=blocked)
    [order] = described(posed, F1=path("A S T U B", times, "1 2 2 2 2 2 1")).orders
    assert order.message == (
        "From 06:02, send F1 over track 2 at every station from S to U, then line track 2 from S to U."
    )
    assert [it.location or it.segment for it in order.tracks] == ["S", "S-T", "T", "T-U", "U"]
    assert messages(order.reasons) == ["Track 1 between S and T is blocked from 06:00 until 06:10."]


def test_running_ahead_names_what_it_keeps_clear_of():
    slow = train("F1", "A S B", [60, 660, 660, 1260], minimums=[300, 0, 600])
    posed = problem(timetable(LINE, slow), CLOSED, blockages=(blockage(400, 9000, segment="A-S"),))
    order = described(posed, F1=path("A S B", [60, 360, 3000, 3600], "1 2 1")).orders[0]
    assert order.message == "Run F1 up to 5 min ahead of plan from A, to reach Taavetti at 06:06."
    assert codes(order.reasons) == ["blockage"]


def test_a_late_train_that_stands_less_than_planned_still_needs_its_hold():
    stopping = train("F1", "A S B", [60, 660, 1860, 2460], "1 2 1", minimums=[600, 0, 600])
    plan = described(
        problem(timetable(LINE, stopping), CLOSED), F1=path("A S B", [1800, 2400, 3000, 3600], "1 2 1")
    )
    assert codes(plan.orders) == ["hold_at_origin", "hold", "new_arrival"]


def forked():
    segments = [
        *LINE.segments.values(),
        segment("S", "X", freight_run_s=300),
        segment("X", "B", freight_run_s=600),
    ]
    return Network([*LINE.locations.values(), yard("X")], segments)


def test_a_diversion():
    posed = problem(timetable(forked(), F1), CLOSED, diversions=(Diversion(yard="X", penalty_s=900),))
    plan = described(posed, F1=path("A S X", [-300, 300, 300, 600]))
    assert messages(plan.orders) == [
        "Divert F1 from Taavetti at 06:05 to X, in place of B.",
        "Expect F1 at X at 06:10, in place of B.",
    ]
    assert codes(plan.orders[0].reasons) == ["closure"]


def test_another_route_around_a_blockage():
    posed = problem(timetable(forked(), F1), reroute=True, blockages=(blockage(0, 9000, segment="S-B"),))
    plan = described(posed, F1=path("A S X B", [-300, 300, 300, 600, 600, 1200]))
    assert plan.orders[0].message == "Reroute F1 from Taavetti at 06:05 to B by way of X."
    assert (plan.orders[0].route, codes(plan.orders[0].reasons)) == (("S", "X", "B"), ["blockage"])


def test_an_admitted_train_needs_an_order_though_it_runs_as_planned():
    plan = described(problem(timetable(LINE, F1), CLOSED, admit=("F1",)))
    assert (plan.trains, messages(plan.orders)) == ((), ["Take F1 into B at 06:15, although it is closed."])


def test_a_closure_of_departures():
    posed = problem(
        timetable(LINE, train("F1", "A S B", [60, 660, 660, 1260])),
        closure("A", 0, 600, affects="departures"),
    )
    hold = described(posed, F1=path("A S B", [600, 1200, 1200, 1800])).orders[0]
    assert messages(hold.reasons) == ["A is closed to departures until 06:10."]


def test_a_reported_delay_is_no_order_to_wait():
    posed = problem(timetable(LINE, F1), closure("A", 0, 600), positions=(position("F1", "A", departure=0),))
    [order] = described(posed, F1=path("A S B", [0, 600, 600, 1200])).orders
    assert (order.code, messages(order.reasons)) == ("new_arrival", ["It is already running 5 min late."])


def test_a_wait_that_nothing_forces_says_so():
    idle = train("F1", "A S B", [60, 660, 660, 1260])
    hold = described(
        problem(timetable(LINE, idle), closure("A", 0, 9)), F1=path("A S B", [120, 720, 720, 1320])
    ).orders[0]
    assert codes(hold.reasons) == ["no_single_cause"]


def replanned(end, new):
    return described(
        problem(timetable(LINE, F1), closure("B", 0, end), now=1200, in_force=in_force(0, F1=HELD)), F1=new
    )


def test_time_passing_changes_no_order():
    plan = replanned(3600, HELD)
    assert plan.orders[0].message == "Hold F1 at Taavetti on track 2, where it stands, until 06:50."
    assert (plan.orders[0].start, plan.sidings[0].start, plan.changes) == (at(1200), at(300), ())


def test_a_hold_that_outlives_its_closure_names_the_plan_in_force():
    assert codes(replanned(1260, HELD).orders[0].reasons) == ["plan_in_force"]


def test_an_extended_closure_changes_the_hold():
    change = replanned(7200, path("A S B", [-300, 300, 6600, 7200], "1 2 1")).changes[0]
    assert (change.code, change.order, change.end, change.previous.end) == ("changed", 0, at(6600), at(3000))


def test_an_early_reopening_withdraws_the_hold():
    plan = replanned(1260, path("A S B", [-300, 300, 1200, 1800], "1 2 1"))
    assert codes(plan.changes) == ["added", "withdrawn", "changed"]
    assert plan.orders[plan.changes[0].order].code == "release"
    assert plan.changes[1].order is None


def test_a_time_names_its_day_and_is_unambiguous_when_the_clocks_go_back():
    evening = int(datetime(2027, 10, 30, 23, tzinfo=ZONE).timestamp())
    words = Wording(timetable(LINE), evening)
    assert words.period(evening, evening + 7200) == "from 23:00 until 01:00 on 31 October"
    assert (
        words.period(evening + 12600, evening + 16200) == "on 31 October from 02:30 (CEST) until 02:30 (CET)"
    )
