import pytest

from tests.support.railway import (
    DOUBLE,
    broken_rules,
    closure,
    line,
    messages,
    passenger,
    path,
    position,
    problem,
    timetable,
    train,
    yard,
)

LINE = line(yard("A"), yard("B"), yard("C"), tracks=DOUBLE, blocks=9)
F = train("F", "A B", [100, 110])
G = train("G", "A B", [200, 210])


def arriving(time):
    return path("A B", [time - 10, time])


@pytest.mark.parametrize(
    ("closed", "options", "broken"),
    [
        (closure("B", 110, 111), {}, {"yard_closed"}),
        (closure("B", 0, 110), {}, set()),
        (closure("B", 111, 500), {"now": 0}, set()),
        (closure("B", 0, 500), {"admit": ["F"]}, set()),
        (closure("B", 0, 500), {"now": 111}, set()),
        (closure("B", 0, 500, affects="departures"), {}, set()),
        (closure("A", 0, 500), {}, set()),
        (closure("A", 0, 500, affects="departures"), {}, {"yard_closed"}),
        (closure("A", 0, 500, affects="both"), {}, {"yard_closed"}),
        (closure("A", 0, 500, affects="both"), {"now": 101}, set()),
    ],
)
def test_yard_closed_catches_a_train_that_runs_as_planned(closed, options, broken):
    assert broken_rules(problem(timetable(LINE, F), closed, **options)) == broken


def test_a_train_may_arrive_at_the_reopening_and_not_run_into_another_closure():
    posed = problem(timetable(LINE, F), closure("B", 0, 150), closure("B", 160, 170))
    assert broken_rules(posed, F=arriving(150)) == set()
    assert broken_rules(posed, F=arriving(149)) == {"yard_closed"}
    assert broken_rules(posed, F=arriving(160)) == {"yard_closed"}


def test_a_closed_yard_takes_passenger_trains_and_trains_that_go_on():
    railway = timetable(LINE, passenger("P", "A B", [0, 10]), train("F", "A B C", [20, 30, 35, 45]))
    assert broken_rules(problem(railway, closure("B", 0, 500, affects="both"))) == set()


@pytest.mark.parametrize(("arrival", "spaced"), [(180, True), (181, False), (239, False), (240, True)])
def test_arrival_gap_holds_against_a_train_that_is_on_time(arrival, spaced):
    posed = problem(timetable(LINE, F, G), closure("B", 0, 150, arrival_gap_s=30))
    assert broken_rules(posed, F=arriving(arrival)) == (set() if spaced else {"arrival_gap"})


def test_arrival_gap_spares_two_trains_that_arrive_as_planned():
    posed = problem(timetable(LINE, F, G), closure("B", 0, 50, arrival_gap_s=500))
    assert broken_rules(posed) == set()
    assert messages(posed, G=arriving(211)) == [
        "F arrives at B at 06:01:50 and G at 06:03:31, but the yard needs 8 min 20 s between arrivals."
    ]


def test_arrival_gap_binds_an_admitted_train_only_after_the_reopening():
    posed = problem(timetable(LINE, F, G), closure("B", 0, 205, arrival_gap_s=30), admit=["F"])
    assert broken_rules(posed, F=arriving(204)) == set()
    assert broken_rules(posed, F=arriving(205)) == {"arrival_gap"}


def test_arrival_gap_counts_from_a_past_arrival_but_does_not_blame_two():
    closed, railway = closure("B", 0, 50, arrival_gap_s=30), timetable(LINE, F, G)
    late, paths = [position("F", "B", arrival=200)], {"F": path("A B", [100, 200])}
    assert broken_rules(problem(railway, closed, now=205, positions=late), **paths) == {"arrival_gap"}
    assert broken_rules(problem(railway, closed, now=211, positions=late), **paths) == set()


def test_arrival_window_counts_from_the_closure_that_interrupts_the_train():
    posed = problem(timetable(LINE, F, G), closure("B", 0, 150), closure("C", 0, 900), arrival_window_s=20)
    assert broken_rules(posed, F=arriving(170), G=arriving(2000)) == set()
    assert broken_rules(posed, F=arriving(171)) == {"arrival_window"}
