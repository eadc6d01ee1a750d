from app.examples.demo import trapping_closure
from tests.support.client import closure_document, expect, refusal


def test_a_job_without_a_plan_offers_checked_ways_out_that_can_be_sent_back(api, demo):
    asked = demo | {"closure_ids": [api.close_yard(**closure_document(trapping_closure()))]}
    job = api.solve(**asked)
    ways = api.read(f"/v1/jobs/{job['id']}/alternatives")["items"]
    assert (job["outcome"], job["alternative_count"], ways[0]["code"]) == ("infeasible", len(ways), "admit")
    for index, way in enumerate(ways):
        plan = api.read(f"/v1/jobs/{job['id']}/alternatives/{index}/plan")
        checked = expect(
            api.post("/v1/checks", json={"job_id": job["id"], "plan": plan, **way["options"]}), 200
        )
        assert (checked["violations"], checked["metrics"]) == ([], way["metrics"])
    assert api.solve(**asked | ways[0]["options"])["outcome"] == "optimal"
    assert "An alternative" in api.get(f"/v1/jobs/{job['id']}/graph.svg?alternative=0").text
    assert "alternative" in [event["event"] for event in api.events(job)]
    refusal(api.get(f"/v1/jobs/{job['id']}/alternatives/{len(ways)}/plan"), 404)


def test_decisions_reach_the_plan_its_files_and_its_graph(api, demo):
    orders = api.plan(api.solve(**demo))["orders"]
    cancelled, manual = (
        next(it["train"] for it in orders if it["code"] == code) for code in ("hold_at_origin", "hold")
    )
    decisions = [{"code": "cancel", "train": cancelled}, {"code": "manual", "train": manual}]
    job = api.solve(**demo, decisions=decisions)
    assert (job["metrics"]["cancelled_count"], api.violations(job)) == (1, [])
    for route in ("timetable", "graph"):
        trains = {it["id"] for it in api.read(f"/v1/jobs/{job['id']}/{route}")["trains"]}
        assert trains & {cancelled, manual} == {manual}
    problem = refusal(
        api.post("/v1/jobs", json=demo | {"decisions": [*decisions, {"code": "admit", "train": cancelled}]})
    )
    assert problem["errors"][0]["code"] == "contradictory_decisions"
