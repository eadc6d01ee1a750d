import json

from tests.support.doc_examples import examples
from tests.support.importing import imported, route, times

TRAINS, EVENTS, MAPPING, LINE = examples("tables.md")


def test_the_table_of_calls():
    result = imported(TRAINS, date=None)

    assert times(result, "F1") == "06:00 06:08 06:20 06:28"
    tracks = result.timetable.network.locations["S1"].tracks
    assert [(track.id, track.hold, track.length_m) for track in tracks] == [
        ("1", False, None),
        ("2", True, 630),
    ]


def test_the_table_of_events_with_its_mapping():
    result = imported(EVENTS, mapping=json.loads(MAPPING), timezone="Europe/Amsterdam")

    assert times(result, "4711", "%d/%H:%M") == "01/23:50 01/23:58 02/00:09 02/00:17"
    assert result.timetable.trains["4711"].kind == "freight"


def test_the_table_of_the_line():
    network = imported(TRAINS, LINE).timetable.network

    station = network.locations["S1"]
    assert (station.name, station.km) == ("Station 1", 9)
    assert [(track.hold, track.length_m) for track in station.tracks] == [
        (False, None),
        (True, 750),
        (True, 640),
    ]
    assert [len(segment.tracks) for segment in network.segments.values()] == [1, 2]


def test_the_tables_of_stations_and_sections():
    stations, by_track, sections = examples("network.md")

    for tracks in (stations, by_track):
        network = imported(TRAINS, tracks, sections).timetable.network

        assert [(it.hold, it.length_m) for it in network.locations["S1"].tracks] == [
            (False, None),
            (True, 750),
            (True, 640),
        ]
        assert [len(network.between["S1", end].tracks) for end in "AB"] == [1, 2]


def test_the_other_forms():
    grid, sections, days = map(imported, examples("forms.md"))

    assert {times(result, "4711") for result in (grid, sections, days)} == {"06:00 06:08 06:20 06:28"}
    assert (route(grid, "12"), list(days.timetable.trains)) == ("B S1 A", ["4711"])


def test_railml():
    result = imported(*examples("railml.md"), timezone="Europe/Berlin", days=2)

    assert times(result, "4711", "%d/%H:%M") == "01/23:50 01/23:58 01/23:58 02/00:06"
    assert route(result, "4711") == "A S1 B"


def test_digitraffic():
    result = imported(*examples("digitraffic.md"), timezone=None, date=None)

    assert times(result, "9001") == "06:00 06:10 06:10 06:20"
    assert result.timetable.network.locations["CCC"].label == "Loppula lajittelu"


def test_our_json():
    result = imported(*examples("json.md"), timezone=None, date=None, name=None)

    assert result.timetable.name == "Main line"
    assert result.timetable.trains["F1"].planned.tracks == ("1", "1", "1")
    assert result.assumptions == result.warnings == []
