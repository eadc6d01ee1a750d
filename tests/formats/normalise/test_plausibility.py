"""What can be read but cannot be meant is settled or reported."""

import json

import pytest

from app.formats.registry import EXPORTS
from tests.support.importing import codes, imported, of_code, route, table, times

USUAL = ["1,F,Ask,,06:00", "1,F,Bro,06:20,06:22", "1,F,Dal,06:40,"]


def second(*calls, number="2"):
    return [f"{number},F,{call}" for call in calls]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Lund", "LUND"),
        ("St. Anna", "St Anna"),
        ("Ytter-Bro", "Ytter  bro"),
        ("0074", "74"),
        ("Åmål", "Amal"),
        ("Växjö", "Växjö".encode().decode("cp1252")),
        ("Malmö gbg", "Malmoe gbg"),
    ],
)
def test_two_spellings_of_a_place_are_one_place(one, other):
    result = imported(table("1,F,A,,06:00", f"1,F,{one},06:20,", *second("A,,07:00", f"{other},07:20,")))

    assert list(result.timetable.network.locations) == ["A", one]
    assert other in of_code(result.warnings, "location_respelt")[0].message


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("Hallsberg", "Halsberg", ["locations_alike"]),
        ("Hallsberg", "Hallsberg C", ["locations_alike"]),
        ("Kouvola", "Kuovola", ["locations_alike"]),
        ("Yard 1", "Yard 2", []),
        ("Yard A", "Yard B", []),
        ("HA", "HÄ", []),
    ],
)
def test_names_that_may_be_two_places_stay_two(one, other, expected):
    result = imported(table("1,F,A,,06:00", f"1,F,{one},06:20,", *second("A,,07:00", f"{other},07:20,")))

    assert (list(result.timetable.network.locations), codes(result)) == (["A", one, other], expected)


def test_the_networks_spelling_and_code_win():
    network = {
        "locations": [{"id": "Ask", "kind": "yard"}, {"id": "DL", "name": "Dal", "kind": "yard"}],
        "segments": [{"id": "s", "from": "Ask", "to": "DL"}],
    }

    assert route(imported(table("1,F,ASK,,06:00", "1,F,dal,06:20,"), json.dumps(network)), "1") == "Ask DL"


def test_a_number_that_is_typed_again_goes_on():
    assert (
        route(imported(table("Gt 7,F,A,,06:00", "GT7,F,S,06:10,06:11", "gt 7,F,B,06:20,")), "Gt 7") == "A S B"
    )


@pytest.mark.parametrize("written", ["02", "Spår 2", "(2)", "?", "0", "tbd", "2/3", "2 or 3"])
def test_no_track_is_invented(written):
    rows = [
        f"{n},F,{call}"
        for n, track in ((6, 2), (7, written))
        for call in (f"A,,{n}:00", f"S,{n}:10,{n}:11,{track}", f"B,{n}:20,")
    ]

    result = imported(table(*rows, more="track"))

    assert [track.id for track in result.timetable.network.locations["S"].tracks] == ["2"]
    assert codes(result) in (["track_respelt"], ["track_ignored"])


def test_a_need_takes_the_spelling_of_what_is_offered():
    network = {"locations": [{"id": "Bro", "tracks": [{"id": "1", "offers": ["electric"]}]}]}

    result = imported(table(USUAL[0] + ",Electric", *USUAL[1:], more="needs"), json.dumps(network))

    assert result.timetable.trains["1"].needs == ("electric",)


@pytest.mark.parametrize(
    "files",
    [
        [USUAL, USUAL],
        [USUAL * 2],
        [USUAL, second("Bro,,06:22", "Dal,06:40,", number="01")],
        [second("Ask,,06:00", "Dal,06:40,", number="1"), USUAL],
        [USUAL[:2], USUAL[1:]],
        [USUAL[1:], USUAL[:2]],
        [USUAL[:2], USUAL[1:], USUAL],
    ],
    ids=[
        "twice",
        "twice in one file",
        "a stretch",
        "fewer points",
        "halves",
        "halves, last first",
        "and whole",
    ],
)
def test_one_train_in_several_files_is_one_train(files):
    result = imported(*(table(*rows) for rows in files))

    assert result.timetable == imported(table(*USUAL)).timetable
    assert {"train_given_twice", "train_continued"} & set(codes(result))


def test_tables_that_overlap_by_a_section_make_one_train():
    result = imported(
        table(*USUAL), table(*second("Bro,,06:22", "Dal,06:40,06:45", "End,07:00,", number="1"))
    )

    assert times(result, "1") == "06:00 06:20 06:22 06:40 06:45 07:00"


def test_a_return_working_on_another_sheet_is_another_train():
    back = second("Dal,,07:00", "Bro,07:20,07:22", "Ask,07:40,", number="1")

    assert len(imported(table(*USUAL), table(*back)).timetable.trains) == 2


def test_two_versions_of_a_train_are_warned_of():
    later = [row.replace("06:2", "06:3").replace("06:40", "06:50") for row in USUAL]

    assert "train_versions" in codes(imported(table(*USUAL), table(*later)))


@pytest.mark.parametrize(
    ("calls", "routes"),
    [
        ("A,06:00,06:00 S,06:10,06:11 B,06:20,06:20 A,14:00,14:00 T,14:10,14:10", ["A S B", "A T"]),
        ("A,06:00,06:00 B,06:20,06:20 A,14:00,14:00 B,14:20,14:20", ["A B", "A B"]),
        ("A,,14:00 S,,14:10 B,,14:20 A,,06:00 S,,06:10", ["A S B", "A S"]),
        ("A,06:00,06:00 S,06:10,06:11 B,06:20,06:20 A,06:45,06:45 S,06:55,06:55", ["A S B", "A S"]),
        ("A,,06:00 J,06:20, C,,06:21 J,06:40,06:50 B,07:00,", ["A J", "C J B"]),
        ("A,,06:00 S,06:10,06:10 J,06:20, C,,06:25 D,06:40,", ["A S J", "C D"]),
        ("A,06:00,06:00 S,06:10,06:11 B,06:20,06:20 A,06:35,06:35", ["A S B A"]),
    ],
)
def test_runs_of_one_number_are_not_glued_together(calls, routes):
    result = imported(table(*second(*calls.split())))

    assert [route(result, id_) for id_ in result.timetable.trains] == routes


def test_a_run_that_may_be_two_trains_is_warned_of():
    assert codes(imported(table(*second("A,,06:00", "B,06:20,", "C,,06:25", "D,06:40,")))) == ["run_assumed"]


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("A,00:00,14:00 S,00:00,14:10 B,14:30,00:00", "14:00 14:10 14:10 14:30"),
        ("A,,22:00 S,22:10,00:00 B,22:30,", "22:00 22:10 22:10 22:30"),
        ("A,,14:00 S,00:00,00:00 B,00:00,14:30", "14:00 14:15 14:15 14:30"),
        ("A,,23:40 S,23:50,00:00 B,00:10,", "23:40 23:50 00:00 00:10"),
        ("A,,23:40 S,00:00,00:05 B,00:10,", "23:40 00:00 00:05 00:10"),
        ("A,00:00,00:00 S,00:10,00:12 B,00:30,", "00:00 00:10 00:12 00:30"),
    ],
)
def test_zero_is_no_time_unless_it_is_midnight(calls, expected):
    assert times(imported(table(*second(*calls.split()))), "2") == expected


@pytest.mark.parametrize(
    ("calls", "code", "words"),
    [
        (
            ("Ask,,07:00", "Bro,15:20,"),
            "unlikely_run",
            "takes 8 h 20 min from 'Ask', where others take 20 min",
        ),
        (("Ask,,07:00", "Bro,07:01,"), "unlikely_run", "takes 1 min"),
        (("X,,2027-03-01 07:00", "Y,2027-03-02 07:20,"), "unlikely_run", "takes 24 h 20 min"),
        (("X,,07:00", "Y,07:10,31:12", "Z,31:20,"), "long_stop", "stands for 24 h 2 min"),
        (("X,,2072-03-01 07:00", "Y,2072-03-01 07:20,"), "unlikely_date", "runs on 2072-03-01"),
        (("X,,07:00", "Y,07:20,,18"), "unlikely_minimum", "is 18 s"),
        (("X,,07:00,,0.63", "Y,07:20,"), "unlikely_length", "0.63 m"),
    ],
)
def test_what_is_unlikely_is_warned_of_with_its_row(calls, code, words):
    third = second("Ask,,09:00", "Bro,09:20,", number="3")

    result = imported(table(*USUAL, *second(*calls), *third, more="min_run_s,length_m"))

    (warning,) = of_code(result.warnings, code)
    assert words in warning.message
    assert (warning.trains, warning.message.startswith("file1, row ")) == (("2",), True)


def test_a_least_running_time_of_zero_is_not_taken():
    result = imported(table("1,F,A,,06:00", "1,F,B,06:20,,0", more="min_run_s"))

    assert (result.timetable.trains["1"].minimums, codes(result)) == ((1200,), ["unlikely_minimum"])


def test_warnings_of_one_kind_are_capped():
    rows = (f"{n},F,{call}" for n in range(40) for call in (f"A{n},,06:00,1", f"B{n},06:20,"))

    assert codes(imported(table(*rows, more="length_m"))) == ["unlikely_length"] * 21


def test_a_whole_timetable_of_ours_is_warned_of_but_not_changed():
    document = json.loads(
        EXPORTS["json"].write(imported(table(*USUAL)).timetable, {}).replace(b"Dal", b"ASK")
    )
    document["trains"][0]["calls"][1]["min_run_s"] = 0

    result = imported(json.dumps(document))

    assert (route(result, "1"), result.timetable.trains["1"].minimums[0]) == ("Ask Bro ASK", 0)
    assert codes(result) == ["locations_alike", "unlikely_minimum"]


def test_a_column_that_has_zero_for_no_time_has_it_around_midnight_too():
    day = second("A,,14:00", "S,00:00,14:10", "B,14:30,", number="1")

    result = imported(table(*day, *second("A,,23:55", "S,00:00,00:05", "B,00:25,")))

    assert times(result, "2") == "23:55 00:05 00:05 00:25"
