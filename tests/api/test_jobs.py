import pytest

from app.examples.demo import trapping_closure
from app.railway.options import JobOptions
from tests.support.client import closure_document, expect, refusal


@pytest.fixture(scope="module")
def solved(api, demo):
    return api.solve(**demo)


def test_the_demo_gives_a_proven_plan_with_orders(api, solved):
    plan = api.plan(solved)
    assert (solved["status"], solved["outcome"], solved["attempts"]) == ("done", "optimal", 1)
    assert 0 < solved["first_plan_s"] <= solved["solve_s"]
    assert solved["bounds"] == {
        tier: plan["metrics"][tier] for tier in ("deviation_s", "interrupted_delay_s")
    }
    assert (plan["revision"], plan["metrics"]) == (solved["revision"], solved["metrics"])
    assert set(solved["interrupted_trains"]) <= {order["train"] for order in plan["orders"]}
    assert solved["interrupted_trains"]
    assert api.violations(solved) == []


def test_the_rescheduled_timetable_can_be_uploaded_and_needs_no_more_orders(api, demo, solved):
    rescheduled = api.read(f"/v1/jobs/{solved['id']}/timetable")
    stored = api.read(f"/v1/timetables/{demo['timetable_id']}/content")
    changed = [
        new["id"] for new, old in zip(rescheduled["trains"], stored["trains"], strict=True) if new != old
    ]
    assert changed == [train["id"] for train in api.plan(solved)["trains"]]
    again = api.solve(**demo | {"timetable_id": api.upload(rescheduled)})
    plan = api.plan(again)
    assert (again["outcome"], again["interrupted_trains"], plan["orders"]) == ("optimal", [], [])
    assert plan["warnings"], "an empty plan says why it is empty"


def test_events_tell_the_whole_story_and_resume_after_an_id(api, solved):
    events = list(api.events(solved))
    assert [it["status"] for it in events if it["event"] == "status"] == ["queued", "running", "done"]
    assert [it["revision"] for it in events if it["event"] == "plan"][-1] == solved["revision"]
    assert any("." in it["at"] for it in events), "most jobs begin and end within one second"
    assert list(api.events(solved, **{"Last-Event-ID": events[1]["id"]})) == events[2:]
    expect(api.get(f"/v1/jobs/{solved['id']}/events", headers={"Last-Event-ID": events[-1]["id"]}), 204)


def test_a_job_reads_back_every_option(api, demo):
    options = {"objective": "total_delay", "deterministic": True, "seed": 7, "admit": ["F4105"], "gap": 0.5}
    response = api.post("/v1/jobs", json=demo | options)
    job = api.finish(expect(response, 202))
    assert api.read(response.headers["location"]) == job
    assert job.items() >= (JobOptions(**options).model_dump(mode="json") | demo).items()
    assert job["reproducible"] is True


def test_the_papers_model_gives_its_size(api, demo):
    closure = closure_document(end="2027-03-01T07:45:00+01:00")
    job = api.solve(
        **demo | {"closure_ids": [api.close_yard(**closure)]}, engine="milp", objective="feasible"
    )
    assert job["model_size"]["variables"] > 0


def test_an_infeasible_job_has_a_fallback_and_its_remedy_gives_a_plan(api, demo, solved):
    fields = demo | {"closure_ids": [api.close_yard(**closure_document(trapping_closure()))]}
    job = api.solve(**fields)
    remedy = job["diagnosis"]["remedy"]
    assert (job["outcome"], job["metrics"], remedy["admit"]) == ("infeasible", None, ["F4103"])
    assert "fallback" in refusal(api.get(f"/v1/jobs/{job['id']}/plan"), 409)["detail"]
    refusal(api.get(f"/v1/jobs/{solved['id']}/fallback"), 409)
    fallback = {"job_id": job["id"], "trains": api.read(f"/v1/jobs/{job['id']}/fallback")["trains"]}
    assert not expect(api.post("/v1/checks", json=fallback), 200)["valid"]
    assert expect(api.post("/v1/checks", json=fallback | remedy), 200)["valid"]
    assert api.violations(api.solve(**fields | remedy)) == []
    based = refusal(api.post("/v1/jobs", json=fields | {"base_job_id": job["id"]}))
    assert based["errors"][0]["code"] == "base_job_without_plan"


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"timetable_id": "nowhere"}, "unknown_timetable"),
        ({"closure_ids": ["nothing"]}, "unknown_closure"),
        ({"closure_ids": []}, "no_disruption"),
        ({"base_job_id": "nobody"}, "unknown_job"),
        ({"admit": ["F0"]}, "unknown_train"),
        ({"time_limit": 5}, "unknown_field"),
        ({"time_limit_s": 7200}, "time_limit_too_long"),
        ({"engine": "milp", "reroute": True}, "unsupported_option"),
        (
            {"positions": [{"train": "F4103", "location": "HEA", "arrival": "2027-03-01T07:00"}]},
            "position_off_route",
        ),
        (
            {"positions": [{"train": "F4103", "location": "DUN", "arrival": "2027-03-01T08:00"}]},
            "position_after_now",
        ),
    ],
)
def test_a_bad_job_is_refused_and_not_stored(api, demo, fields, code):
    closure_id = api.close_yard(**closure_document())
    problem = refusal(api.post("/v1/jobs", json=demo | {"closure_ids": [closure_id]} | fields))
    assert problem["errors"][0]["code"] == code
    assert api.read("/v1/jobs", closure_id=closure_id)["items"] == []


def test_a_yard_that_the_timetable_lacks_is_named(api, demo):
    closure_id = api.close_yard(**closure_document(yard="EMYY"))
    problem = refusal(api.post("/v1/jobs", json=demo | {"closure_ids": [closure_id]}))
    assert "'EMYY'" in problem["detail"] and "Did you mean 'EMY'?" in problem["detail"]


def test_a_base_job_must_be_of_the_same_timetable(api, solved):
    problem = refusal(api.post("/v1/jobs", json=api.demo() | {"base_job_id": solved["id"]}))
    assert problem["errors"][0]["code"] == "base_job_of_other_timetable"


def test_a_job_that_has_ended_stays_as_it_is(api, solved):
    assert expect(api.post(f"/v1/jobs/{solved['id']}/stop"), 200) == solved
    refusal(api.post(f"/v1/jobs/{solved['id']}/cancel"), 409)
    assert (
        solved
        in api.read("/v1/jobs", status="done", timetable_id=solved["timetable_id"], limit=1000)["items"]
    )
    assert api.read("/v1/jobs", status="cancelled", closure_id="nothing")["items"] == []
