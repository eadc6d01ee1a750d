"""The paper's model behind the job routes."""

import pytest

from app.examples.paper import case1
from app.railway.timetable_json.dump import timetable_document
from tests.support.client import closure_document, refusal
from tests.support.milp import solved_by_highs


@pytest.fixture(scope="module")
def fields(api):
    case = case1()
    return {
        "timetable_id": api.upload(
            timetable_document(case.timetable).model_dump(mode="json", exclude_none=True)
        ),
        "closure_ids": [api.close_yard(**closure_document(case.closure))],
        "time_limit_s": 60,
        **case.options.model_dump(exclude_defaults=True),
    }


@pytest.fixture(scope="module")
def job(api, fields):
    return api.solve(**fields, engine="milp", objective="transport_time")


def test_a_milp_job_has_a_checked_plan_and_reports_its_size(api, job):
    assert (job["outcome"], api.violations(job)) == ("optimal", [])
    assert job["bounds"] == {tier: job["metrics"][tier] for tier in job["bounds"]}
    assert min(job["model_size"]["variables"], job["model_size"]["constraints"]) > 100


def test_a_second_solver_finds_the_jobs_values_in_its_files(api, job, tmp_path):
    tiers = [job["metrics"][tier] for tier in ("transport_time_s", "deviation_s", "interrupted_delay_s")]
    for name, settled in (("model.mps", []), ("model.lp", tiers[:2])):
        response = api.get(f"/v1/jobs/{job['id']}/{name}", params={"settled": settled})
        assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
        (tmp_path / name).write_bytes(response.content)
    assert solved_by_highs(tmp_path / "model.mps", tmp_path / "model.lp") == [tiers[0], tiers[2]]


def test_later_trains_can_be_left_out_and_the_file_says_so(api, job):
    text = api.get(f"/v1/jobs/{job['id']}/model.lp", params={"ahead_s": 0}).text
    assert "Left out: trains that set out from 2027-03-01 07:30" in text
    assert '"F7"' in text and '"P20"' not in text


def test_a_refusal_in_the_exporting_process_reaches_the_client(api, job):
    problem = refusal(api.get(f"/v1/jobs/{job['id']}/model.lp", params={"settled": [1, 2, 3]}))
    assert [error["code"] for error in problem["errors"]] == ["too_many_settled"]


def test_an_option_that_the_model_lacks_is_refused_by_name(api, fields):
    submitted = refusal(api.post("/v1/jobs", json={**fields, "engine": "milp", "reroute": True}))
    exported = refusal(api.get(f"/v1/jobs/{api.solve(**fields, reroute=True)['id']}/model.mps"))
    assert submitted["errors"][0]["field"] == exported["errors"][0]["field"] == "reroute"


def test_an_unknown_job_has_no_model(api):
    assert refusal(api.get("/v1/jobs/nothing/model.mps"), 404)["code"] == "not_found"
