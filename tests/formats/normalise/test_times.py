"""Midnight, the changes of the clocks, and time that runs backwards."""

import pytest

from tests.support.importing import HEADER, fault, faults, imported, table, times

DAYS, OFFSETS = "%d/%H:%M", "%H:%M%z"
# In Stockholm the clocks go back from 03:00 to 02:00 on the first, and skip that hour on the second.
BACK, FORWARD = "2027-10-31", "2027-03-28"


def run(departure, *passing, arrival, train="F1"):
    between = [f"{train},freight,S{number},{time},{time}" for number, time in enumerate(passing, 1)]
    return [f"{train},freight,A,,{departure}", *between, f"{train},freight,B,{arrival},"]


def test_clock_times_that_cross_midnight_are_on_the_next_day():
    result = imported(table("F1,freight,A,,23:50", "F1,freight,S,23:58,00:03", "F1,freight,B,00:20,"))

    assert times(result, "F1", DAYS) == "01/23:50 01/23:58 02/00:03 02/00:20"


@pytest.mark.parametrize("last_date", ["2027-03-01", "2027-03-02", ""])
def test_the_date_column_may_give_the_trains_day_or_the_rows(last_date):
    text = table("F1,freight,A,,23:50,2027-03-01", f"F1,freight,B,00:20,,{last_date}", more="date")

    assert times(imported(text, date=None), "F1", DAYS) == "01/23:50 02/00:20"


def test_hours_past_24_count_from_the_start_of_the_trains_day():
    result = imported(table(*run("24:15", "25:43", arrival="43:58")))

    assert times(result, "F1", DAYS) == "02/00:15 02/01:43 02/01:43 02/19:58"


def test_hours_past_24_and_plain_clock_times_can_be_mixed():
    result = imported(table(*run("23:50", "00:10", "24:30", arrival="00:40")))

    assert times(result, "F1", DAYS) == "01/23:50 02/00:10 02/00:10 02/00:30 02/00:30 02/00:40"


@pytest.mark.parametrize(
    ("departure", "arrival", "expected"),
    [
        ("02:50", "02:10", "02:50+0200 02:10+0100"),  # only this way is in order
        ("01:50", "02:10", "01:50+0200 02:10+0200"),  # 20 minutes, not 80
        ("02:50", "03:10", "02:50+0100 03:10+0100"),
        ("01:50", "03:10", "01:50+0200 03:10+0100"),
    ],
)
def test_a_time_that_occurs_twice_keeps_order_and_plausible_runs(departure, arrival, expected):
    assert times(imported(table(*run(departure, arrival=arrival)), date=BACK), "F1", OFFSETS) == expected


def test_other_trains_show_which_running_time_is_plausible():
    usual = run("10:00", arrival="11:20", train="F2")

    result = imported(table(*run("01:50", arrival="02:10"), *usual), date=BACK)

    assert times(result, "F1", OFFSETS) == "01:50+0200 02:10+0100"


def test_a_time_that_fits_twice_is_an_error_that_names_the_row():
    found = fault(table(*run("02:10", arrival="02:30")), date=BACK)

    assert (found.code, found.row, found.column, found.train) == ("ambiguous_time", 2, "departure", "F1")
    assert "2027-10-31T02:10:00+02:00 or 2027-10-31T02:10:00+01:00" in found.message


def test_a_time_that_the_clocks_skip_is_an_error_that_names_the_row():
    found = fault(table(*run("01:50", arrival="02:10")), date=FORWARD)

    assert (found.code, found.file, found.row, found.column) == ("skipped_time", "file1", 3, "arrival")


@pytest.mark.parametrize("written", ["07:08:30", "07:08:30.0", "07:08½", "0708H", "7:08.5", "07:08:29.9996"])
def test_half_minutes_are_kept_to_the_second(written):
    result = imported(table(*run("07:08:00.0", arrival=written)))

    assert times(result, "F1", "%H:%M:%S") == "07:08:00 07:08:30"


@pytest.mark.parametrize(
    "written",
    [
        ("06:00", "06:10", "06:05"),
        ("23:50", "00:10", "23:55"),
        ("2027-03-01 23:00", "23:50", "2027-03-01 00:10"),
    ],
)
def test_time_that_runs_backwards_is_an_error_and_not_a_jump(written):
    found = fault(table(*run(*written[:2], arrival=written[2])))

    assert (found.code, found.train, found.row, found.column) == ("time_runs_backwards", "F1", 4, "arrival")


def test_a_running_time_of_zero_is_kept():
    assert times(imported(table(*run("06:00", "06:00", arrival="06:05"))), "F1") == "06:00 06:00 06:00 06:05"


def test_a_missing_date_and_zone_are_each_asked_for_once():
    text = table(*run("06:00", arrival="06:10"), *run("07:00", arrival="07:10", train="F2"))

    assert [found.field for found in faults(text, date=None, timezone=None)] == ["date", "timezone"]


def test_times_with_offsets_need_no_zone():
    text = table(*run("2027-03-01T06:00+01:00", arrival="2027-03-01T06:10+01:00"))

    result = imported(text, timezone=None)

    assert times(result, "F1", OFFSETS) == "06:00+0100 06:10+0100"
    assert result.assumptions[0].code == "timezone_assumed"


@pytest.mark.parametrize("timezone", [None, "Europe/Helsinki"])
def test_each_row_is_in_its_own_zone_across_midnight(timezone):
    rows = (
        "1,F,Kemi,,23:50,Europe/Helsinki",
        "1,F,Tornio,00:10,00:15,",
        "1,F,Haparanda,23:25,,Europe/Stockholm",
    )

    result = imported(table(*rows, more="timezone"), timezone=timezone)

    assert times(result, "1", DAYS) == "01/23:50 02/00:10 02/00:15 02/00:25"


def test_each_file_is_in_its_own_zone_unless_one_zone_is_overridden():
    east, west = (
        table(f"{zone},F,A,,06:00,Europe/{zone}", f"{zone},F,B,06:10,", more="timezone")
        for zone in ("Riga", "Oslo")
    )

    assert times(imported(east, west, timezone=None), "Oslo", OFFSETS) == "07:00+0200 07:10+0200"
    assert times(imported(east), "Riga", OFFSETS) == "06:00+0100 06:10+0100"


@pytest.mark.parametrize(
    ("header", "arrival", "words"),
    [
        ("trip_id,kind,stop_id,arrival_time,departure_time", "04:10", "elapsed"),
        (HEADER, "03:10", "clock shows"),
    ],
)
def test_hours_past_24_on_the_night_that_the_clocks_change(header, arrival, words):
    result = imported(table(*run("25:40", arrival="27:10")).replace(HEADER, header), date="2027-03-27")

    assert times(result, "F1") == f"01:40 {arrival}"
    assert words in result.assumptions[0].message
