from collections import Counter
from itertools import pairwise

import pytest

from app.examples.paper import case1, case2, case3
from app.railway.conflicts import conflicts
from app.railway.request import Request, build_problem
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import read_timetable
from tests.support.milp import Run


def services(timetable):
    return Counter((train.kind, train.planned.route[-1]) for train in timetable.trains.values())


@pytest.mark.parametrize(
    ("case", "stations", "each_way", "to_b", "to_a"),
    [(case1, 3, 10, 4, 1), (case2, 3, 10, 4, 1), (case3, 75, 60, 20, 10)],
)
def test_the_sizes_are_the_papers(case, stations, each_way, to_b, to_a):
    timetable = case().timetable
    counts = {("passenger", "A"): each_way, ("passenger", "B"): each_way, ("freight", "B"): to_b}
    assert services(timetable) == counts | {("freight", "A"): to_a}
    assert [len(place.tracks) for place in timetable.network.locations.values()] == [0, *[4] * stations, 0]
    assert [len(segment.tracks) for segment in timetable.network.segments.values()] == [2] * (stations + 1)
    assert conflicts(timetable) == []


@pytest.mark.parametrize(
    ("kind", "origin", "interval_min", "stop_min"),
    [
        ("passenger", "A", 40, 10),
        ("passenger", "B", 40, 10),
        ("freight", "A", 120, 20),
        ("freight", "B", 240, 20),
    ],
)
def test_case_3_has_the_papers_intervals_and_its_stop_at_station_37(kind, origin, interval_min, stop_min):
    trains = [t for t in case3().timetable.trains.values() if (t.kind, t.planned.route[0]) == (kind, origin)]
    assert {b.planned.times[0] - a.planned.times[0] for a, b in pairwise(trains)} == {60 * interval_min}
    assert {train.minimums[2 * train.planned.route.index("S37") - 1] for train in trains} == {60 * stop_min}


def test_only_case_2_has_passenger_trains_of_two_speeds():
    def speeds(case):
        return len({t.minimums[0] for t in case().timetable.trains.values() if t.kind == "passenger"})

    assert (speeds(case1), speeds(case2)) == (1, 2)


@pytest.mark.parametrize("case", [case1, case2, case3])
@pytest.mark.parametrize("sizes", [(1, 0, 1), (2, 7, 3), (12, 40, 22)])
def test_any_size_is_a_valid_timetable_without_conflicts(case, sizes):
    made = case(*sizes)
    timetable = read_timetable(timetable_document(made.timetable)).timetable
    assert (len(timetable.network.locations), len(timetable.trains)) == (sizes[0] + 2, sizes[1] + sizes[2])
    assert conflicts(timetable) == []
    assert build_problem(Request(timetable, (made.closure,), made.options)).interrupted


@pytest.mark.parametrize("case", [case1, case2])
def test_the_closure_leaves_a_plan(case):
    made = case()
    assert (
        Run(build_problem(Request(made.timetable, (made.closure,), made.options))).solve().answer.status
        == "optimal"
    )
