"""The diagram, in seconds and rows, and the places of ticks and labels. Nothing is drawn here."""

import random
from datetime import datetime
from itertools import combinations, pairwise
from zoneinfo import ZoneInfo

import pytest

from app.graph.graphs import job_diagram, timetable_diagram
from app.graph.labels import Box, LabelPlacer, spaced
from app.graph.occupancy import job_occupancy
from app.graph.projection import pieces
from app.graph.svg import ticks
from app.graph.view import View
from app.railway.errors import InputError
from app.railway.network import Network
from tests.support.railway import (
    ORIGIN,
    ZONE,
    at,
    blockage,
    closure,
    passenger,
    path,
    request,
    segment,
    station,
    timetable,
    train,
    yard,
)

ROWS = {"A": 0, "J": 1, "K": 2, "Y": 3}


def traced(route, times):
    return [
        (piece.rows, tuple(time - ORIGIN for time in piece.times), piece.joins, piece.leaves)
        for piece in pieces(path(route, times), ROWS)
    ]


def test_a_train_joins_and_leaves_with_its_stops_at_both_junctions():
    assert traced("B J K X", [0, 10, 20, 30, 40, 50]) == [((1, 1, 2, 2), (10, 20, 30, 40), True, True)]


def test_a_train_reverses_on_the_line():
    assert traced("A J A", [0, 10, 20, 30]) == [((0, 1, 1, 0), (0, 10, 20, 30), False, False)]


def test_a_bypass_is_not_drawn_as_if_it_were_the_line():
    assert traced("A J Y K", [0, 10, 10, 20, 20, 30]) == [
        ((0, 1), (0, 10), False, True),
        ((3, 2), (20, 30), True, False),
    ]


def test_a_train_that_crosses_the_line_shows_only_if_it_stops():
    assert traced("B J X", [0, 10, 10, 20]) == []
    assert traced("B J X", [0, 10, 15, 20]) == [((1, 1), (10, 15), True, True)]


FORK = timetable(
    Network(
        [yard("A"), yard("B"), station("J"), yard("Y")],
        [segment("A", "J"), segment("B", "J"), segment("J", "Y")],
    ),
    train("F1", "B J Y", [60, 300, 300, 900]),
    *(passenger(f"P{n}", "A J", [1000 * n, 1000 * n + 100]) for n in range(1, 4)),
    train("next week", "B J Y", [700_000, 700_300, 700_300, 700_900]),
)
CLOSED = request(FORK, closure("Y", 0, 3600), blockages=(blockage(0, 60, segment="J-Y"),))
PLAN = {"F1": path("B J Y", [120, 360, 3000, 3600], "1 2 1")}


def test_the_default_line_is_the_busiest_until_a_job_makes_another_matter():
    assert timetable_diagram(FORK).line.locations == ("A", "J", "Y")
    assert job_diagram(CLOSED, PLAN).line.locations == ("B", "J", "Y")
    assert job_diagram(CLOSED, PLAN, view=View(train="P1")).line.locations == ("A", "J")


def test_a_changed_train_has_its_planned_path_its_delays_and_its_holds():
    diagram = job_diagram(CLOSED, PLAN)
    [held] = diagram.trains
    assert (held.interrupted, held.delay_s, held.pieces[0].delays_s) == (True, 2700, (60, 60, 2700, 2700))
    assert held.planned[0].times == (ORIGIN + 60, ORIGIN + 300, ORIGIN + 900)
    spans = [
        (it.code, it.start_row, it.end_row, it.start - ORIGIN, it.end - ORIGIN)
        for it in held.holds + diagram.bands
    ]
    assert spans == [
        ("hold_at_origin", 0, 0, 60, 120),
        ("hold", 1, 1, 360, 3000),
        ("closure", 2, 2, 0, 3600),
        ("blockage", 1, 2, 0, 60),
    ]


def test_the_window_chooses_the_trains():
    assert [it.id for it in job_diagram(CLOSED, PLAN, view=View(start=at(699_000))).trains] == ["next week"]
    with pytest.raises(InputError, match="after its `start`"):
        timetable_diagram(FORK, View(start=at(60), end=at(60)))


def test_a_change_long_after_the_closure_is_drawn():
    late = {"next week": path("B J Y", [700_060, 700_360, 700_360, 700_960])}
    assert job_diagram(CLOSED, PLAN | late).trains[-1].delay_s == 60


def test_a_station_shows_who_holds_its_siding():
    [stay] = job_occupancy(CLOSED, PLAN, "J", View()).stays
    assert (stay.train, stay.track, stay.held, stay.end - stay.start) == ("F1", "2", True, 2640)


def hours(first, count, zone=ZONE):
    start = int(datetime(*first, tzinfo=zone).timestamp())
    marks = ticks(start, start + count * 3600, zone, most=count)
    assert {later.time - earlier.time for earlier, later in pairwise(marks)} == {3600}
    return [f"{tick.label} {tick.note}".strip() for tick in marks]


def test_midnight_names_the_new_day():
    assert hours((2027, 3, 1, 23), 2) == ["23:00 Mon 1 Mar", "00:00 Tue 2 Mar", "01:00"]


def test_the_clocks_skip_an_hour_and_repeat_one_while_time_runs_evenly():
    assert hours((2027, 3, 28, 1), 2) == ["01:00 Sun 28 Mar", "03:00 CEST", "04:00"]
    assert hours((2027, 10, 31, 1), 3) == ["01:00 Sun 31 Oct", "02:00", "02:00 CET", "03:00"]


def test_ticks_are_on_the_local_hour_in_any_zone():
    assert hours((2027, 3, 1, 6), 2, ZoneInfo("Asia/Kathmandu"))[1:] == ["07:00", "08:00"]


def test_a_long_window_is_marked_in_days():
    assert [tick.label for tick in ticks(ORIGIN, ORIGIN + 9 * 86400, ZONE, most=3)] == [
        "2 Mar",
        "5 Mar",
        "8 Mar",
    ]


def overlap(one, other):
    """Two rectangles are apart exactly if they are so along a side of one of them."""
    for (x0, y0), (x1, y1) in (*pairwise(one[:3]), *pairwise(other[:3])):
        ours, theirs = ([x * (x1 - x0) + y * (y1 - y0) for x, y in corners] for corners in (one, other))
        if max(ours) < min(theirs) or max(theirs) < min(ours):
            return False
    return True


def test_labels_stay_in_the_plot_and_never_overlap():
    draw, plot = random.Random(1), Box(0, 0, 600, 400)
    placer = LabelPlacer(plot)
    lines = [
        [(x := draw.uniform(-200, 600), draw.uniform(0, 400)), (x + 200, draw.uniform(0, 400))]
        for _ in range(200)
    ]
    labels = [label.corners() for line in lines if (label := placer.claim(placer.along(line, 40, 10, 7)))]
    assert 80 < len(labels) < 200
    assert all(plot.holds(corner) for corners in labels for corner in corners)
    assert not any(overlap(one, other) for one, other in combinations(labels, 2))


def test_crowded_names_give_way_to_the_preferred():
    assert spaced([0, 5, 10, 30], preferred=[1, 0, 2, 3], least=12) == {1, 3}
