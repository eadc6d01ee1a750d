"""Rows into calls, and calls into trains."""

import pytest

from tests.support.importing import fault, imported, of_code, route, table, times

SLOW = [
    "P1,passenger,A,,05:00",
    "P1,passenger,S1,05:10,05:10",
    "P1,passenger,S2,05:15,05:15",
    "P1,passenger,B,05:20,",
]


def test_one_number_on_several_days_is_separate_trains_with_a_warning():
    rows = [f"F1,freight,{call},2027-03-0{day}" for day in (1, 2) for call in ("A,,06:00", "B,06:10,")]

    result = imported(table(*rows, more="date"))

    assert list(result.timetable.trains) == ["F1_2027-03-01", "F1_2027-03-02"]
    assert of_code(result.warnings, "train_number_repeated")[0].trains == tuple(result.timetable.trains)


@pytest.mark.parametrize(
    "calls",
    [
        ("A,,0{h}:00", "S,0{h}:05,0{h}:05", "B,0{h}:10,"),
        ("A,0{h}:00,0{h}:00", "S,0{h}:05,0{h}:05", "B,0{h}:10,0{h}:10"),
    ],
)
@pytest.mark.parametrize("hours", [(6, 8), (8, 6)])
def test_one_number_twice_on_one_day_is_separate_trains(calls, hours):
    result = imported(table(*(f"F1,freight,{call.format(h=hour)}" for hour in hours for call in calls)))

    assert sorted(result.timetable.trains) == ["F1_2027-03-01_0600", "F1_2027-03-01_0800"]
    assert times(result, "F1_2027-03-01_0800") == "08:00 08:05 08:05 08:10"


def test_a_made_up_id_never_takes_that_of_another_train():
    ends = (("F1", "B"), ("F1", "C"), ("F1_2027-03-01_0600", "D"))

    result = imported(table(*(f"{n},freight,{c}" for n, end in ends for c in ("A,,06:00", f"{end},06:10,"))))

    assert len(result.timetable.trains) == 3


def test_rows_of_several_trains_may_be_interleaved_and_numbered():
    rows = [
        "F1,freight,B,06:10,,2",
        "F2,freight,A,,07:00,1",
        "F1,freight,A,,06:00,1",
        "F2,freight,B,07:10,,2",
    ]

    result = imported(table(*rows, more="sequence"))

    assert (times(result, "F1"), times(result, "F2")) == ("06:00 06:10", "07:00 07:10")


def test_the_same_location_on_consecutive_rows_is_one_call():
    rows = ["F1,freight,A,,06:00,", "F1,freight,S,06:08,,", "F1,freight,S,,06:12,3", "F1,freight,B,06:20,,"]

    result = imported(table(*rows, more="track"))

    assert (route(result, "F1"), times(result, "F1")) == ("A S B", "06:00 06:08 06:12 06:20")
    assert result.timetable.trains["F1"].planned.tracks[1] == "3"


def test_a_row_that_is_given_twice_is_one_call():
    rows = ["F1,freight,A,,06:00", "F1,freight,S,06:08,06:12", "F1,freight,B,06:20,"]

    assert (
        imported(table(*(row for row in rows for _ in range(2)))).timetable
        == imported(table(*rows)).timetable
    )


def test_a_train_that_comes_back_to_a_location_is_kept():
    calls = ["A,,06:00", "S,06:10,06:10", "B,06:20,06:30", "S,06:40,06:40", "A,06:50,"]

    assert route(imported(table(*(f"F1,freight,{call}" for call in calls))), "F1") == "A S B S A"


def test_a_passing_point_with_one_time_does_not_stop():
    result = imported(
        table("F1,freight,A,,06:00", "F1,freight,S,06:08,", "F1,freight,T,,06:12", "F1,freight,B,06:20,")
    )

    assert times(result, "F1") == "06:00 06:08 06:08 06:12 06:12 06:20"
    assert result.timetable.trains["F1"].stops == (True, False, False, True)


def test_a_stop_of_zero_length_is_a_stop_where_the_file_says_so():
    rows = ["P1,passenger,A,,06:00,", "P1,passenger,S,06:08,06:08,yes", "P1,passenger,B,06:20,,"]

    assert imported(table(*rows, more="stops")).timetable.trains["P1"].stops == (True, True, True)


def test_a_passing_point_with_no_time_is_interpolated_and_listed():
    result = imported(table("F1,freight,A,,06:00", "F1,freight,S,,", "F1,freight,B,06:20,"))

    assert times(result, "F1") == "06:00 06:10 06:10 06:20"
    (assumption,) = of_code(result.assumptions, "times_interpolated")
    assert (assumption.trains, assumption.location) == (("F1",), "S")


def test_interpolation_follows_the_kilometres():
    result = imported(table("F1,freight,A,,06:00", "F1,freight,B,06:20,"), "location,km\nA,0\nS,5\nB,20\n")

    assert (route(result, "F1"), times(result, "F1")) == ("A S B", "06:00 06:05 06:05 06:20")


def test_a_point_that_a_fast_train_omits_is_added_in_proportion_to_other_trains():
    result = imported(table(*SLOW, "X,passenger,B,,06:00", "X,passenger,A,06:12,"))

    assert (route(result, "X"), times(result, "X")) == ("B S2 S1 A", "06:00 06:03 06:03 06:06 06:06 06:12")
    assert len(result.timetable.network.segments) == 3
    assert of_code(result.assumptions, "times_interpolated")[0].trains == ("X",)


def test_points_are_pieced_together_from_several_trains():
    semi = ["Q,passenger,A,,07:00", "Q,passenger,B,07:15,07:15", "Q,passenger,C,07:20,"]

    result = imported(table(*SLOW, *semi, "X,passenger,A,,08:00", "X,passenger,C,08:16,"))

    assert route(result, "X") == "A S1 S2 B C"


def test_a_far_quicker_way_is_a_line_of_its_own():
    assert route(imported(table(*SLOW, "X,passenger,A,,06:00", "X,passenger,B,06:02,")), "X") == "A B"


def test_cancelled_trains_are_left_out_or_cut_and_counted():
    rows = [
        *("F1,freight,A,,06:00,yes", "F1,freight,B,06:20,,yes"),
        *("F2,freight,A,,07:00,", "F2,freight,S,07:08,07:12,", "F2,freight,B,07:20,,yes"),
    ]

    result = imported(table(*rows, more="cancelled"))

    assert list(result.timetable.trains) == ["F2"]
    assert (route(result, "F2"), times(result, "F2")) == ("A S", "07:00 07:08")
    assert (result.cancelled_trains, result.shortened_trains) == (1, 1)


@pytest.mark.parametrize("kind", ["Light engine", "shunting", "On-track machines", "track_machine"])
def test_light_engines_shunting_and_track_machines_are_fixed_traffic(kind):
    assert (
        imported(table(f"L,{kind},A,,06:00", f"L,{kind},B,06:10,")).timetable.trains["L"].kind == "passenger"
    )


@pytest.mark.parametrize(
    ("rows", "code", "row"),
    [
        (["F1,freight,A,,06:00"], "too_few_calls", 2),
        (["F1,freight,A,,06:00", "F1,freight,B,,"], "missing_time", 3),
        (["F1,freight,A,,06:00", "F1,passenger,B,06:10,"], "bad_value", 3),
        (["F1,,A,,06:00", "F1,,B,06:10,"], "missing_value", 2),
    ],
)
def test_a_train_that_makes_no_sense_is_named_with_its_row(rows, code, row):
    found = fault(table(*rows))

    assert (found.code, found.train, found.row) == (code, "F1", row)


def test_a_cancelled_stop_is_run_through_but_a_cancelled_run_is_not():
    stop = ("1,F,A,,06:00,", "1,F,S,06:08,06:12,yes", "1,F,B,06:20,,")
    runs = (
        "2,F,A,,07:00,",
        "2,F,S,07:08,,",
        "2,F,S,,07:12,yes",
        "2,F,B,07:20,,yes",
        "2,F,B,,07:22,",
        "2,F,C,07:30,,",
    )

    result = imported(table(*stop, *runs, more="cancelled"))

    assert [route(result, id_) for id_ in result.timetable.trains] == ["A S B", "A S", "B C"]
    assert (times(result, "1"), result.timetable.trains["1"].stops[1]) == ("06:00 06:12 06:12 06:20", False)
    assert (result.cancelled_trains, result.shortened_trains) == (0, 1)
