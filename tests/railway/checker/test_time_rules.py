import pytest

from tests.support.railway import (
    broken_rules,
    closure,
    in_force,
    line,
    messages,
    passenger,
    path,
    position,
    problem,
    station,
    timetable,
    train,
    yard,
)

LINE = line(yard("A"), station("S", name="Sund"), yard("B"))
F = train("F", "A S B", [100, 110, 115, 125], "1 2 1", minimums=[8, 2, 10])
P = passenger("P", "A S B", [100, 110, 115, 125], "1 2 1", minimums=[8, 2, 10])
# Over before any of these trains arrives, so that none is interrupted.
EARLIER = closure("B", 0, 50)
INTERRUPTING = closure("B", 50, 200)


def run(*times, tracks="1 2 1"):
    return path("A S B", times, tracks)


def test_a_timetable_that_no_closure_touches_is_a_valid_plan():
    assert broken_rules(problem(timetable(LINE, F), EARLIER)) == set()


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        (run(100, 110, 120, 130), set()),
        (run(101, 110, 120, 130), {"past_is_fixed"}),
        (run(100, 110, 115, 125, tracks="1 1 1"), {"past_is_fixed"}),
    ],
)
def test_past_is_fixed(plan, broken):
    assert broken_rules(problem(timetable(LINE, F), EARLIER, now=111), F=plan) == broken


def test_an_event_planned_at_now_may_move_but_not_into_the_past():
    posed = problem(timetable(LINE, F), INTERRUPTING, now=110)
    assert broken_rules(posed, F=run(100, 111, 190, 200)) == set()
    assert messages(posed, F=run(100, 109, 190, 200)) == [
        "F arrives at Sund at 06:01:49, but it has not yet done so at 06:01:50, when the plan takes effect."
    ]


def test_a_plan_must_hold_a_train_whose_past_differs_from_the_timetable():
    reported = problem(timetable(LINE, F), EARLIER, now=105, positions=[position("F", "A", departure=104)])
    replanned = problem(timetable(LINE, F), EARLIER, now=105, in_force=in_force(0, F=run(104, 114, 119, 129)))
    for posed in (reported, replanned):
        assert broken_rules(posed) == {"past_is_fixed"}
        assert broken_rules(posed, F=run(104, 112, 115, 125)) == set()


def test_a_train_that_the_plan_in_force_held_back_cannot_have_left_as_planned():
    posed = problem(timetable(LINE, F), EARLIER, now=105, in_force=in_force(0, F=run(150, 160, 165, 175)))
    assert broken_rules(posed) == {"past_is_fixed"}
    assert broken_rules(posed, F=run(105, 113, 115, 125)) == set()


def test_what_has_happened_breaks_no_rule():
    # It left early, ran too fast and stood too long on a through track.
    reports = [position("F", "A", departure=90), position("F", "S", arrival=91, departure=120, track="1")]
    posed = problem(timetable(LINE, F), EARLIER, now=121, positions=reports, max_line_wait_s=0)
    assert broken_rules(posed, F=run(90, 91, 120, 130, tracks="1 1 1")) == set()


@pytest.mark.parametrize(
    ("plan", "options", "broken"),
    [
        (run(100, 110, 116, 126), {}, {"passenger_fixed"}),
        (run(100, 110, 115, 125, tracks="1 1 1"), {}, {"passenger_fixed"}),
        (run(100, 110, 115, 125, tracks="1 1 1"), {"retrack_passenger": True}, set()),
        (run(100, 110, 120, 130), {"max_passenger_delay_s": 5}, set()),
        (run(100, 110, 121, 131), {"max_passenger_delay_s": 5}, {"passenger_fixed"}),
        (run(100, 110, 115, 125, tracks="1 1 1"), {"max_passenger_delay_s": 5}, {"passenger_fixed"}),
        (run(105, 110, 115, 125), {"max_passenger_delay_s": 5}, {"minimum_time"}),
    ],
)
def test_passenger_fixed(plan, options, broken):
    assert broken_rules(problem(timetable(LINE, P), EARLIER, **options), P=plan) == broken


def test_a_late_passenger_train_is_fixed_to_its_minimum_times_even_under_recovery():
    late = [position("P", "A", departure=120)]
    posed = problem(timetable(LINE, P), EARLIER, now=120, positions=late, recovery_s=0)
    assert broken_rules(posed, P=run(120, 128, 130, 140)) == set()
    assert broken_rules(posed, P=run(120, 130, 135, 145)) == {"passenger_fixed", "recovery"}


@pytest.mark.parametrize(
    ("closed", "plan", "broken"),
    [
        (EARLIER, run(99, 110, 115, 125), {"never_early"}),
        (EARLIER, run(100, 108, 115, 125), {"never_early"}),
        (INTERRUPTING, run(100, 108, 190, 200), set()),
        (INTERRUPTING, run(99, 110, 190, 200), {"never_early"}),
        # Slipping in just before the yard closes.
        (closure("B", 124, 200), run(100, 108, 110, 120), {"never_early"}),
    ],
)
def test_never_early(closed, plan, broken):
    assert broken_rules(problem(timetable(LINE, F), closed, now=0), F=plan) == broken


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        (run(105, 113, 115, 125), set()),
        (run(106, 113, 115, 125), {"minimum_time"}),
        (run(105, 114, 115, 125), {"minimum_time"}),
        (run(100, 110, 115, 9000), set()),
    ],
)
def test_minimum_time(plan, broken):
    assert broken_rules(problem(timetable(LINE, F), EARLIER), F=plan) == broken


@pytest.mark.parametrize(
    ("now", "stops", "plan", "faults"),
    [
        (0, False, run(100, 113, 120, 134), 0),
        (0, False, run(100, 110, 120, 134), 1),
        (0, False, run(100, 113, 120, 133), 1),
        (0, False, run(100, 110, 120, 130), 2),
        (0, False, run(105, 115, 115, 125), 0),
        (0, True, run(100, 110, 120, 130), 0),
    ],
)
def test_an_unplanned_stop_lengthens_the_runs_beside_it(now, stops, plan, faults):
    heavy = train(
        "F", "A S B", [100, 110, 110, 120], "1 2 1", stops=[True, stops, True], brake_s=3, start_s=4
    )
    found = messages(problem(timetable(LINE, heavy), EARLIER, now=now), F=plan)
    assert len(found) == faults
    assert all("time lost by stopping" in message for message in found)


def test_a_run_that_is_over_pays_nothing_for_the_stop_after_it():
    heavy = train(
        "F", "A S B", [100, 110, 111, 121], "1 2 1", stops=[True, False, True], brake_s=3, start_s=4
    )
    posed = problem(timetable(LINE, heavy), EARLIER, now=111)
    assert broken_rules(posed, F=run(100, 110, 120, 134)) == set()
    assert broken_rules(posed, F=run(100, 110, 120, 133)) == {"minimum_time"}


@pytest.mark.parametrize(
    ("now", "arrival", "broken"),
    [
        (0, 130, set()),
        (0, 131, {"max_line_wait"}),
        (116, 130, set()),
        (116, 131, {"max_line_wait"}),
    ],
)
def test_max_line_wait_caps_runs_to_come_and_under_way(now, arrival, broken):
    posed = problem(timetable(LINE, F), EARLIER, now=now, max_line_wait_s=5)
    assert broken_rules(posed, F=run(100, 110, 115, arrival)) == broken


@pytest.mark.parametrize(("arrival", "broken"), [(145, set()), (146, {"max_line_wait"})])
def test_the_wait_of_an_overdue_run_counts_from_now(arrival, broken):
    reports = [position("F", "S", departure=115)]
    posed = problem(timetable(LINE, F), EARLIER, now=140, positions=reports, max_line_wait_s=5)
    assert broken_rules(posed, F=run(100, 110, 115, arrival)) == broken


@pytest.mark.parametrize(
    ("recovery_s", "plan", "broken"),
    [
        (65, run(103, 113, 115, 125), set()),
        (65, run(100, 110, 115, 125, tracks="1 1 1"), set()),
        (65, run(103, 113, 116, 126), {"recovery"}),
        (75, run(103, 113, 116, 126), {"recovery"}),
        (76, run(103, 113, 116, 126), set()),
    ],
)
def test_recovery(recovery_s, plan, broken):
    assert broken_rules(problem(timetable(LINE, F), EARLIER, recovery_s=recovery_s), F=plan) == broken


def test_recovery_counts_from_the_last_end():
    posed = problem(timetable(LINE, F), EARLIER, closure("A", 0, 126), recovery_s=0)
    assert broken_rules(posed, F=run(103, 113, 116, 126)) == set()


def test_recovery_spares_an_interrupted_train():
    posed = problem(timetable(LINE, F), closure("A", 90, 105, affects="departures"), recovery_s=0)
    assert broken_rules(posed, F=run(105, 115, 120, 130)) == set()
