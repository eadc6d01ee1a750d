import pytest

from tests.support.client import expect, refusal

ENDS = ["2027-03-01T09:00:00+01:00", "2027-03-01T09:45:00+01:00", "2027-03-01T11:00:00+01:00"]


def test_later_reopenings_cost_more_and_safe_orders_are_in_every_plan(api, demo):
    response = api.post("/v1/comparisons", json=demo | {"reopenings": [ENDS[1], "2027-03-01T11:00", ENDS[0]]})
    assert expect(response, 202)["safe_orders"] == []
    path = response.headers["location"]
    comparison = api.read(path, wait=100)
    jobs = [api.job({"id": job_id}) for job_id in comparison["job_ids"]]
    assert (
        [it["end"] for it in comparison["reopenings"]] == [job["closures"][0]["end"] for job in jobs] == ENDS
    )
    delays = [it["metrics"]["interrupted_delay_s"] for it in comparison["reopenings"]]
    assert delays[0] < delays[1] < delays[2]
    assert jobs[2]["finished_at"] <= min(job["started_at"] for job in jobs[:2])
    safe = {(order["train"], order["code"], order["start"]) for order in comparison["safe_orders"]}
    assert safe
    for job in jobs:
        assert api.violations(job) == []
        assert safe <= {(order["train"], order["code"], order["start"]) for order in api.plan(job)["orders"]}
    assert api.read(f"/v1/closures/{demo['closure_ids'][0]}")["revision"] == 1

    assert comparison["id"] in [item["id"] for item in api.read("/v1/comparisons")["items"]]
    refusal(api.delete(f"/v1/jobs/{jobs[0]['id']}"), 409)
    expect(api.delete(path), 204)
    refusal(api.get(f"/v1/jobs/{jobs[0]['id']}"), 404)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"reopenings": [ENDS[0], "2027-03-01T06:00"]}, "reopenings[1]"),
        ({"reopenings": [ENDS[0], "2027-03-01T08:00Z"]}, "reopenings[1]"),
        ({"reopenings": ENDS[:1]}, "reopenings"),
        ({"reopenings": ENDS, "closure_id": "another"}, "closure_id"),
        ({"reopenings": ENDS, "admit": ["F0"]}, "admit[0]"),
    ],
)
def test_a_bad_comparison_names_its_field_and_stores_nothing(api, demo, fields, field):
    before = len(api.read("/v1/comparisons")["items"])
    assert refusal(api.post("/v1/comparisons", json=demo | fields))["errors"][0]["field"] == field
    assert len(api.read("/v1/comparisons")["items"]) == before
