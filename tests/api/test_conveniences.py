"""Waiting, inline closures, the style of times, and mistyped query parameters."""

import re

import pytest

from app.jobs.documents import job_document
from app.store.tables import JobRow
from tests.support.client import expect, refusal

CLOSURE = {"yard": "EMY", "start": "2027-03-01T07:15", "end": "2027-03-01T08:45:00Z", "arrival_gap_s": 600}
TIME = re.compile(r'"(\d{4}-\d\d-\d\dT[^"]*)"')


@pytest.fixture
def inline(demo):
    return {"timetable_id": demo["timetable_id"], "closures": [CLOSURE]}


def test_one_request_plans_for_an_inline_closure_and_stores_no_closure(api, demo, inline):
    before = api.read("/v1/closures", limit=1)["items"]
    asked = {"params": {"wait": 100}, "json": inline, "headers": {"Idempotency-Key": "inline"}}
    first, again = api.post("/v1/jobs", **asked), api.post("/v1/jobs", **asked)
    job = expect(first, 202)
    assert (job["outcome"], job["closure_ids"]) == ("optimal", [])
    assert first.headers["location"] == f"/v1/jobs/{job['id']}"
    assert (again.json(), again.headers["idempotent-replayed"]) == (job, "true")
    assert api.read("/v1/closures", limit=1)["items"] == before
    stored = api.read(f"/v1/jobs/{api.submit(**demo)['id']}/plan", wait=100)
    assert stored["metrics"] == job["metrics"]
    checked = expect(api.post("/v1/checks", json=inline | {"trains": stored["trains"]}), 200)
    assert checked["valid"]
    assert not expect(api.post("/v1/checks", json=inline | {"trains": []}), 200)["valid"]


def test_a_comparison_varies_the_inline_closure_that_it_names(api, demo):
    later = {"id": "noon", "yard": "EMY", "start": "2027-03-01T12:00", "end": "2027-03-01T12:10"}
    body = demo | {"closures": [later], "reopenings": ["2027-03-01T12:20", "2027-03-01T11:30:00Z"]}
    assert refusal(api.post("/v1/comparisons", json=body))["errors"][0]["field"] == "closure_id"
    body |= {"closure_id": "noon", "time_limit_s": 1}
    answer = api.post("/v1/comparisons", json=body, params={"wait": 100})
    compared = expect(answer, 202)
    assert compared["status"] == "done"
    assert [it["end"][11:16] for it in compared["reopenings"]] == ["12:20", "12:30"]
    assert all(time.endswith(("+01:00", "+02:00")) for time in TIME.findall(answer.text))


@pytest.mark.parametrize(
    ("closures", "field", "words"),
    [
        ([CLOSURE | {"end": "2027-03-01T07:00"}], "closures[0]", "must be after"),
        ([CLOSURE | {"end": "2027-03-28T02:30"}], "closures[0].end", "the clocks skip it"),
        ([CLOSURE | {"id": "a"}] * 2, "closures[1].id", "another closure"),
        ([CLOSURE | {"yard": "EMI"}], "yard", "not a location"),
    ],
)
def test_a_bad_inline_closure_is_named(api, inline, closures, field, words):
    (fault,) = refusal(api.post("/v1/jobs", json=inline | {"closures": closures}))["errors"]
    assert fault["field"] == field and words in fault["message"]


def test_every_time_of_a_job_is_in_its_timetables_zone(api, inline):
    job = api.solve(
        **inline,
        now="2027-03-01T06:15:00Z",
        blockages=[{"location": "DUN", "start": "2027-03-01T22:00", "end": "2027-03-02T00:00:00+02:00"}],
    )
    assert (job["now"], job["blockages"][0]["end"]) == (
        "2027-03-01T07:15:00+01:00",
        "2027-03-01T23:00:00+01:00",
    )
    for path in ("", "/plan", "/timetable", "/events"):
        times = TIME.findall(api.get(f"/v1/jobs/{job['id']}{path}").text)
        assert times and all(re.search(r"T\d\d:\d\d:\d\d(\.\d+)?\+0[12]:00$", time) for time in times)


def test_a_job_that_was_stored_without_offsets_reads_back_with_them():
    position = {"train": "F1", "location": "A", "departure": "2027-07-01T06:59:00"}
    row = JobRow(
        id="1",
        timetable_id="1",
        timezone="Europe/Helsinki",
        status="queued",
        priority="live",
        revision=0,
        attempts=0,
        closures=[],
        closure_ids=[],
        created_at="2027-07-01T04:00:00.25Z",
        takes_effect_at="2027-07-01T04:00:00Z",
        options={"now": "2027-07-01T07:00:00", "positions": [position]},
        findings={},
    )
    job = job_document(row).model_dump(mode="json")
    assert job["now"] == job["takes_effect_at"] == "2027-07-01T07:00:00+03:00"
    assert job["positions"][0]["departure"] == "2027-07-01T06:59:00+03:00"
    assert job["created_at"] == "2027-07-01T07:00:00.250000+03:00"


def test_an_unknown_query_parameter_gets_a_warning(api):
    answer = api.get("/v1/jobs", params={"stauts": "failed", "limit": 1, 'ä"\n': ""})
    assert answer.status_code == 200
    assert "'stauts'. Did you mean 'status'?" in answer.headers["warning"]
    assert "'%C3%A4%22%0A'" in answer.headers["warning"]
    assert "Did you mean 'wait'?" in api.get("/v1/jobs/none/plan?wiat=1").headers["warning"]


def test_no_documented_parameter_is_taken_for_an_unknown_one(api):
    for path, operations in api.read("/openapi.json")["paths"].items():
        names = [it["name"] for it in operations.get("get", {}).get("parameters", ()) if it["in"] == "query"]
        answer = api.get(path, params=dict.fromkeys(names, "0"))
        assert "warning" not in answer.headers and '"unknown_parameter"' not in answer.text, path


def test_a_new_route_refuses_an_unknown_query_parameter(api):
    (fault,) = refusal(api.get("/v1/jobs/none/alternatives?limt=1"))["errors"]
    assert (fault["code"], fault["field"]) == ("unknown_parameter", "limt")
