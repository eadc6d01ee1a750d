import gzip
import json
from uuid import uuid4

import pytest

from tests.support.client import demo_document, expect, refusal
from tests.support.shared import shared_file


def test_a_stored_timetable_reads_back_and_can_be_stored_again(api):
    document = demo_document()
    response = api.post("/v1/timetables", json=document)
    created = expect(response, 201)
    assert (
        created["trains"]
        == len(document["trains"])
        == created["passenger_trains"] + created["freight_trains"]
    )
    assert api.read(response.headers["location"]) == created
    content = api.read(f"/v1/timetables/{created['id']}/content")
    assert [train["calls"] for train in content["trains"]] == [train["calls"] for train in document["trains"]]
    assert api.read(f"/v1/timetables/{api.upload(content)}/content") == content


@pytest.mark.parametrize(
    "headers",
    [
        {"content-type": "application/json", "content-encoding": "gzip"},
        {"content-type": "application/x-www-form-urlencoded"},
    ],
)
def test_a_gzipped_body_is_taken_whether_or_not_it_says_so(api, headers):
    body = gzip.compress(json.dumps(demo_document()).encode())
    assert expect(api.post("/v1/timetables", content=body, headers=headers), 201)["freight_trains"] > 0


def test_conflicts_as_planned_are_warned_of_and_listed_in_pages(api):
    created = expect(
        api.post("/v1/timetables", content=shared_file("cases/kouvola.json.gz").read_bytes()), 201
    )
    path = f"/v1/timetables/{created['id']}/conflicts"
    first = api.read(path, limit=15)
    second = api.read(path, limit=15, cursor=first["next_cursor"])
    assert (created["conflicts"], len(first["items"]), second["next_cursor"]) == (20, 15, None)
    assert first["items"] + second["items"] == [
        it for it in created["warnings"] if it["code"] == "separation"
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ({"location": "Atlantis"}, "Atlantis"),
        ({"arrival": "2027-03-01T00:00:00+01:00"}, "arrival"),
        ({"arival": "2027-03-01T00:00:00+01:00"}, "Did you mean 'arrival'?"),
    ],
)
def test_a_bad_timetable_names_the_train_and_stores_nothing(api, call, cause):
    document = demo_document() | {"name": str(uuid4())}
    document["trains"][3]["calls"][1] |= call
    problem = refusal(api.post("/v1/timetables", json=document))
    assert cause in problem["detail"]
    assert problem["errors"][0]["train"] == document["trains"][3]["id"]
    assert api.read("/v1/timetables", name=document["name"])["items"] == []


def test_pages_are_not_shifted_by_what_is_added_meanwhile(api):
    document = demo_document() | {"name": f"'; DROP TABLE trains; -- {uuid4()}"}
    ids = [api.upload(document) for _ in range(3)]
    first = api.read("/v1/timetables", name=document["name"], limit=2)
    api.upload(document)
    second = api.read("/v1/timetables", name=document["name"], limit=2, cursor=first["next_cursor"])
    assert [item["id"] for item in first["items"] + second["items"]] == ids[::-1]
    assert second["next_cursor"] is None


def test_what_a_job_needs_is_deleted_only_after_the_job(api):
    fields = api.demo()
    job = api.solve(**fields)
    paths = [f"/v1/timetables/{fields['timetable_id']}", f"/v1/closures/{fields['closure_ids'][0]}"]
    for path in paths:
        assert job["id"] in refusal(api.delete(path), 409)["detail"]
    for path in [f"/v1/jobs/{job['id']}", *paths]:
        expect(api.delete(path), 204)
        refusal(api.get(path), 404)
    assert refusal(api.post("/v1/jobs", json=fields))["errors"][0]["code"] == "unknown_timetable"
