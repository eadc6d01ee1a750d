"""The network that an import infers, is given, or cuts down."""

import json

import pytest

from app.formats.native_json import network_document
from app.formats.tables.writer import as_csv
from app.railway.conflicts import conflicts
from app.railway.timetable_json.dump import timetable_document
from tests.support.doc_examples import examples
from tests.support.importing import HEADER, fault, imported, of_code, route
from tests.support.shared import case
from tests.support.traffic import trains

TRAINS = examples("tables.md")[0]


@pytest.mark.parametrize(
    ("second", "directions", "blocks", "headway_s"),
    [
        ("B 06:30 A 06:40", ["both"], 1, 120),
        ("B 06:11 A 06:20", ["both"], 1, 60),
        ("B 06:10 A 06:20", ["both"], 1, 30),  # times that touch come from rounding
        ("B 06:05 A 06:15", ["forward", "backward"], 1, 120),
        ("A 06:04 B 06:14", ["both"], 2, 120),
        ("A 06:02 B 06:08", ["both", "both"], 1, 120),
    ],
)
def test_a_segment_has_the_least_tracks_and_blocks_that_its_traffic_needs(
    second, directions, blocks, headway_s
):
    result = imported(trains("A 06:00 B 06:10", second))

    segment = result.timetable.network.segments["A-B"]
    assert [track.direction for track in segment.tracks] == directions
    assert (segment.blocks, segment.headway_s) == (blocks, headway_s)
    assert of_code(result.assumptions, "segment_inferred")[0].segment == "A-B"


@pytest.mark.parametrize(
    ("runs", "kind", "holds"),
    [
        (["A 06:00 S 06:10 B 06:20"], "freight", [False]),
        (["A 06:00 S 06:10-06:11 B 06:20"], "freight", [False]),
        (["A 06:00 S 06:10-06:40 B 06:50"], "passenger", [False]),
        (["A 06:00 S 06:10-06:40 B 06:50", "B 06:10 S 06:20 A 06:30"], "passenger", [False, False]),
        (["A 06:00 S 06:10-06:40 B 06:50"], "freight", [False, True]),
        (["A 06:00 S 06:10-06:20 B 06:30", "A 07:00 S 07:10-07:20 B 07:30"], "freight", [False, True]),
        (["A 06:00 S 06:10-06:40 B 06:50", "B 06:10 S 06:20-06:45 A 06:55"], "freight", [False, True, True]),
    ],
)
def test_there_are_sidings_only_where_freight_trains_wait(runs, kind, holds):
    result = imported(trains(*runs, kind=kind))

    assert [track.hold for track in result.timetable.network.locations["S"].tracks] == holds
    assert len(of_code(result.assumptions, "siding_inferred")) == sum(holds)
    assert conflicts(result.timetable) == []


def test_the_waiting_freight_train_takes_the_siding():
    planned = {id_: train.planned.tracks[1] for id_, train in imported(TRAINS).timetable.trains.items()}

    assert planned == {"F1": "2", "P2": "1"}


def test_yards_are_where_freight_ends_and_nothing_passes_or_where_the_user_says():
    def kinds(**options):
        return [
            location.kind for location in imported(TRAINS, **options).timetable.network.locations.values()
        ]

    assert kinds() == ["yard", "station", "yard"]
    assert kinds(yards=["S1"]) == ["yard", "yard", "yard"]
    assert "Did you mean 'S1'?" in fault(TRAINS, yards=["s1"]).message


@pytest.mark.parametrize("name", ["case1", "single"])
def test_a_timetable_without_conflicts_has_none_on_the_network_inferred_from_its_times(name):
    document = timetable_document(case(name))
    rows = [(t.id, t.kind, c.location, c.arrival, c.departure) for t in document.trains for c in t.calls]

    timetable = imported(as_csv(HEADER.split(","), rows)).timetable

    assert conflicts(timetable) == []
    assert all(
        len(s.tracks) <= len(case(name).network.between[s.from_, s.to].tracks)
        for s in timetable.network.segments.values()
    )


def test_the_places_whose_tracks_are_guessed_are_marked():
    def marked(*files):
        network = imported(TRAINS, *files).timetable.network
        return [id_ for id_, place in (network.locations | network.segments).items() if place.inferred]

    assert marked() == ["A", "S1", "B", "A-S1", "S1-B"]
    assert marked(examples("tables.md")[3]) == []


def downloaded():
    timetable = imported(TRAINS).timetable
    return network_document(timetable.network, timetable.zone).model_dump(mode="json", exclude_none=True)


def test_the_downloaded_network_gives_the_same_timetable_with_no_guesses():
    again = imported(TRAINS, json.dumps(downloaded()), timezone=None)

    assert again.timetable == imported(TRAINS).timetable
    assert again.assumptions == []


def test_a_corrected_network_overrides_the_other_files():
    network = downloaded()
    network["locations"][1]["tracks"].append({"id": "9", "hold": True})

    for files in (
        [json.dumps(network), examples("tables.md")[3]],
        [examples("tables.md")[3], json.dumps(network)],
    ):
        tracks = imported(TRAINS, *files).timetable.network.locations["S1"].tracks
        assert [track.id for track in tracks] == ["1", "2", "9"]


def test_a_train_off_the_given_network_is_named_with_its_row():
    network = json.dumps(downloaded())

    place = fault(TRAINS.replace("P2,passenger,S1", "P2,passenger,S11"), network)
    track = fault(TRAINS.replace("length_m", "track").replace("06:20,\nF1", "06:20,7\nF1"), network)

    assert (place.code, place.row, place.column) == ("unknown_location", 6, "location")
    assert "Did you mean 'S1'?" in place.message
    assert (track.code, track.file, track.row, track.column) == ("unknown_track", "file1", 3, "track")


def test_lines_meet_at_a_junction_and_tracks_can_be_named():
    line = "line,location,tracks,sidings\nMain,A,,\n,J,1a 2a,301\n,B,,\nBranch,J,,\n,C,,\n"

    result = imported(trains("A 06:00 C 06:20"), line)

    assert route(result, "T1") == "A J C"
    assert [track.id for track in result.timetable.network.locations["J"].tracks] == ["1a", "2a", "301"]


NATIONAL = trains("A 06:00 B 06:30 C 07:00 D 07:30 E 08:00", "A 09:00 B 09:30 C 10:00", "D 06:00 E 06:30")


def test_a_cut_keeps_the_surroundings_of_a_yard():
    result = imported(NATIONAL, around="C", within_s=1800)

    assert {id_: route(result, id_) for id_ in result.timetable.trains} == {"T1": "B C D E", "T2": "B C"}


def test_a_cut_never_makes_a_passing_freight_train_end_at_a_yard():
    result = imported(NATIONAL, lines=["A..C"])

    assert (route(result, "T1")[:7], route(result, "T2")) == ("A B C D", "A B C")


def test_a_cut_keeps_a_named_line_and_needs_no_network_beyond_it():
    line = "line,location\nWest,A\nWest,B\n"

    assert route(imported(NATIONAL, line, lines=["West"]), "T1") == "A B"
    assert "Did you mean 'West'?" in fault(NATIONAL, line, lines=["west"]).message
