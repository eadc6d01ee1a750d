import json
from dataclasses import replace

import pytest

from app.railway.errors import InputError
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import parse_timetable, read_timetable
from app.railway.timetable_json.schema import TimetableDocument
from tests.support import railway
from tests.support.doc_examples import examples
from tests.support.shared import case

GONE = object()


def document(**changes):
    """The page's example. A change's name is a path, such as `trains_0_id`, with `__` for `_`."""
    content = json.loads(examples("json.md")[0])
    for path, value in changes.items():
        *steps, last = (
            int(s) if s.isdigit() else s.replace("~", "_") for s in path.replace("__", "~").split("_")
        )
        parent = content
        for step in steps:
            parent = parent[step]
        if value is GONE:
            del parent[last]
        else:
            parent[last] = value
    return content


def faults(content):
    with pytest.raises(InputError) as refusal:
        parse_timetable(content)
    return refusal.value.faults


def test_defaults():
    timetable = parse_timetable(
        document(trains_0_calls_1_min__run__s=9999, trains_0_calls_2_min__run__s=400)
    ).timetable

    train = timetable.trains["F1"]
    assert train.planned == railway.path("A S1 B", [0, 480, 480, 960])
    assert (train.minimums, train.stops, train.weight) == ((480, 0, 400), (True, False, True), 1)
    assert timetable.valid_until == railway.ORIGIN
    assert timetable.freight_runs == {"A-S1": 480, "S1-B": 400}


def test_a_segments_own_freight_run_goes_first():
    assert parse_timetable(document(segments_0_freight__run__s=300)).timetable.freight_runs["A-S1"] == 300


CALL = "trains[0].calls[1]."


@pytest.mark.parametrize(
    ("changes", "code", "field", "words"),
    [
        ({"trains_0_calls_1_location": "s1"}, "unknown_location", CALL + "location", "Did you mean 'S1'?"),
        ({"trains_0_calls_1": GONE}, "no_segment", CALL + "location", "'A' and 'B'"),
        ({"trains_0_calls_1_track": "7"}, "unknown_track", CALL + "track", "['1', '2']"),
        ({"trains_0_calls_1_segment__track": "2"}, "unknown_track", CALL + "segment_track", "'A-S1'"),
        ({"trains_0_calls_1_arrival": "2027-03-01T05:00"}, "time_runs_backwards", CALL + "arrival", "05:00"),
        ({"trains_0_calls_1_arrival": GONE}, "missing_time", CALL + "arrival", "same time"),
        ({"trains_0_calls_1_arrival": 1803877680}, "bad_time", CALL + "arrival", "write it like"),
        ({"trains_0_calls_1_arrival": "2027-03-01"}, "bad_time", CALL + "arrival", "write it like"),
        ({"trains_0_calls_1_arrival": "2027-10-31T02:30"}, "bad_time", CALL + "arrival", "occurs twice"),
        ({"trains_0_calls_1_min__dwel__s": 1}, "unknown_field", CALL + "min_dwel_s", "'min_dwell_s'"),
        (
            {"trains_0_calls_0_arrival": "2027-03-01T05:00"},
            "superfluous_time",
            "trains[0].calls[0].arrival",
            "Remove",
        ),
        (
            {"trains_0_calls_0_segment__track": "1"},
            "superfluous_field",
            "trains[0].calls[0].segment_track",
            "into",
        ),
        ({"trains_0_calls": []}, "too_few_calls", "trains[0].calls", "two calls"),
        ({"trains_0_kind": "goods"}, "bad_value", "trains[0].kind", "'passenger' or 'freight'"),
    ],
)
def test_a_bad_train_is_named_with_its_field(changes, code, field, words):
    (fault,) = faults(document(**changes))

    assert (fault.code, fault.field, fault.train) == (code, field, "F1")
    assert "'F1'" in fault.message
    assert words in fault.message


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"timezone": "Europe/Stokholm"}, "unknown_timezone", "timezone"),
        ({"timezone": GONE}, "bad_time", "trains[0].calls[0].departure"),
        ({"locations_2_id": "A"}, "duplicate_id", "locations[2].id"),
        ({"locations_1_tracks_1_id": "1"}, "duplicate_id", "locations[1].tracks[1].id"),
        ({"locations_1_tracks_1_hold__toward": "C"}, "bad_hold_toward", "locations[1].tracks[1].hold_toward"),
        ({"segments_1_id": "A-S1"}, "duplicate_id", "segments[1].id"),
        ({"segments_1_to": "A"}, "duplicate_segment", "segments[1]"),
        ({"segments_1_to": "S1"}, "segment_loop", "segments[1].to"),
        ({"segments_1_from": "X"}, "unknown_location", "segments[1].from"),
        ({"segments_0_headway__s": 0}, "bad_value", "segments[0].headway_s"),
        ({"trains": document()["trains"] * 2}, "duplicate_id", "trains[1].id"),
        ({"trains": []}, "no_trains", "trains"),
        ({"trains": GONE}, "missing_field", "trains"),
    ],
)
def test_a_bad_timetable_names_the_field(changes, code, field):
    fault = faults(document(**changes))[0]

    assert (fault.code, fault.field) == (code, field)


def test_broken_json_names_the_line():
    (fault,) = faults(b'{"name":\n oops}')

    assert (fault.code, fault.row) == ("broken_json", 2)


def test_faults_of_every_train_come_at_once_up_to_a_cap():
    bad = document(trains_0_weight=-1)["trains"]

    assert [fault.field for fault in faults(document(trains=bad * 2))] == [
        "trains[0].weight",
        "trains[1].weight",
    ]
    assert [fault.code for fault in faults(document(trains=bad * 500))[99:]] == ["bad_value", "more_faults"]


@pytest.mark.parametrize("name", ["case1", "case2", "single", "kouvola", "busy"])
def test_a_reference_case_is_written_and_read_back_unchanged(name):
    written = timetable_document(case(name)).model_dump_json(exclude_none=True)

    assert read_timetable(TimetableDocument.model_validate_json(written)).timetable == case(name)


@pytest.mark.parametrize(
    ("path", "minimums", "stops"),
    [
        (railway.path("A S B", [0, 600, 900, 1500], "1 2 1"), (500, 0, 600), (True, True, True)),
        (railway.path("A S", [0, 600]), (500,), (True, True)),
        (railway.path("A S C", [0, 600, 600, 1600]), (500, 0, 700), (True, False, True)),
        (
            railway.path("A S C B", [0, 600, 600, 1300, 1400, 2100], ["1", "1", "1", None, "1"]),
            (500, 0, 700, 0, 700),
            (True, False, True, True),
        ),
    ],
    ids=["held", "cut short", "diverted", "rerouted"],
)
def test_a_rescheduled_timetable_uploads_again(path, minimums, stops):
    locations = [railway.yard("A"), railway.station("S"), railway.yard("B"), railway.yard("C")]
    segments = [railway.segment(a, b, freight_run_s=700) for a, b in ("AS", "SB", "SC", "CB")]
    train = railway.train("F", "A S B", [0, 600, 600, 1200], minimums=(500, 0, 600), brake_s=20, start_s=40)
    timetable = railway.timetable(railway.Network(locations, segments), train)

    again = parse_timetable(timetable_document(timetable, {"F": path}).model_dump_json().encode()).timetable

    assert again.trains["F"] == replace(train, planned=path, minimums=minimums, stops=stops)
