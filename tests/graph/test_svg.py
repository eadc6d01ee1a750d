from dataclasses import replace

from defusedxml.ElementTree import fromstring

from app.graph.graphs import job_graph, timetable_diagram
from app.graph.plot import PENS
from app.graph.svg import draw
from tests.support.railway import closure, line, passenger, path, request, station, timetable, train, yard

MARKUP = '<script>"&\uffff'
TIMETABLE = timetable(
    line(yard("A"), station("S", name=MARKUP), yard("B")),
    train(MARKUP, "A S B", [60, 600, 600, 1200]),
    passenger("P1", "A S B", [1300, 1600, 1600, 1900]),
)


def drawn(paths, trapped=()):
    return fromstring(job_graph(request(TIMETABLE, closure("B", 0, 3600)), paths, trapped))


def classes(svg):
    return {element.get("class") for element in svg.iter()}


def test_a_plan_is_drawn_against_the_timetable():
    svg = drawn({MARKUP: path("A S B", [60, 600, 3000, 3600], "1 2 1")})
    assert classes(svg) >= {"closure", "hold", "planned", "train interrupted", "train passenger"}
    assert "Closed until 07:00" in svg.itertext()


def test_a_job_without_a_plan_marks_its_trapped_trains():
    assert classes(drawn({}, [MARKUP])) & {"trapped", "hold", "planned"} == {"trapped"}


def test_names_stay_text():
    svg = drawn({})
    assert list(svg.itertext()).count('<script>"&\ufffd') == 2
    assert not any(element.tag.endswith("script") for element in svg.iter())


def test_a_timetable_without_trains_is_an_empty_graph():
    assert "A" in fromstring(draw(timetable_diagram(replace(TIMETABLE, trains={})))).itertext()


def test_kinds_of_train_differ_in_grey():
    def grey(pen):
        red, green, blue = bytes.fromhex(pen["stroke"][1:])
        return 0.3 * red + 0.59 * green + 0.11 * blue

    passenger_pen, freight_pen, interrupted_pen = PENS.values()
    assert grey(freight_pen) + 60 < min(grey(passenger_pen), grey(interrupted_pen))
    assert interrupted_pen["stroke_width"] >= 2.5 * passenger_pen["stroke_width"]
