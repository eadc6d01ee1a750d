import pytest

from app.railway.errors import InputError
from app.railway.plan_document import PlanDocument, PlanTrain, read_paths
from tests.support.plans import described
from tests.support.railway import closure, line, path, problem, station, timetable, train, yard

TIMETABLE = timetable(line(yard("A"), station("S"), yard("B")), train("F1", "A S B", [0, 300, 300, 900]))


def edited(id="F1", **middle):
    call = {"location": "S", "arrival": "2027-03-01T06:05:00", "departure": "2027-03-01T06:05:00"} | middle
    first, last = (
        {"location": "A", "departure": "2027-03-01T06:00"},
        {"location": "B", "arrival": "2027-03-01T06:15"},
    )
    return PlanTrain.model_validate({"id": id, "calls": [first, call, last]})


def test_a_published_plan_reads_back():
    held = path("A S B", [0, 300, 3000, 3600], "1 2 1")
    published = described(problem(TIMETABLE, closure("B", 0, 3600)), F1=held).model_dump_json()
    assert read_paths(TIMETABLE, PlanDocument.model_validate_json(published).trains) == {"F1": held}


def test_missing_tracks_are_the_planned_ones_and_an_unchanged_train_is_dropped():
    assert read_paths(TIMETABLE, [edited()]) == {}
    assert read_paths(TIMETABLE, [edited(track="2")])["F1"].tracks == ("1", "2", "1")


@pytest.mark.parametrize(
    ("trains", "code", "field"),
    [
        ([edited("F2")], "unknown_train", "trains[0].id"),
        ([edited(), edited()], "duplicate_id", "trains[1].id"),
        ([edited(location="Z")], "unknown_location", "trains[0].calls[1].location"),
        ([edited(location="B")], "no_segment", "trains[0].calls[1].location"),
        ([edited(arrival=None)], "missing_time", "trains[0].calls[1].arrival"),
        ([edited(arrival="2027-03-28T02:30:00")], "bad_time", "trains[0].calls[1].arrival"),
        ([edited(departure="2027-03-01T06:04:00")], "time_runs_backwards", "trains[0].calls[1].departure"),
        ([edited(segment_track="9")], "unknown_track", "trains[0].calls[1].segment_track"),
    ],
)
def test_what_cannot_be_a_path_is_refused_by_name(trains, code, field):
    with pytest.raises(InputError) as refusal:
        read_paths(TIMETABLE, trains)
    assert [(fault.code, fault.field) for fault in refusal.value.faults] == [(code, field)]
