"""The schematic's tree, and what the graph knows of reports and orders."""

from app.graph.approaches import job_approaches
from app.graph.graphs import job_diagram
from app.graph.view import View
from app.railway.network import Network
from tests.support.railway import (
    ORIGIN,
    closure,
    path,
    position,
    request,
    segment,
    siding,
    station,
    timetable,
    track,
    train,
    yard,
)

# A - S4 - S3 - S2 - J - P - S1 - Y, and a branch B - T - J. Only the S and T have sidings.
MAIN, BRANCH = "A S4 S3 S2 J P S1 Y", "B T J P S1 Y"
NETWORK = Network(
    [
        *map(yard, "ABY"),
        *(station(it, track("1")) for it in "JP"),
        *(station(it, track("1"), siding("2")) for it in ("S1", "S2", "S3", "S4", "T")),
    ],
    [
        segment(*it.split("-"))
        for it in ["A-S4", "S4-S3", "S3-S2", "S2-J", "J-P", "P-S1", "S1-Y", "B-T", "T-J"]
    ],
)
TIMES = [0, 100, 100, 200, 200, 300, 300, 400, 400, 500, 500, 600, 600, 700]
TIMETABLE = timetable(
    NETWORK,
    train("F1", MAIN, TIMES),
    train("F2", BRANCH, [900 + it for it in TIMES[:10]]),
)
CLOSED = closure("Y", 50, 5000)
# F1 stands on the siding at S4 from 100 to 4400.
HELD = {"F1": path(MAIN, [0, 100, *(it + 4300 for it in TIMES[2:])], ["1", "2", *["1"] * 11])}


def tree(paths):
    places = job_approaches(request(TIMETABLE, CLOSED), paths).places
    return {it.location: (it.toward, it.left_out) for it in places}


def test_each_line_shows_its_nearest_sidings_and_the_junction_between_them():
    assert tree({}) == {
        "Y": (None, 0),
        "S1": ("Y", 0),
        "J": ("S1", 1),
        "S2": ("J", 0),
        "S3": ("S2", 0),
        "T": ("J", 0),
    }


def test_a_station_further_out_is_shown_once_a_train_is_held_there():
    assert tree(HELD)["S4"] == ("S3", 0)
    held = next(it for it in job_approaches(request(TIMETABLE, CLOSED), HELD).trains if it.id == "F1")
    holds = [(it.location, it.track, it.held_from, it.departure) for it in held.calls if it.held_from]
    assert holds == [("S4", "2", ORIGIN + 100, ORIGIN + 4400)]


def test_the_graph_says_up_to_when_a_train_is_reported_and_from_when_it_has_orders():
    asked = request(TIMETABLE, CLOSED, positions=[position("F1", "A", departure=0)])
    trains = {it.id: it for it in job_diagram(asked, HELD, view=View(line=("A", "Y"))).trains}
    assert (trains["F1"].reported_until, trains["F1"].ordered_from) == (ORIGIN, ORIGIN + 100)
    assert (trains["F2"].reported_until, trains["F2"].ordered_from) == (None, None)
