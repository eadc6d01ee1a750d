import pytest
from defusedxml.ElementTree import fromstring

from app.examples.demo import trapping_closure
from tests.support.client import closure_document, refusal


def drawn(api, path, **params):
    response = api.get(f"/v1/{path}/graph.svg", params=params)
    assert (response.status_code, response.headers["content-type"]) == (200, "image/svg+xml"), response.text
    svg = fromstring(response.text)
    return {element.get("class") for element in svg.iter()}, set(svg.itertext())


def test_a_timetables_graph_follows_the_line_and_window_asked_for(api, demo):
    path = f"timetables/{demo['timetable_id']}"
    assert {"Westhaven Yard", "Eastmere"} <= drawn(api, path)[1]
    _, texts = drawn(api, path, line=["NFY", "COR"], start="2027-03-01T06:30", end="2027-03-01T07:10")
    assert {"Heathcote", "F5203", "06:45"} <= texts
    assert not {"Eastmere", "F5205"} & texts
    stays = api.read(f"/v1/{path}/occupancy", location="GLE")["stays"]
    assert [stay["train"] for stay in stays[:2]] == ["R301", "F5201"]


def test_a_job_without_a_plan_shows_its_trap_and_its_fallback(api, demo):
    closure = api.close_yard(**closure_document(trapping_closure(), end="2027-03-01T08:00:00+01:00"))
    path = f"jobs/{api.solve(**demo | {'closure_ids': [closure]}, time_limit_s=20)['id']}"
    assert drawn(api, path)[0] & {"trapped", "hold", "closure"} == {"trapped", "closure"}
    assert drawn(api, path, fallback=True, train="F5203")[0] & {"trapped", "hold"} == {"hold"}
    affected = api.read(f"/v1/{path}/graph", affected_only=True, train="F4103")["trains"]
    assert {train["id"]: train["trapped"] for train in affected} == {"F4103": True, "F5203": False}


@pytest.mark.parametrize(
    ("route", "params", "field"),
    [
        ("graph.svg", {"line": ["WH", "Nowhere"]}, "line"),
        ("graph.svg", {"train": "F1"}, "train"),
        ("graph", {"start": "2027-03-01T09:00", "end": "2027-03-01T08:00"}, "end"),
        ("graph", {"start": "0001-01-01T00:00"}, "start"),
        ("occupancy", {"location": "Nowhere"}, "location"),
    ],
)
def test_a_view_that_cannot_be_shown_is_refused_by_name(api, demo, route, params, field):
    problem = refusal(api.get(f"/v1/timetables/{demo['timetable_id']}/{route}", params=params))
    assert problem["errors"][0]["field"] == field


def test_the_page_is_served_under_a_strict_policy_with_its_librarys_licence(api):
    policy = api.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert "Mike Bostock" in api.get("/page/vendor/LICENSE").text
    refusal(api.get("/page/missing.js"), 404)
