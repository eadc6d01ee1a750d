"""Tiny railways whose optimum can be worked out in a comment."""

import pytest

from app.railway.document import YEAR_S
from tests.support import railway
from tests.support.milp import Run
from tests.support.railway import closure, line, passenger, problem, station, timetable, track, train, yard

A, B = yard("A"), yard("B")


def tiers(*arguments, **options):
    run = Run(problem(*arguments, **options)).solve()
    assert run.answer.status == ("optimal" if run.plans else "infeasible")
    return run.tiers


def test_a_train_under_way_waits_on_a_siding():
    # It is due at 22 and the yard reopens at 50, so it is 28 late and under way for 50.
    plan = timetable(line(A, station("S"), B), train("F", "A S B", [0, 10, 12, 22], "1 2 1"))
    assert tiers(plan, closure("B", 11, 50), objective="transport_time", max_line_wait_s=0) == (50, 0, 28)


def test_without_a_siding_it_has_nowhere_to_wait():
    plan = timetable(line(A, station("S", track("1")), B), train("F", "A S B", [0, 10, 12, 22]))
    assert tiers(plan, closure("B", 11, 50), max_line_wait_s=0) is None


def test_a_wait_on_the_line_delays_the_train_behind():
    # F stands on the line until 50. G enters it a headway later, at 51 and not 45.
    plan = timetable(line(A, B), train("F", "A B", [0, 10]), train("G", "A B", [45, 55]))
    assert tiers(plan, closure("B", 5, 50)) == (6, 40)


@pytest.mark.parametrize(("blocks", "deviation_s"), [(2, 4), (3, 0)])
def test_blocks_let_trains_follow(blocks, deviation_s):
    # F stands on the line until 50 and G follows it in. With two blocks H must wait for F: 51 and not 47.
    trains = train("F", "A B", [0, 10]), train("G", "A B", [45, 55]), train("H", "A B", [47, 57])
    assert tiers(timetable(line(A, B, blocks=blocks), *trains), closure("B", 5, 50)) == (deviation_s, 40)


def test_a_conflict_as_planned_is_waived_only_while_both_keep_to_it():
    # G meets P head-on as planned. Once F has made it late, it must let P off the line: 57 and not 45.
    trains = train("F", "A B", [0, 10]), train("G", "A B", [45, 55]), passenger("P", "B A", [52, 56])
    plan = timetable(line(A, B), *trains)
    assert tiers(plan, closure("B", 5, 40)) == (0, 30)
    assert tiers(plan, closure("B", 5, 50)) == (12, 40)


def test_trains_that_are_on_the_line_together_leave_it_in_order():
    # G is behind F, which stands there until 50. The yard admits G, but it is off the line at 51 and not 13.
    plan = timetable(line(A, B, blocks=2), train("F", "A B", [0, 10]), train("G", "A B", [3, 13]))
    assert tiers(plan, closure("B", 5, 50), admit=["G"]) == (38, 40)


def test_arrivals_keep_their_gap_after_reopening():
    # They arrive at 50 and 80, against 10 and 30 as planned.
    plan = timetable(line(A, B), train("F", "A B", [0, 10]), train("G", "A B", [20, 30]))
    assert tiers(plan, closure("B", 0, 50, arrival_gap_s=30)) == (0, 90)


def test_the_horizon_leaves_room_for_a_queue_far_beyond_the_timetable():
    # They arrive at 100, 100,100 and 200,100, against 10, 30 and 50, which is beyond every trial's window.
    trains = [train(f"F{n}", "A B", [20 * n, 20 * n + 10]) for n in range(3)]
    assert tiers(timetable(line(A, B), *trains), closure("B", 0, 100, arrival_gap_s=100_000)) == (0, 300_210)


def test_a_closure_of_a_year_is_not_cut_short_by_the_solver():
    # One arrives as the yard reopens. The other enters the line a headway later, and takes 10.
    plan = timetable(line(A, B), train("F", "A B", [0, 10]), train("G", "A B", [20, 30]))
    assert tiers(plan, closure("B", 0, YEAR_S)) == (0, 2 * YEAR_S + 11 - 40)


def test_a_train_keeps_a_diversion_that_it_has_begun():
    # It left S for yard C at 10 and can be there at 40, which is 20 after it was planned at B.
    segments = [railway.segment(*ends, freight_run_s=30) for ends in ("AS", "SB", "SC")]
    network = railway.Network([A, station("S"), B, yard("C")], segments)
    plan = timetable(network, train("F", "A S B", [0, 10, 10, 20]))
    in_force = railway.in_force(5, F=railway.path("A S C", [0, 10, 10, 45]))
    assert tiers(plan, closure("B", 5, 500), now=15, in_force=in_force) == (0, 20)
