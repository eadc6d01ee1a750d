"""A few trains that are in the way of others are conflicts, and no evidence of another track."""

import pytest

from app.railway.conflicts import conflicts
from tests.support.importing import imported, of_code, table
from tests.support.traffic import rows, steady, track_counts, trains

DOWN, UP = "A S T U B", "B U T S A"
HOURS = range(6 * 60, 18 * 60, 60)
# Each hour a train each way. They cross at T, where the first one waits.
SINGLE = [run for start in HOURS for run in (steady(DOWN, start, T=6), steady(UP, start + 3))]
# They meet on the line, between other stations from hour to hour.
DOUBLE = [
    run
    for number, start in enumerate(HOURS)
    for run in (steady(DOWN, start), steady(UP, start + (-24, -10, 10, 24)[number % 4]))
]


def network(*runs):
    return imported(trains(*runs)).timetable.network


@pytest.mark.parametrize(
    "odd",
    [
        [SINGLE[4]],
        [SINGLE[4], SINGLE[7], SINGLE[10], SINGLE[12]],
        [steady(UP, 8 * 60 + 28)],
        [steady(DOWN, 8 * 60 - 25, run_min=28)],
    ],
    ids=["doubled", "four doubled", "meets on the line", "slow, and in the way of all"],
)
def test_odd_trains_add_no_track_to_a_single_line(odd):
    result = imported(trains(*SINGLE, *odd))

    last = f"T{len(SINGLE) + len(odd)}"
    assert set(track_counts(result).values()) == {1}
    assert any(last in warning.trains for warning in of_code(result.warnings, "odd_trains"))
    assert any(last in conflict.trains for conflict in conflicts(result.timetable))


@pytest.mark.parametrize("regular", [SINGLE, DOUBLE], ids=["single", "double"])
def test_a_doubled_path_changes_no_siding_block_or_headway(regular):
    assert network(*regular, regular[4]) == network(*regular)


def test_an_odd_train_that_runs_every_day_is_still_one_odd_train():
    day = [row for n, run in enumerate([*SINGLE, steady(UP, 8 * 60 + 28)]) for row in rows(run, f"T{n}")]

    result = imported(table(*(f"{row},2027-03-0{d}" for d in range(1, 8) for row in day), more="date"))

    assert set(track_counts(result).values()) == {1}


def test_trains_that_meet_as_often_as_chance_has_it_show_double_track():
    result = imported(trains(*DOUBLE))

    assert set(track_counts(result).values()) == {2}
    assert (result.warnings, conflicts(result.timetable)) == ([], [])


def test_one_meet_is_enough_only_where_it_continues_double_track():
    def with_one_meet(route):
        back = " ".join(route.split()[::-1])
        apart = [run for start in HOURS for run in (steady(route, start), steady(back, start + 30))]
        return track_counts(imported(trains(*DOUBLE, *apart, steady(back, 6 * 60 + 5))))

    assert (with_one_meet("B C")["B-C"], with_one_meet("C D")["C-D"]) == (2, 1)


def test_a_stretch_where_no_trains_meet_stays_single_between_double_ones():
    meeting = ["A 06:00 B 06:10", "B 06:05 A 06:15", "C 06:00 D 06:10", "D 06:05 C 06:15"]

    assert track_counts(imported(trains(*meeting, "B 07:00 C 07:10"))) == {"A-B": 2, "C-D": 2, "B-C": 1}


@pytest.mark.parametrize(("apart_min", "tracks"), [(2, 2), (9, 1)], ids=["a yard beside B", "a third corner"])
def test_a_segment_to_a_place_close_by_is_on_the_same_double_line(apart_min, tracks):
    aside = [steady("U Y", 20 * 60), steady("Y B", 21 * 60, run_min=apart_min)]

    assert track_counts(imported(trains(*DOUBLE, *aside)))["U-Y"] == tracks


def test_an_overlap_of_seconds_is_no_meet():
    assert track_counts(imported(trains("A 06:00 B 06:10:20", "B 06:10 A 06:20"))) == {"A-B": 1}


def test_regular_overtaking_shows_a_further_track():
    fast = [steady("A S", start + 2, run_min=4) for start in HOURS]

    assert track_counts(imported(trains(*DOUBLE, *fast)))["A-S"] == 3
    assert track_counts(imported(trains(*DOUBLE, fast[0])))["A-S"] == 2


def test_trains_that_name_their_tracks_are_believed():
    calls = [row for n, run in enumerate([*SINGLE, SINGLE[4]]) for row in rows(run, f"T{n}")]
    named = [f"{row},{2 if row.startswith(f'T{len(SINGLE)},') else 1}" for row in calls]

    assert set(track_counts(imported(table(*named, more="segment_track"))).values()) == {2}
