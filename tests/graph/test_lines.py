from itertools import pairwise

import pytest

from app.graph.lines import covering_lines, described, line_of_route, line_through, rows_of
from app.railway.errors import InputError
from app.railway.network import Network
from tests.support.railway import line, segment, station, timetable, yard


def network(*joins):
    names = dict.fromkeys("".join(joins))
    return Network([station(name) for name in names], [segment(*join) for join in joins])


FORK = network("AJ", "BJ", "JY", "YZ")


def test_each_far_end_has_a_line_through_the_hub():
    assert sorted(covering_lines(FORK, "Y")) == [tuple("AJYZ"), tuple("BJYZ")]


@pytest.mark.parametrize(
    "joins",
    [("AB", "BC", "CA"), ("AB", "BC", "CD", "DA", "AC"), ("AB", "CD"), ("AB", "BC", "BD", "CE", "DE", "EF")],
    ids=["ring", "chord", "apart", "bypass"],
)
def test_the_lines_cover_every_segment_and_can_be_asked_for_again(joins):
    railway = network(*joins)
    lines = covering_lines(railway, "A")
    assert {railway.between[pair].id for it in lines for pair in pairwise(it)} == set(railway.segments)
    assert [line_through(railway, described(railway, it).line) for it in lines] == lines


@pytest.mark.parametrize(
    ("waypoints", "code"), [("AQ", "unknown_location"), ("AYB", "line_doubles_back"), ("AM", "no_route")]
)
def test_a_line_that_cannot_be_drawn_is_refused(waypoints, code):
    with pytest.raises(InputError) as refusal:
        line_through(network("AJ", "BJ", "JY", "MN"), waypoints)
    assert refusal.value.faults[0].code == code


def test_a_reversing_train_gives_its_longest_stretch():
    assert line_of_route("AJYJBC") == tuple("YJBC")


def distances(railway):
    return [row.km for row in rows_of(timetable(railway), tuple(railway.locations))]


def test_distances_add_up_where_the_kilometres_turn_back():
    assert distances(line(yard("A", km=12), station("S", km=0), yard("B", km=5))) == [0, 12, 17]


def test_a_missing_or_absurd_distance_comes_from_the_running_time():
    # 360 s at 70 km/h is 7 km.
    assert distances(line(yard("A"), station("S", km=0), yard("B", km=500), freight_run_s=360)) == [0, 7, 14]
    assert distances(line(yard("A"), station("S"), yard("B"))) == [0, 1, 2]
