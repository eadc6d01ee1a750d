"""A table gives the same timetable however it was saved, and says where it is wrong."""

import gzip
import re
import unicodedata
from datetime import datetime, time, timedelta

import pytest

from tests.support.importing import HEADER, fault, faults, imported, of_code, table, times, workbook

CLEAN = table(
    "F1,freight,Väst,,2027-03-01 06:00,630.5",
    "F1,freight,Södra,2027-03-01 06:08,2027-03-01 06:20,",
    "F1,freight,B,2027-03-01 18:28,,",
    more="length_m",
)


def redated(pattern):
    return re.sub(r"2027-03-01 (\d\d):(\d\d)", lambda m: f'"{datetime.fromisoformat(m[0]):{pattern}}"', CLEAN)


def as_serials(days):
    return re.sub(
        r"2027-03-01 (\d\d):(\d\d)", lambda m: f"{days + int(m[1]) / 24 + int(m[2]) / 1440:.9f}", CLEAN
    )


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "[Draft] Timetable, week 9\n\nExported by: planning\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\r\n\r\n,,,,,\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " , "),
    "a repeated header and a total": CLEAN + f"{HEADER},length_m\nTotal: 1 train\n",
    "other names and cases": CLEAN.replace(HEADER, "Train No.,KIND,Station,Arr,Dep").replace(
        "freight", "Freight"
    ),
    "marks for nothing": CLEAN.replace("Väst,,", "Väst,-,").replace(",\n", ",n/a\n"),
    "units": CLEAN.replace("630.5", "630.5 m"),
    "dotted dates": redated("%d.%m.%Y %H.%M"),
    "named months": redated("%d-%b-%y %H:%M:%S"),
    "an American clock": redated("%a, %B %d, %Y %I:%M %p"),
    "compact clock times": redated("%H%M"),
    "dates as spreadsheet numbers": as_serials(46447),
    "times as spreadsheet numbers": as_serials(0),
}


@pytest.mark.parametrize("way", SAVED)
def test_any_usual_way_of_saving_gives_the_same_timetable(way):
    assert imported(SAVED[way]).timetable == imported(CLEAN).timetable


@pytest.mark.parametrize(
    ("name", "page", "zone"),
    [
        ("Łódź", "cp1250", "Europe/Warsaw"),
        ("Київ", "cp1251", "Europe/Kyiv"),
        ("Müllheim Süd", "cp850", "Europe/Berlin"),
    ],
)
def test_a_code_page_is_guessed_from_the_zone_and_the_letters(name, page, zone):
    result = imported(CLEAN.replace("Väst", name).replace("ö", "o").encode(page), timezone=zone)

    assert name in result.timetable.network.locations
    assert page in result.assumptions[0].message


def test_a_code_page_in_doubt_is_asked_for():
    text = CLEAN.replace("Väst", "Київ").replace("Södra", "Львів").encode("cp1251")

    found = fault(text)

    assert (found.field, found.row) == ("encoding", 2)
    assert "Львів" in imported(text, encoding="cp1251").timetable.network.locations


def test_a_date_that_reads_two_ways_is_asked_about():
    text = redated("%d/%m/%Y %H:%M")

    found = fault(text)

    assert (found.code, found.field, found.row, found.column) == (
        "ambiguous_date",
        "date_order",
        2,
        "departure",
    )
    assert times(imported(text, date_order="dmy"), "F1", "%b").startswith("Mar")
    assert times(imported(text, date_order="mdy"), "F1", "%b").startswith("Jan")


def test_a_later_date_settles_the_order_of_an_earlier_one():
    rows = ["F1,freight,A,,03/01/2027 06:00", "F1,freight,B,03/01/2027 06:10,"]
    rows += ["F2,freight,A,,03/13/2027 06:00", "F2,freight,B,03/13/2027 06:10,"]

    assert times(imported(table(*rows)), "F1", "%d%b") == "01Mar 01Mar"


def test_all_faults_come_at_once_with_file_row_and_column():
    first = "Week 9\n" + table("F1,freight,A,,6 o'clock,", "F1,freight,,06:10,,long", more="Length")
    second = table("F2,GZ,A,,06:00", "F2,GZ,B,06:10,", "F3,freight,A,,07:00", "F3,freight,B,06:50,")

    assert [(found.file, found.row, found.column, found.code) for found in faults(first, second)] == [
        ("file1", 3, "departure", "bad_time"),
        ("file1", 4, "location", "missing_value"),
        ("file1", 4, "Length", "bad_value"),
        ("file2", 2, "kind", "unknown_value"),
        ("file2", 5, "arrival", "time_runs_backwards"),
    ]


def test_faults_are_capped():
    found = faults(table(*(f"F{number},freight,A,,never" for number in range(500))))

    assert (len(found), found[-1].code) == (101, "more_faults")


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (CLEAN.replace("kind", "Soort"), "missing_column", "lacks kind"),
        (
            CLEAN.replace(HEADER, "Trein,Soort,Station,Aankomst,Vertrek"),
            "missing_column",
            "lacks train, kind, arrival",
        ),
        (CLEAN.replace("length_m", "Arrival"), "duplicate_column", "two columns"),
        (CLEAN.replace("Södra", '"Södra') + CLEAN * 6, "broken_csv", "row 3"),
        ("", "empty_file", "nothing"),
        (HEADER, "no_trains", "no train"),
        (b"%PDF-1.7", "unknown_format", "PDF"),
        (gzip.compress(CLEAN.encode())[:-9], "broken_file", "gzip"),
    ],
)
def test_a_file_that_is_no_table_says_why(text, code, words):
    found = faults(text)[0]

    assert found.code == code
    assert words in found.message


def test_one_name_written_two_ways_is_one_name():
    rows = ["7,freight,Upper Yard,,06:00,", "7.0,freight,B,06:10,,2.0", "8,freight,B,,07:00,2"]

    timetable = imported(table(*rows, "8,freight,Upper\xa0Yard,07:10,,-", more="track")).timetable

    assert list(timetable.network.locations) == ["Upper Yard", "B"]
    assert [train.end_tracks for train in timetable.trains.values()] == [(None, "2"), ("2", None)]


def test_a_total_under_the_line_is_no_location():
    result = imported(CLEAN, "location,km\nVäst,0\nSödra,9\nB,18\nTotal,18\n")

    assert list(result.timetable.network.locations) == ["Väst", "Södra", "B"]
    assert "row 5" in result.warnings[0].message


def test_a_misspelt_column_is_warned_of():
    (warning,) = of_code(imported(CLEAN.replace("length_m", "lenght_m")).warnings, "columns_ignored")

    assert "Did you mean 'length_m'?" in warning.message


@pytest.mark.parametrize("options", [{}, {"date_1904": True}, {"constant_memory": True}])
def test_a_workbook_with_spreadsheet_times(options):
    rows = [
        ["Week 9"],
        HEADER.split(","),
        [2370, "freight", "A", None, (datetime.fromisoformat("2027-03-01 23:00"), "d/m/yy h:mm")],
        [2370, "freight", "S", (time(23, 8, 30), "h:mm"), (timedelta(hours=24, minutes=15), "[h]:mm")],
        [2370, "freight", "B", "00:30", None],
    ]
    sheets = {
        "Notes": [["Draft, not for operation"]],
        "Trains": rows,
        "Line": [["Location", "km"], ["A", 0], ["S", 9.5], ["B", 20]],
    }

    result = imported(workbook(sheets, **options))

    assert times(result, "2370", "%d/%H:%M:%S") == "01/23:00:00 01/23:08:30 02/00:15:00 02/00:30:00"
    assert result.timetable.network.locations["S"].km == 9.5


def test_a_train_number_merged_down_its_rows_counts_for_each():
    rows = [HEADER.split(","), [None, "freight", "A", None, "06:00"], [None, None, "B", "06:10"]]

    content = workbook({"Trains": rows}, lambda book: book.worksheets()[0].merge_range("A2:A3", "F1"))

    assert times(imported(content), "F1") == "06:00 06:10"


def test_a_fault_in_a_workbook_names_its_sheet():
    found = fault(workbook({"Notes": [], "Monday": [HEADER.split(","), ["F1", "freight", "A", None, 6.88]]}))

    assert (found.file, found.row, found.column) == ("file1 (sheet 'Monday')", 2, "departure")
