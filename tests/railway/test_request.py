import pytest

from app.railway.errors import InputError
from app.railway.options import Diversion
from app.railway.problem import BlockedTrack
from app.railway.request import build_problem, validate
from tests.support.railway import (
    ORIGIN,
    blockage,
    closure,
    in_force,
    line,
    path,
    position,
    request,
    station,
    timetable,
    train,
    yard,
)

LINE = line(yard("A"), station("Sund"), yard("B"), headway_s=5)
RAILWAY = timetable(
    LINE,
    *(
        train(f"F{start}", "A Sund B", [start, start + 10, start + 10, start + 20])
        for start in (0, 100, 900, 2000)
    ),
)
CLOSED = closure("B", 200, 300)


@pytest.mark.parametrize(
    ("closures", "options", "now"),
    [
        ([CLOSED, closure("A", 150, 160)], {}, 150),
        ([CLOSED], {"now": 250}, 250),
        ([CLOSED], {"blockages": [blockage(50, 60, location="Sund")]}, 200),
        ([], {"blockages": [blockage(50, 60, location="Sund")]}, 50),
        ([CLOSED], {"in_force": in_force(220)}, 220),
    ],
)
def test_when_the_plan_takes_effect(closures, options, now):
    asked = request(RAILWAY, *closures, **options)
    assert validate(asked) == build_problem(asked).now == ORIGIN + now


def test_a_blockage_without_tracks_blocks_them_all():
    posed = build_problem(request(RAILWAY, blockages=[blockage(50, 60, location="Sund")]))
    assert posed.blockages == tuple(BlockedTrack(False, "Sund", id, ORIGIN + 50, ORIGIN + 60) for id in "12")


@pytest.mark.parametrize(
    ("closed", "options", "ahead_s", "loaded", "complete_until"),
    [
        (CLOSED, {}, None, ["F900", "F2000"], None),
        (CLOSED, {}, 600, [], 900),
        (CLOSED, {}, 601, ["F900"], 2000),
        # F100 arrived at 120, and its headway and the arrival gap outlast it.
        (closure("B", 124, 300), {}, 0, ["F100"], 900),
        (closure("B", 0, 50, arrival_gap_s=90), {"now": 200}, 0, ["F0", "F100"], 900),
        (
            CLOSED,
            {"admit": ["F2000"], "positions": [position("F0", "A", departure=5)]},
            0,
            ["F0", "F2000"],
            900,
        ),
        (CLOSED, {"in_force": in_force(0, F0=path("A Sund B", [400, 410, 410, 420]))}, 0, ["F0"], 900),
    ],
)
def test_only_the_trains_that_can_matter_are_loaded(closed, options, ahead_s, loaded, complete_until):
    posed = build_problem(request(RAILWAY, closed, **options), ahead_s)
    assert list(posed.timetable.trains) == list(posed.past) == loaded
    assert posed.timetable.complete_until == (complete_until and ORIGIN + complete_until)


@pytest.mark.parametrize(
    ("closures", "options", "code", "field"),
    [
        ([], {}, "no_disruption", "closure_ids"),
        ([closure("Q", 0, 1)], {}, "unknown_yard", "yard"),
        ([CLOSED], {"diversions": [Diversion(yard="Q")]}, "unknown_yard", "diversions[0].yard"),
        ([CLOSED], {"diversions": [Diversion(yard="A")] * 2}, "duplicate_id", "diversions[1].yard"),
        ([CLOSED], {"admit": ["Z"]}, "unknown_train", "admit[0]"),
        ([CLOSED], {"now": 100, "in_force": in_force(150)}, "now_before_base_job", "now"),
        ([], {"blockages": [blockage(0, 1, location="Q")]}, "unknown_location", "blockages[0].location"),
        ([], {"blockages": [blockage(0, 1, segment="Sund")]}, "unknown_segment", "blockages[0].segment"),
        ([], {"blockages": [blockage(0, 1, location="A")]}, "blockage_in_yard", "blockages[0].location"),
        (
            [],
            {"blockages": [blockage(0, 1, location="Sund", tracks=["9"])]},
            "unknown_track",
            "blockages[0].tracks",
        ),
        ([], {"blockages": [blockage(1, 1, location="Sund")]}, "ends_before_start", "blockages[0].end"),
    ],
)
@pytest.mark.parametrize("read", [validate, build_problem])
def test_a_bad_request_is_refused_by_field(read, closures, options, code, field):
    with pytest.raises(InputError) as raised:
        read(request(RAILWAY, *closures, **options))
    assert [(fault.code, fault.field) for fault in raised.value.faults] == [(code, field)]


def test_a_misspelt_yard_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'Sund'"):
        validate(request(RAILWAY, closure("sunnd", 0, 1)))
