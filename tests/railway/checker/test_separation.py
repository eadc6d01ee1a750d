import pytest

from tests.support.railway import (
    DOUBLE,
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

EARLIER = closure("B", -100, -50)
CLASH, CLEAR = {"separation"}, set()


def on_one_segment(*trains, blocks=1, **options):
    return problem(
        timetable(line(yard("A"), yard("B"), headway_s=5, blocks=blocks), *trains), EARLIER, **options
    )


def run(entry, exit):
    return path("A B", [entry, exit])


def freight(id, entry, exit):
    return train(id, "A B", [entry, exit], minimums=[1])


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        (run(85, 95), CLEAR),
        (run(85, 96), CLASH),
        (run(100, 110), CLASH),
        (run(114, 130), CLASH),
        (run(115, 130), CLEAR),
    ],
)
def test_one_train_at_a_time_with_the_headway_between(plan, broken):
    assert broken_rules(on_one_segment(freight("F", 0, 10), freight("G", 100, 110)), F=plan) == broken


def test_trains_that_enter_in_the_same_second_are_one_violation():
    assert messages(on_one_segment(freight("F", 0, 10), freight("G", 60, 120)), F=run(60, 70)) == [
        "F is on track 1 of the line between A and B from 06:01 to 06:01:10, and G from 06:01 to 06:02, "
        "but it takes one train at a time, and is free 5 s after a train has left."
    ]


def test_a_long_stay_is_found_from_a_change_far_inside_it():
    others = [freight("G", 20, 5000), freight("H", 6000, 6001)]
    assert broken_rules(on_one_segment(freight("F", 0, 10), *others), F=run(4000, 4010)) == CLASH


def test_a_train_that_has_moved_away_frees_its_planned_time():
    posed = on_one_segment(freight("F", 0, 10), freight("G", 100, 110))
    assert broken_rules(posed, F=run(100, 110), G=run(115, 125)) == CLEAR


def test_the_part_of_a_changed_train_that_is_as_planned_still_takes_its_track():
    trains = train("F", "A S B", [0, 10, 10, 20]), train("G", "A S B", [100, 110, 110, 120])
    posed = problem(timetable(line(yard("A"), station("S"), yard("B")), *trains), EARLIER)
    later = path("A S B", [100, 110, 500, 510], "1 2 1")
    assert broken_rules(posed, G=later, F=path("A S B", [89, 99, 99, 109])) == CLEAR
    assert broken_rules(posed, G=later, F=path("A S B", [90, 100, 100, 110])) == CLASH


@pytest.mark.parametrize(
    ("middle", "tracks", "broken"),
    [(station("S"), "1 2 1", CLASH), (station("S"), "1 1 1", CLEAR), (yard("S"), "1 2 1", CLEAR)],
)
def test_a_station_track_takes_one_train_and_a_yard_any_number(middle, tracks, broken):
    trains = train("F", "A S B", [0, 10, 10, 20]), train("G", "B S A", [0, 10, 900, 910], "2 2 2")
    posed = problem(timetable(line(yard("A"), middle, yard("B"), tracks=DOUBLE), *trains), EARLIER)
    assert broken_rules(posed, F=path("A S B", [50, 60, 60, 70], tracks)) == broken


def test_two_trains_cannot_swap_places_in_one_instant():
    trains = train("F", "A S B", [0, 10, 10, 20]), train("G", "B S A", [100, 110, 110, 120], "1 2 1")
    posed = problem(timetable(line(yard("A"), station("S"), yard("B")), *trains), EARLIER)
    assert broken_rules(posed, F=path("A S B", [100, 110, 110, 120])) == CLASH


def test_a_train_that_reverses_is_not_in_its_own_way():
    railway = timetable(line(yard("B"), station("S"), headway_s=60), train("F", "B S B", [0, 10, 10, 20]))
    assert broken_rules(problem(railway, EARLIER), F=path("B S B", [5, 15, 15, 25])) == CLEAR


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        (run(105, 155), CLEAR),
        (run(104, 155), CLASH),
        (run(105, 154), CLASH),
        (run(110, 120), CLASH),
        (run(95, 145), CLEAR),
        (run(95, 160), CLASH),
    ],
)
def test_with_blocks_a_train_follows_at_the_headway_and_never_overtakes(plan, broken):
    assert (
        broken_rules(on_one_segment(freight("F", 0, 10), freight("G", 100, 150), blocks=2), F=plan) == broken
    )


def test_with_blocks_no_train_enters_against_another():
    posed = on_one_segment(freight("F", 0, 10), train("G", "B A", [100, 150]), blocks=2)
    assert broken_rules(posed, F=run(110, 160)) == CLASH
    assert broken_rules(posed, F=run(155, 165)) == CLEAR


@pytest.mark.parametrize(("blocks", "broken"), [(2, CLASH), (3, CLEAR)])
def test_blocks_limit_how_many_follow(blocks, broken):
    posed = on_one_segment(freight("F", 0, 10), freight("G", 100, 150), freight("H", 110, 160), blocks=blocks)
    assert broken_rules(posed, F=run(120, 170)) == broken
    # Here it is H, which has not moved, that finds the line full.
    assert broken_rules(posed, F=run(90, 140)) == broken


def test_a_conflict_as_planned_is_waived_only_while_both_keep_it():
    posed = on_one_segment(freight("F", 0, 10), freight("G", 5, 15), freight("H", 50, 60))
    assert broken_rules(posed) == CLEAR
    assert broken_rules(posed, H=run(51, 61), G=run(5, 15)) == CLEAR
    assert broken_rules(posed, G=run(6, 16)) == CLASH
    assert broken_rules(posed, F=run(0, 11)) == CLASH
    assert broken_rules(posed, G=run(15, 25)) == CLEAR


def test_the_waiver_on_room_needs_all_present_as_planned_and_the_one_on_following_only_the_pair():
    trains = freight("F", 0, 10), freight("G", 100, 150), freight("H", 101, 151)
    assert broken_rules(on_one_segment(*trains, blocks=3), F=run(90, 140)) == CLEAR
    assert broken_rules(on_one_segment(*trains, blocks=2), F=run(90, 140)) == CLASH


@pytest.mark.parametrize(("kind", "broken"), [("passenger", CLEAR), ("freight", CLASH)])
def test_a_late_passenger_train_may_clash_only_with_another_passenger_train(kind, broken):
    trains = passenger("P", "A B", [0, 10]), train("T", "A B", [25, 35], kind=kind)
    posed = on_one_segment(*trains, now=20, positions=[position("P", "A", departure=20)])
    assert broken_rules(posed, P=run(20, 30)) == broken


@pytest.mark.parametrize(
    ("planned_exit", "exits", "broken"),
    [
        (70, (100, 105), CLEAR),
        (70, (100, 104), CLASH),
        (70, (100, 70), CLASH),
        (52, (100, 102), CLEAR),
        (52, (100, 101), CLASH),
        (50, (100, 60), CLEAR),
        # G is planned to overtake.
        (40, (100, 95), CLEAR),
        (40, (100, 105), CLASH),
    ],
)
def test_trains_together_before_now_leave_in_planned_order(planned_exit, exits, broken):
    posed = on_one_segment(freight("F", 0, 50), freight("G", 10, planned_exit), now=20)
    assert broken_rules(posed, F=run(0, exits[0]), G=run(10, exits[1])) == broken


@pytest.mark.parametrize(("exit", "broken"), [(103, CLEAR), (102, CLASH)])
def test_trains_together_off_their_plan_leave_in_order_of_entry(exit, broken):
    plan = in_force(-100, F=run(13, 63))
    posed = on_one_segment(freight("F", 0, 50), freight("G", 10, 60), now=20, in_force=plan)
    assert broken_rules(posed, G=run(10, 100), F=run(13, exit)) == broken


def test_no_order_is_asked_of_a_train_that_has_already_left():
    posed = on_one_segment(
        freight("F", 0, 50), freight("G", 10, 60), now=70, positions=[position("F", "A", departure=0)]
    )
    assert broken_rules(posed, F=run(0, 80)) == CLEAR


def test_no_order_is_asked_of_passenger_trains_that_are_due_to_break_it():
    trains = passenger("P", "A B", [0, 100]), passenger("Q", "A B", [10, 30])
    posed = on_one_segment(*trains, now=20, positions=[position("P", "A", departure=1)])
    assert broken_rules(posed, P=run(1, 101)) == CLEAR
