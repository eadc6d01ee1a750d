"""Tables of stations and of sections: partial, in any order, and beside any format."""

import json
from itertools import permutations

import pytest

from app.formats.registry import EXPORTS
from app.railway.conflicts import conflicts
from tests.support.doc_examples import examples
from tests.support.importing import fault, imported, of_code, route, table, workbook
from tests.support.traffic import steady, track_counts, trains

TRAINS = trains(steady("A S T U B", 360, T=20), steady("B U T S A", 480))
MEETING = trains(steady("A S T", 360), steady("T S A", 350), steady("T S A", 370))


def tracks(result, location):
    """Such as `1 2*750`: a siding has a star, and then its length."""
    return " ".join(
        track.id + "*" * track.hold + (f"{track.length_m:g}" if track.length_m else "")
        for track in result.timetable.network.locations[location].tracks
    )


def station(through, sidings, lengths=""):
    return f'location,tracks,sidings,siding_length_m\nS,"{through}","{sidings}","{lengths}"\n'


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        *(((1, word), "1") for word in ("no", "None", "nej", "ei", "keine", "-", "", "0", "FALSE", "n")),
        (("1-2", "3-5"), "1 2 3* 4* 5*"),
        (("1\u20132", "301 to 303"), "1 2 301* 302* 303*"),
        (("1a 1b", "T3-T4, 7"), "1a 1b T3* T4* 7*"),
        (("Up Down", "3 and 4"), "Up Down 3* 4*"),
        (("two", "2 sidings"), "1 2 3* 4*"),
        (("2.0", "1 st", "750 m"), "1 2 3*750"),
        ((1, 2, "750 m; 640 m"), "1 2*750 3*640"),
        ((1, "", "2 x 750"), "1 2*750 3*750"),
        ((1, 1, "1 050"), "1 2*1050"),
        ((1, 1, "1.05E+03"), "1 2*1050"),
        ((1, 0, "0"), "1"),
        (("", 1), "1 2*"),
        ((0, 0), "1"),
    ],
)
def test_cells_are_read_as_people_mean_them(cells, expected):
    assert tracks(imported(TRAINS, station(*cells)), "S") == expected


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        *(
            ((1, word), "sidings")
            for word in (
                "yes",
                "x",
                "?",
                "tbd",
                "not in use",
                "ca 3",
                "3+",
                "2x750",
                "750m",
                "2 (750 m)",
                "2.5",
            )
        ),
        *(((1, word), "sidings") for word in ("5-3", "0-1", "-1", "61", "3 3")),
        ((2, "2-3"), "sidings"),
        (("many", 0), "tracks"),
        *(((1, 1, word), "siding_length_m") for word in ("0", "0.75", "600-750", "long", "750 640")),
    ],
)
def test_a_cell_that_is_not_understood_never_becomes_a_siding(cells, column):
    found = fault(TRAINS, station(*cells))

    assert (found.file, found.row, found.column) == ("file2", 2, column)


def test_a_range_that_a_spreadsheet_made_a_date_is_refused():
    sheet = [["location", "tracks", "sidings"], ["S", 1, (46450, "d-mmm")]]

    assert "holds a date" in fault(TRAINS, workbook({"Stations": sheet})).message


def test_any_word_is_a_track_if_a_train_names_it():
    rows = ["F,freight,A,,06:00,", "F,freight,S,06:10,06:20,Norra", "F,freight,B,06:30,,"]

    assert tracks(imported(table(*rows, more="track"), station(1, "Norra")), "S") == "1 Norra*"


@pytest.mark.parametrize("header", ["location,tracks,sidings", "Trafikplats,Spår,Sidospår"])
def test_stations_may_be_few_and_in_any_order(header):
    results = [imported(TRAINS, "\n".join([header, *rows])) for rows in permutations(["U,1,2", "S,2,1"])]

    assert results[0].timetable == results[1].timetable
    assert [tracks(results[0], id_) for id_ in "STU"] == ["1 2 3*", "1 2*", "1 2* 3*"]
    assert [results[0].timetable.network.locations[id_].inferred for id_ in "STU"] == [None, True, None]
    assert list(track_counts(results[0])) == ["A-S", "S-T", "T-U", "U-B"]
    assert results[0].warnings == []


@pytest.mark.parametrize("more", ["", ",km"])
def test_no_order_of_all_the_stations_changes_a_route(more):
    for order in permutations("ASTB"):
        rows = [f"{id_},1" + (f",{'ASTB'.index(id_)}" if more else "") for id_ in order]

        result = imported(trains(steady("A S T B", 360)), "\n".join([f"location,sidings{more}", *rows]))

        assert (route(result, "T1"), len(track_counts(result))) == ("A S T B", 3)


def test_the_stations_of_a_branching_railway_are_not_strung_into_one_line():
    branching = trains(steady("A J B", 360), steady("A J C", 420))

    assert route(imported(branching, "location,sidings\nA,0\nJ,1\nB,0\nC,0\n"), "T2") == "A J C"


def test_a_table_that_looks_like_a_line_but_is_none_says_why():
    (warning,) = imported(TRAINS, "location,km,sidings\nA,0,\nS,5,1\nU,15,1\nB,20,\n").warnings

    assert (warning.code, "it lacks 'T'" in warning.message) == ("not_a_line", True)


def test_a_line_still_refuses_a_train_that_leaves_it():
    assert fault(TRAINS, "location,segment_tracks\nA,\nS,1\nU,1\nB,1\n").code == "unknown_location"


def test_sidings_alone_leave_the_through_tracks_to_the_line():
    assert tracks(imported(MEETING, "location,sidings\nS,1\n"), "S") == "1 2 3*"


@pytest.mark.parametrize("word", ["none", "-", "no"])
def test_a_table_can_take_an_inferred_siding_away(word):
    assert tracks(imported(TRAINS, f"location,sidings\nT,{word}\n"), "T") == "1"


def test_a_row_finds_its_station_by_name_or_in_another_spelling():
    names = "location,name\nS,Sala\nT,Tärnsjö\n"

    result = imported(TRAINS, names, "station,sidings\nsala,1\nu,2\nUU,1\n")

    assert (tracks(result, "S"), tracks(result, "U")) == ("1 2*", "1 2* 3*")
    (warning,) = result.warnings
    assert (warning.code, "'UU'" in warning.message) == ("locations_unknown", True)


def test_a_row_finds_a_station_that_the_trains_call_by_its_name():
    assert tracks(imported(TRAINS, "code,name,sidings\n0017,S,1\n"), "S") == "1 2*"


def test_a_need_matches_what_a_table_offers_in_another_spelling():
    needing = table("F,freight,A,,06:00,Electric", "F,freight,B,06:10,,", more="needs")

    assert imported(needing, "from,to,offers\nA,B,electric\n").timetable.trains["F"].needs == ("electric",)


def test_further_columns_of_numbers_make_no_grid_of_trains():
    stations = "location,name,built,1435 mm,tracks,extent\nS,Sala,1873,4,2,2128\nU,Ulv,1901,6,1,1999\n"
    sections = "from,to,km,tracks,built\nA,S,2.9,1,1873\nS,R702,2.6,2,1901\nS,T,1.5,2,1901\n"

    result = imported(TRAINS, stations, sections)

    assert (tracks(result, "S"), track_counts(result)["S-T"]) == ("1 2", 2)
    assert of_code(result.assumptions, "no_sidings")
    assert "lacks tracks" in fault(TRAINS, sections.replace("tracks", "width")).message


def test_two_rows_that_disagree_are_refused():
    assert imported(TRAINS, "location,sidings\nS,1\nS,1\n").warnings == []
    assert fault(TRAINS, "location,sidings\nS,1\nS,2\n").row == 3
    assert fault(TRAINS, "from,to,tracks\nS,T,1\nT,S,2\n").code == "duplicate_segment"


def test_a_row_a_track_gives_each_its_length_and_what_it_offers():
    rows = "location,track,siding,length,offers\nS,4,y,640,none\nS,1,no,,\nS,3,yes,750,electric heavy\n"

    result = imported(TRAINS, rows)

    assert tracks(result, "S") == "1 3*750 4*640"
    offers = [track.offers for track in result.timetable.network.locations["S"].tracks]
    assert offers == [None, ("electric", "heavy"), ()]
    assert fault(TRAINS, "location,track,offers\nS,1,electric\n").code == "missing_column"


def test_what_a_row_offers_holds_for_inferred_tracks_too():
    network = imported(
        TRAINS, "location,offers\nT,electric\n", "from,to,offers\nS,T,electric\n"
    ).timetable.network

    assert [track.offers for track in network.locations["T"].tracks] == [("electric",)] * 2
    assert [track.offers for track in network.between["S", "T"].tracks] == [("electric",)]


NAMING = table(
    *("P1,passenger,A,,01:00,", "P1,passenger,S,01:10,01:11,701", "P1,passenger,B,01:20,,"),
    *("P2,passenger,A,,02:00,", "P2,passenger,S,02:10,02:11,701", "P2,passenger,B,02:20,,"),
    *("P3,passenger,A,,03:00,", "P3,passenger,S,03:10,03:11,702", "P3,passenger,B,03:20,,"),
    *("F4,freight,A,,04:00,", "F4,freight,S,04:10,04:40,705", "F4,freight,B,04:50,,"),
    more="track",
)


@pytest.mark.parametrize(
    ("cells", "expected", "moved"),
    [((2, 2), "701 702 705* 1*", False), (("", 1), "701 702 705*", False), ((1, 1), "701 705*", True)],
)
def test_counted_tracks_take_the_names_that_trains_use(cells, expected, moved):
    result = imported(NAMING, station(*cells))

    assert tracks(result, "S") == expected
    assert bool(of_code(result.warnings, "tracks_not_listed")) == moved


def test_sections_may_be_few_in_any_order_and_either_way_round():
    result = imported(TRAINS, "From,To,Tracks,blocks,headway\nU,T,double,3,3 min\nA,S,1,,\n")

    network = result.timetable.network
    assert [track.direction for track in network.between["T", "U"].tracks] == ["forward", "backward"]
    assert (network.between["T", "U"].blocks, network.between["T", "U"].headway_s) == (3, 180)
    assert [network.between[pair].inferred for pair in [("A", "S"), ("S", "T")]] == [None, True]
    assert (route(result, "T1"), result.warnings) == ("A S T U B", [])


def test_a_section_that_is_single_stays_so_whatever_meets_on_it():
    result = imported(MEETING, "from,to,tracks\nA,S,1\n")

    assert track_counts(result) == {"A-S": 1, "T-S": 2}
    assert [conflict.segment for conflict in conflicts(result.timetable)] == ["A-S"]


def test_a_row_for_a_stretch_is_no_new_line_and_yields_to_a_section_s_own():
    express = trains("A 12:00 B 12:30", prefix="X")

    result = imported(TRAINS, express, "from,to,tracks\nA,B,2\nT,U,1\n")

    assert track_counts(result) == {"A-S": 2, "S-T": 2, "T-U": 1, "U-B": 2}
    assert route(result, "X1") == "A S T U B"


def test_sections_give_the_points_that_no_train_lists():
    result = imported(trains("A 06:00 B 06:30"), "from,to,tracks\nT,B,1\nA,S,1\nT,S,1\n", station(1, 1, 700))

    assert (route(result, "T1"), tracks(result, "S")) == ("A S T B", "1 2*700")


def test_a_few_sections_send_no_train_the_long_way_round():
    ring = trains(steady("A S B", 360), steady("A X Y S", 420, run_min=30))

    assert route(imported(ring, "from,to,tracks\nA,X,1\nX,Y,1\nY,S,1\n"), "T1") == "A S B"


@pytest.mark.parametrize(
    ("cell", "code"), [("0", "bad_value"), ("1-2", "bad_value"), ("yes", "unknown_value")]
)
def test_a_section_needs_a_number_of_tracks(cell, code):
    found = fault(TRAINS, f"from,to,tracks\nA,S,{cell}\n")

    assert (found.code, found.row, found.column) == (code, 2, "tracks")


@pytest.mark.parametrize("ending", EXPORTS)
def test_the_tables_correct_a_timetable_in_any_format(ending):
    written = EXPORTS[ending].write(imported(TRAINS).timetable, {})

    result = imported(written, station(1, 2, "750 640"), "from,to,tracks\nS,T,2\n", timezone=None)

    assert (tracks(result, "S"), tracks(result, "T")) == ("1 2*750 3*640", "1 2*")
    assert sorted(track_counts(result).values()) == [1, 1, 1, 2]
    assert conflicts(result.timetable) == []


def test_the_tables_may_be_sheets_beside_digitraffic_s_files():
    sheets = {
        "Stations": [["station", "sidings", "siding length"], ["BBB", 2, 750]],
        "Sections": [["from", "to", "tracks"], ["Alkula", "BBB", 2]],
    }

    result = imported(*examples("digitraffic.md")[:2], workbook(sheets), timezone=None)

    assert (tracks(result, "BBB"), track_counts(result)["AAA-BBB"]) == ("1 2*750 3*750", 2)


def test_a_table_keeps_what_our_json_says_beyond_it():
    document = json.loads(examples("json.md")[0])
    document["locations"][1]["tracks"][0]["platform"] = True

    result = imported(json.dumps(document), "location,sidings\nS1,2\n")

    assert tracks(result, "S1") == "1 2*750 3*"
    assert result.timetable.network.locations["S1"].tracks[0].platform
