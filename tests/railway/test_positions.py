import pytest

from app.railway.errors import InputError
from app.railway.forecast import Past
from app.railway.network import Network
from tests.support import railway as r
from tests.support.railway import (
    DOUBLE,
    ORIGIN,
    closure,
    in_force,
    path,
    position,
    problem,
    segment,
    station,
    timetable,
    train,
    yard,
)

NETWORK = Network(
    [yard("A"), station("S"), station("T"), yard("B"), yard("D")],
    [segment(*ends, DOUBLE) for ends in ("AS", "ST", "TB", "SD")],
)
F = train("F", "A S T B", [100, 110, 120, 130, 140, 150])
REVERSING = train("F", "A S T S D", [100, 110, 120, 130, 140, 150, 160, 170])


def past(*positions, of=F, **options):
    posed = problem(timetable(NETWORK, of), closure("B", 0, 50), now=200, positions=positions, **options)
    return posed.past["F"]


def happened(past):
    return [time - ORIGIN for time in past.path.times[: past.count]]


def test_nothing_after_the_last_report_has_happened_whatever_the_clock_says():
    assert happened(past(position("F", "S", arrival=115))) == [100, 115]
    assert happened(past(position("F", "S", departure=200))) == [100, 110, 200]
    assert past(position("F", "B", arrival=160)).arrived


def test_unreported_events_give_way_to_the_reports_around_them():
    assert happened(past(position("F", "T", arrival=105))) == [100, 105, 105, 105]
    reports = position("F", "T", arrival=160), position("F", "A", departure=125)
    assert happened(past(*reports)) == [125, 125, 125, 160]


def test_a_report_gives_the_tracks_taken():
    arrived = past(position("F", "S", arrival=110, track="2", segment_track="2"))
    left = past(position("F", "S", arrival=110, departure=120, track="2", segment_track="2"))
    assert arrived.path.tracks[:2] == ("2", "2")
    assert left.path.tracks[:3] == ("1", "2", "2")


def test_of_two_calls_at_a_place_the_nearest_is_meant_unless_the_report_says():
    assert past(position("F", "S", arrival=115), of=REVERSING).count == 2
    assert past(position("F", "S", arrival=145), of=REVERSING).count == 6
    assert past(position("F", "S", arrival=145, call=1), of=REVERSING).count == 2


def test_a_report_says_whether_a_train_took_its_diversion():
    diverted = path("A S D", [100, 110, 120, 130])
    plan = in_force(0, F=diverted)
    assert past(position("F", "D", arrival=130), in_force=plan) == Past(diverted, 4)
    assert past(position("F", "T", arrival=130), in_force=plan).fixed_route == ("A", "S", "T")


def test_a_train_seen_leaving_the_yard_where_it_was_to_end_has_gone_on_as_planned():
    plan = in_force(0, F=path("A S", [100, 110]))
    assert past(position("F", "S", departure=120), in_force=plan).fixed_route == ("A", "S", "T")


@pytest.mark.parametrize(
    ("reports", "code", "field"),
    [
        ([position("Z", "S", arrival=110)], "unknown_train", "positions[0].train"),
        ([position("F", "D", arrival=110)], "position_off_route", "positions[0].location"),
        ([position("F", "A", arrival=110)], "position_off_route", "positions[0].location"),
        ([position("F", "B", departure=110)], "position_off_route", "positions[0].location"),
        ([position("F", "S", arrival=110, call=2)], "position_off_route", "positions[0].call"),
        ([position("F", "S", arrival=201)], "position_after_now", "positions[0].arrival"),
        ([position("F", "S", arrival=110, track="9")], "unknown_track", "positions[0].track"),
        ([position("F", "S", arrival=110, departure=109)], "time_runs_backwards", "positions[0].location"),
        (
            [position("F", "S", arrival=150), position("F", "T", arrival=140)],
            "time_runs_backwards",
            "positions[1].location",
        ),
    ],
)
def test_a_position_that_makes_no_sense_is_named(reports, code, field):
    with pytest.raises(InputError) as raised:
        past(*reports)
    [fault] = raised.value.faults
    assert (fault.code, fault.field, fault.train) == (code, field, reports[-1].train)


def test_a_train_is_carried_forward_from_when_it_was_last_known():
    network = r.line(r.yard("A"), r.station("S"), r.yard("B"))
    day = r.timetable(network, r.train("F", "A S B", [0, 600, 600, 1200]))

    def times(**known):
        report = r.position("F", "A", departure=60, **known)
        posed = r.problem(day, r.closure("A", 0, 1), now=1000, positions=[report])
        return posed.past["F"].count, [time - r.ORIGIN for time in posed.forecast["F"].times]

    assert times() == (1, [60, 1000, 1000, 1600])
    assert times(as_of=r.at(700)) == (3, [60, 700, 700, 1300])
