"""Import and export over HTTP."""

import gzip
import json
import uuid

import pytest

from app.examples.demo import trapping_closure
from tests.support.client import closure_document, expect, refusal
from tests.support.doc_examples import examples

TRAINS, EVENTS, MAPPING, LINE = examples("tables.md")


def post(api, *contents, headers=None, **fields):
    files = [("file", (f"file{number}", content)) for number, content in enumerate(contents, 1)]
    return api.post(
        "/v1/timetables/import", files=files, data={"timezone": "Europe/Stockholm"} | fields, headers=headers
    )


def stored_as(api, name):
    return api.read("/v1/timetables", name=name)["items"]


def test_an_import_is_stored_with_its_assumptions(api):
    response = post(
        api, gzip.compress(EVENTS.encode()), mapping=MAPPING, date="2027-03-01", encoding="", yards=""
    )

    created = expect(response, 201)
    assert (created["freight_trains"], created["cancelled_trains"]) == (1, 0)
    assert "siding_inferred" in {assumption["code"] for assumption in created["assumptions"]}
    assert api.read(response.headers["location"])["assumptions"] == created["assumptions"]


def test_a_dry_run_shows_what_would_be_stored_and_stores_nothing(api):
    name = str(uuid.uuid4())

    shown = expect(post(api, TRAINS, LINE, name=name, dry_run="true"), 200)

    assert stored_as(api, name) == []
    created = expect(post(api, TRAINS, LINE, name=name), 201)
    assert {field for field in created if created[field] != shown.get(field)} <= {
        "id",
        "created_at",
        "created_by",
    }


def test_the_network_can_be_downloaded_corrected_and_sent_back(api):
    network = api.read(f"/v1/timetables/{expect(post(api, TRAINS), 201)['id']}/network")
    network["locations"][1]["tracks"][1]["length_m"] = 750

    corrected = expect(post(api, TRAINS, json.dumps(network)), 201)

    assert corrected["assumptions"] == []
    assert api.read(f"/v1/timetables/{corrected['id']}/network") == network


def test_a_repeat_with_its_key_stores_nothing_more(api):
    name = str(uuid.uuid4())

    first, second = (post(api, TRAINS, name=name, headers={"Idempotency-Key": name}) for _ in range(2))

    assert expect(first, 201) == expect(second, 201)
    assert len(stored_as(api, name)) == 1


@pytest.mark.parametrize(
    ("content", "fields", "fault"),
    [
        (
            TRAINS.replace("06:28", "6 pm"),
            {},
            {"file": "file1", "row": 4, "column": "arrival", "train": "F1"},
        ),
        (TRAINS, {"timezone": ""}, {"code": "missing_timezone", "field": "timezone"}),
        (TRAINS, {"time_zone": "UTC"}, {"code": "unknown_field", "field": "time_zone"}),
        (TRAINS, {"date": "1 March"}, {"field": "date"}),
        (TRAINS, {"mapping": '{"colums": {}}'}, {"field": "mapping.colums"}),
        ('<railML version="3.2"/>', {}, {"code": "unsupported_railml_version"}),
    ],
    ids=range(6),
)
def test_bad_input_is_refused_and_nothing_is_stored(api, content, fields, fault):
    name = str(uuid.uuid4())

    problem = refusal(post(api, content, name=name, **fields))

    assert fault.items() <= problem["errors"][0].items()
    assert stored_as(api, name) == []


def test_a_request_without_a_file_names_the_field(api):
    assert refusal(api.post("/v1/timetables/import", json={}))["errors"][0]["field"] == "file"


def test_actual_times_become_the_positions_of_a_job(api):
    live = examples("digitraffic.md")[0]
    timetable_id = expect(post(api, live, timezone=""), 201)["id"]
    closure_id = api.close_yard(yard="CCC", start="2027-03-01T04:08:00Z", end="2027-03-01T04:10:00Z")

    reports = expect(
        api.post(f"/v1/timetables/{timetable_id}/positions/import", files={"file": live.encode()}), 200
    )
    job = api.solve(timetable_id=timetable_id, closure_ids=[closure_id], **reports)

    assert job["metrics"]["total_delay_s"] == 7 * 60 + 12


def test_a_plan_is_written_in_each_format_and_imports_again(api):
    closure_id = api.close_yard(yard="B", start="2027-03-01T06:05:00+01:00", end="2027-03-01T07:00:00+01:00")
    job = api.solve(timetable_id=expect(post(api, TRAINS), 201)["id"], closure_ids=[closure_id])
    rescheduled = api.read(f"/v1/jobs/{job['id']}/timetable")["trains"]

    for ending in ("csv", "xlsx", "railml"):
        written = api.get(f"/v1/jobs/{job['id']}/timetable.{ending}")
        assert written.headers["content-disposition"] == f'attachment; filename="timetable.{ending}"'
        again = expect(post(api, written.content, timezone=""), 201)
        assert api.read(f"/v1/timetables/{again['id']}/content")["trains"] == rescheduled
    for ending in ("csv", "txt"):
        assert api.plan(job)["orders"][0]["message"] in api.get(f"/v1/jobs/{job['id']}/orders.{ending}").text
    refusal(api.get(f"/v1/jobs/{job['id']}/fallback/orders.txt"), 409)


def test_a_fallbacks_orders_are_marked_and_kept_apart(api, demo):
    closure_id = api.close_yard(**closure_document(trapping_closure()))
    job = api.solve(timetable_id=demo["timetable_id"], closure_ids=[closure_id], objective="feasible")

    refusal(api.get(f"/v1/jobs/{job['id']}/orders.txt"), 409)
    assert "FALLBACK" in api.get(f"/v1/jobs/{job['id']}/fallback/orders.txt").text
    assert api.get(f"/v1/jobs/{job['id']}/fallback/orders.csv").text.splitlines()[1].endswith(",true")


def test_an_extra_train_and_a_blocked_line_show_wherever_the_job_does(api):
    timetable_id = expect(post(api, examples("digitraffic.md")[0], timezone=""), 201)["id"]
    closure_id = api.close_yard(yard="CCC", start="2027-03-01T04:15:00Z", end="2027-03-01T06:00:00Z")
    calls = [
        {"location": "BBB", "departure": "2027-03-01T07:00"},
        {"location": "CCC", "arrival": "2027-03-01T07:10"},
    ]
    extra = {"id": "X1", "kind": "freight", "calls": calls}
    asked = {
        "timetable_id": timetable_id,
        "closure_ids": [closure_id],
        "scope": "closure",
        "extra_trains": [extra],
    }

    job = api.solve(**asked)
    again = api.solve(**asked, base_job_id=job["id"], now="2027-03-01T06:30")

    assert [(it["code"], it["trains"]) for it in job["warnings"]] == [("line_blocked", ["9001"])]
    assert list(api.events(job))[-1]["warnings"] == job["warnings"]
    assert (job["interrupted_trains"], api.violations(job), api.plan(again)["changes"]) == (
        ["9001", "X1"],
        [],
        [],
    )
    for part in ("timetable", "timetable.csv", "graph.svg", "orders.txt"):
        assert "X1" in api.get(f"/v1/jobs/{job['id']}/{part}").text
