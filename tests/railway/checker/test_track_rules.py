import pytest

from app.railway.checker import check
from tests.support.railway import (
    DOUBLE,
    at,
    blockage,
    broken_rules,
    closure,
    line,
    passenger,
    path,
    position,
    problem,
    siding,
    station,
    timetable,
    track,
    train,
    yard,
)

EARLIER = closure("B", 0, 50)
TIMES = [100, 110, 115, 125]


def through(middle, *trains):
    return timetable(line(yard("A"), middle, yard("B"), tracks=DOUBLE), *trains)


@pytest.mark.parametrize(
    ("other", "fields", "allowed"),
    [
        (track("2"), {}, True),
        (track("2", kinds=["passenger"]), {}, False),
        (track("2", length_m=600), {"length_m": 600}, True),
        (track("2", length_m=600), {"length_m": 601}, False),
        (track("2", length_m=600), {}, True),
        (track("2", length_m=600), {"length_m": 601, "stops": [True, False, True]}, True),
        (track("2"), {"kind": "passenger"}, False),
        (track("2", platform=True), {"kind": "passenger"}, True),
        (track("2"), {"kind": "passenger", "stops": [True, False, True]}, True),
        (track("3"), {}, False),
    ],
)
def test_track_allowed_at_a_station(other, fields, allowed):
    railway = through(station("S", track("1", platform=True), other), train("T", "A S B", TIMES, **fields))
    posed = problem(railway, EARLIER, retrack_passenger=True)
    assert broken_rules(posed, T=path("A S B", TIMES, "1 2 1")) == (set() if allowed else {"track_allowed"})


def test_track_allowed_on_a_segment_follows_its_direction():
    railway = through(station("S"), train("F", "A S B", TIMES, "2 1 1"))
    posed = problem(railway, EARLIER)
    assert broken_rules(posed, F=path("A S B", TIMES, "1 1 1")) == set()
    assert broken_rules(posed, F=path("A S B", TIMES, "2 1 2")) == {"track_allowed"}
    assert broken_rules(posed, F=path("A S B", TIMES, ["2", "1", None])) == {"track_allowed"}


def test_the_planned_track_is_always_allowed():
    unfit = station("S", track("1", kinds=["passenger"], length_m=10))
    posed = problem(through(unfit, train("F", "A S B", TIMES, "2 1 2", length_m=700)), EARLIER)
    assert broken_rules(posed, F=path("A S B", [101, 111, 116, 126], "2 1 2")) == set()


@pytest.mark.parametrize(
    ("middle", "holds"),
    [
        (station("S", siding("1")), True),
        (station("S", track("1")), False),
        (station("S", siding("1", length_m=600)), True),
        (station("S", siding("1", length_m=599)), False),
        (station("S", siding("1", hold_toward="B")), True),
        (station("S", siding("1", hold_toward="A")), False),
        (yard("S"), True),
    ],
)
def test_holding(middle, holds):
    posed = problem(through(middle, train("F", "A S B", TIMES, length_m=600)), EARLIER)
    assert broken_rules(posed, F=path("A S B", [100, 110, 116, 126])) == (set() if holds else {"holding"})
    assert broken_rules(posed, F=path("A S B", [900, 910, 915, 925])) == set()


@pytest.mark.parametrize(("middle", "broken"), [(yard("S"), {"holding"}), (station("S", siding("1")), set())])
def test_a_closure_takes_a_yards_room_but_not_a_stations_sidings(middle, broken):
    posed = problem(through(middle, train("F", "A S B", TIMES)), closure("S", 0, 50))
    assert broken_rules(posed, F=path("A S B", [100, 110, 116, 126])) == broken


@pytest.mark.parametrize(("arrival", "now", "latest"), [(112, 113, 117), (105, 106, 115), (110, 130, 130)])
def test_a_train_already_on_a_through_track_leaves_as_soon_as_it_can(arrival, now, latest):
    railway = through(station("S"), train("F", "A S B", TIMES))
    posed = problem(railway, EARLIER, now=now, positions=[position("F", "S", arrival=arrival)])
    assert broken_rules(posed, F=path("A S B", [100, arrival, latest, 150])) == set()
    assert broken_rules(posed, F=path("A S B", [100, arrival, latest + 1, 150])) == {"holding"}


@pytest.mark.parametrize(
    ("start", "end", "now", "clear"),
    [
        (0, 110, 0, True),
        (0, 111, 0, False),
        (115, 200, 0, True),
        (114, 200, 0, False),
        # The train is already there when the blockage begins.
        (112, 200, 112, True),
        (113, 200, 112, False),
        (112, 200, 116, True),
    ],
)
def test_blockage_catches_a_train_that_runs_as_planned(start, end, now, clear):
    blocked = [blockage(start, end, location="S", tracks=["1"])]
    posed = problem(through(station("S"), passenger("P", "A S B", TIMES)), now=now, blockages=blocked)
    assert broken_rules(posed) == (set() if clear else {"blockage"})


def test_a_train_passes_a_blockage_on_another_track_or_after_it():
    blocked = [blockage(110, 200, location="S", tracks=["1"])]
    posed = problem(
        through(station("S"), train("F", "A S B", [100, 110, 110, 120])), now=0, blockages=blocked
    )
    assert broken_rules(posed) == {"blockage"}
    assert broken_rules(posed, F=path("A S B", [100, 110, 110, 120], "1 2 1")) == set()
    assert broken_rules(posed, F=path("A S B", [190, 200, 200, 210])) == set()


def test_a_violation_gives_its_train_place_and_times_in_words_and_as_fields():
    railway = through(station("S", name="Sund"), train("F", "A S B", [0, 600, 600, 1200]))
    [found] = check(problem(railway, blockages=[blockage(0, 86400, segment="S-B")]), {})
    assert found.message == (
        "F is on track 1 of the line between Sund and B from 06:10 to 06:20, "
        "but that track is out of use from 06:00 until 06:00 on 2 March."
    )
    assert (found.trains, found.location, found.segment, found.track) == (("F",), None, "S-B", "1")
    assert (found.start, found.end) == (at(600), at(1200))
