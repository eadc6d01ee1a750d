"""A cell is typed by its column, and one that is not understood is refused with its place."""

from datetime import time

import pytest

from tests.support.importing import HEADER, codes, fault, faults, imported, table, times, workbook


def sheet(*cells, shown=None, prepare=None):
    first, arrives, leaves, last = ((cell, shown) if shown else cell for cell in cells)
    rows = [
        HEADER.split(","),
        [1, "F", "A", None, first],
        [1, "F", "S", arrives, leaves],
        [1, "F", "B", last],
    ]
    return workbook({"Trains": rows}, prepare)


def text(first, arrives, leaves, last):
    return table(f"1,F,A,,{first}", f"1,F,S,{arrives},{leaves}", f"1,F,B,{last},")


@pytest.mark.parametrize("saved", [sheet, text])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((0.2, 0.45, 1, 2.05), "00:20 00:45 01:00 02:05"),
        ((23.4, 0, 0.1, 1), "23:40 00:00 00:10 01:00"),
        ((8.5, 9, 9.05, 10.3), "08:50 09:00 09:05 10:30"),
        ((2345, 1, 2, 105), "23:45 00:01 00:02 01:05"),
        ((235500, 100, 1530, 61000), "23:55 00:01 00:15 06:10"),
        ((0.25, 0.2604166667, 0.375, 0.5), "06:00 06:15 09:00 12:00"),
        ((0.9791666667, 1, 1.0104166667, 1.25), "23:30 00:00 00:15 06:00"),
    ],
)
def test_bare_numbers_are_typed_by_all_the_times(saved, cells, expected):
    assert times(imported(saved(*cells)), "1") == expected


@pytest.mark.parametrize(
    ("shown", "cells", "expected"),
    [
        ("0000", (1, 5, 9, 20), "00:01 00:05 00:09 00:20"),
        ('00":"00', (1, 5, 9, 20), "00:01 00:05 00:09 00:20"),
        ("[$-41D]hh\\.mm", (0.1, 0.2, 0.25, 0.5), "02:24 04:48 06:00 12:00"),
        ('0.00" h"', (0.1, 0.2, 0.25, 0.5), "00:10 00:20 00:25 00:50"),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(shown, cells, expected):
    assert times(imported(sheet(*cells, shown=shown)), "1") == expected


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ((6.25, 6.5, 6.75, 7), "decimal hours"),
        ((0.1667, 2.5, 3.3333, 4), "decimal hours"),
        ((6, 7, 8, 9), "hours or minutes"),
        ((21600, 22200, 22800, 23400), "only seconds"),
        ((360, 375, 380, 400), "not hours and minutes"),
        (((time(23, 50), "hh:mm"), 0.1, (time(0, 20), "hh:mm"), (time(0, 40), "hh:mm")), "share of a day"),
    ],
)
def test_bare_numbers_in_doubt_are_refused(cells, words):
    assert words in faults(sheet(*cells))[0].message


@pytest.mark.parametrize(
    ("dates", "options", "expected"),
    [
        (("27-11-03", "27-11-04"), {}, "2027-11-03"),
        (("27.11.03", "27.11.04"), {}, "2027-11-03"),
        (("03.11.27", "04.11.27"), {}, "2027-11-03"),
        (("27-11-03",) * 2, {"date_order": "ymd"}, "2027-11-03"),
        (("27-11-03",) * 2, {"date": "2027-01-01"}, "2027-11-03"),
        (("ke 3. marraskuuta 2027",) * 2, {}, "2027-11-03"),
        (("3 maj 2027",) * 2, {}, "2027-05-03"),
        (("Mi. 3. Mrz 2027",) * 2, {}, "2027-03-03"),
        (("3. des. 2027",) * 2, {}, "2027-12-03"),
    ],
)
def test_dates(dates, options, expected):
    text = table(f"1,F,A,,23:50,{dates[0]}", f"1,F,B,00:10,,{dates[1]}", more="date")

    assert times(imported(text, **{"date": None} | options), "1", "%F").startswith(expected)


@pytest.mark.parametrize(("date", "code"), [("27-11-03", "ambiguous_date"), ("3 marmalade 2027", "bad_time")])
def test_a_date_in_doubt_is_refused(date, code):
    assert fault(table(f"1,F,A,,06:00,{date}", "1,F,B,06:10,", more="date"), date=None).code == code


@pytest.mark.parametrize(
    "rows",
    [
        ("S,23:58,00:05,2027-03-02", "B,00:20,,2027-03-02"),
        ("S,23:58,00:05,2027-03-01", "B,00:20,,2027-03-02"),
        ("S,23:58,24:05,2027-03-01", "B,24:20,,2027-03-02"),
    ],
)
def test_a_row_that_spans_midnight_may_bear_either_date(rows):
    result = imported(table("1,F,A,,23:40,2027-03-01", *(f"1,F,{row}" for row in rows), more="date"))

    assert times(result, "1", "%d/%H:%M") == "01/23:40 01/23:58 02/00:05 02/00:20"


def test_a_spreadsheets_time_in_a_column_of_seconds():
    rows = [[*HEADER.split(","), "min_run_s"], [1, "F", "A", None, "06:00"]]

    result = imported(workbook({"Trains": [*rows, [1, "F", "B", "06:10", None, (time(0, 8, 30), "mm:ss")]]}))

    assert result.timetable.trains["1"].minimums == (510,)


@pytest.mark.parametrize("column", range(6))
@pytest.mark.parametrize(("cell", "words"), [("#REF!", "the error #REF!"), ("=Z9", "no saved value")])
def test_a_cell_without_its_value_is_refused_in_every_column(column, cell, words):
    row = [1, "F", "S", "06:05", "06:08", 2]
    rows = [[*HEADER.split(","), "track"], [1, "F", "A", None, "06:00"], row, [1, "F", "B", "06:20"]]
    row[column] = cell

    found = faults(workbook({"Trains": rows}))[0]

    assert (found.row, found.column) == (3, rows[0][column])
    assert words in found.message


def test_a_formula_with_its_value_is_read():
    def formula(book):
        book.worksheets()[0].write_formula("E3", "=D3+1/96", None, 0.2604166667)

    assert (
        times(imported(sheet("05:50", "06:00", None, "06:30", prepare=formula)), "1")
        == "05:50 06:00 06:15 06:30"
    )


@pytest.mark.parametrize("mark", ["?", "-", "n/a", "NaN"])
def test_a_mark_is_no_location(mark):
    found = fault(table("1,F,A,,06:00", f"1,F,{mark},06:10,06:12", "1,F,B,06:20,"))

    assert (found.row, found.column) == (3, "location")


def test_two_stray_quotation_marks_do_not_swallow_the_rows_between():
    assert fault(table("1,F,A,,06:00", '",F,S,06:10,06:12', '",F,B,06:20,')).code == "broken_csv"


def test_a_wrapped_cell_and_invisible_characters():
    result = imported(table('1,F,"Upper\r\nYard",,06:00', "1,F,B\u200b,06:20,"))

    assert list(result.timetable.network.locations) == ["Upper Yard", "B"]


def test_a_cell_under_no_title_is_warned_of():
    assert codes(imported(table("1,F,A,,06:00,630,5", "1,F,B,06:20,", more="length_m"))) == ["cell_ignored"]


@pytest.mark.parametrize(("weight", "expected"), [(1400, ["weight_is_priority"]), (3, [])])
def test_a_weight_that_may_be_tonnes_is_warned_of(weight, expected):
    assert codes(imported(table(f"1,F,A,,06:00,{weight}", "1,F,B,06:20,", more="Weight"))) == expected


def test_a_time_that_the_spreadsheet_made_a_date_is_refused():
    assert "holds a date" in fault(sheet((46605, "dd.mmm"), "06.20", "06.25", "06.40")).message


def test_a_number_with_a_thousands_separator():
    assert list(imported(table('"4,711",F,A,,06:00', "4\xa0711,F,B,06:20,")).timetable.trains) == ["4711"]
