from dataclasses import replace

from app.railway.network import Network
from tests.support.plans import codes, described
from tests.support.railway import (
    ORIGIN,
    blockage,
    closure,
    line,
    passenger,
    path,
    position,
    problem,
    segment,
    siding,
    station,
    timetable,
    track,
    train,
    yard,
)

LINE = line(yard("A"), station("S", track("1"), siding("2", length_m=750)), yard("B"))
CLOSED = closure("B", 0, 3600)
F1 = train("F1", "A S B", [-300, 300, 300, 900], length_m=600)
HELD = path("A S B", [-300, 300, 3000, 3600], "1 2 1")


def day(*trains, network=LINE):
    return replace(timetable(network, *trains), valid_until=ORIGIN + 86400)


def test_a_plan_that_leans_on_nothing_has_no_warning():
    assert described(problem(day(F1), CLOSED), F1=HELD).warnings == ()


def test_a_train_of_unknown_length_on_a_track_of_known_length():
    [warning] = described(problem(day(replace(F1, length_m=None)), CLOSED), F1=HELD).warnings
    assert (warning.code, warning.location, warning.track) == ("unknown_length", "S", "2")


def test_a_hold_at_an_origin_that_is_a_station():
    plan = described(problem(day(train("F1", "S B", [60, 660])), CLOSED), F1=path("S B", [3000, 3600]))
    assert codes(plan.warnings) == ["held_at_station_origin"]


def test_running_past_the_end_of_the_timetable():
    [warning] = described(problem(timetable(LINE, F1), CLOSED), F1=HELD).warnings
    assert (warning.code, warning.trains) == ("past_valid_until", ("F1",))


def test_an_arrival_before_now_is_assumed_unless_it_is_reported():
    assert "arrival_assumed" in codes(described(problem(day(F1), CLOSED, now=1000)).warnings)
    reported = problem(day(F1), CLOSED, now=1000, positions=(position("F1", "B", arrival=900),))
    assert "arrival_assumed" not in codes(described(reported).warnings)


def test_a_call_at_the_closed_yard_but_not_a_pass():
    trains = train("calls", "A S B", [0, 60, 120, 180]), train("passes", "A S B", [600, 660, 660, 720])
    empty, call = described(problem(day(*trains), closure("S", 0, 3600))).warnings
    assert (call.code, call.trains) == ("call_at_closed_yard", ("calls",))
    assert empty.message.startswith("The closure interrupts no train, so the plan is empty")


def test_a_late_passenger_train_clashes_with_another():
    trains = passenger("P1", "A S B", [-600, -300, -300, 0]), passenger("P2", "A S B", [60, 360, 360, 660])
    posed = problem(day(*trains), CLOSED, positions=(position("P1", "A", departure=0),))
    plan = described(posed, P1=posed.forecast["P1"])
    assert (plan.warnings[0].code, plan.warnings[0].trains) == ("passenger_clash", ("P1", "P2"))
    assert codes(plan.warnings).count("passenger_clash") == 1
    assert plan.orders == ()


def test_a_train_already_on_a_blocked_track():
    plan = described(problem(day(F1), blockages=(blockage(0, 600, segment="A-S"),)))
    assert (plan.warnings[0].code, plan.warnings[0].segment) == ("on_blocked_track", "A-S")


def test_a_stop_that_another_route_leaves_out():
    network = Network(
        [*LINE.locations.values()], [*LINE.segments.values(), segment("A", "B", freight_run_s=900)]
    )
    posed = problem(
        day(train("F1", "A S B", [60, 360, 660, 960]), network=network), closure("A", 0, 9), reroute=True
    )
    plan = described(posed, F1=path("A B", [60, 960]))
    assert plan.orders[0].message == "Reroute F1 from A at 06:01 to B directly."
    assert (plan.warnings[-1].code, plan.warnings[-1].location) == ("stops_skipped", "S")
