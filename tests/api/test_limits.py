"""A service without workers, so that its jobs stay in the queue."""

import gzip
import http.client

import pytest

from app.api.admission import RateLimit
from app.api.errors import ApiError
from tests.support.client import Api, expect, refusal
from tests.support.processes import Running

LIMITS = {"max_queued_jobs": 3, "max_body_mb": 0.01, "max_upload_mb": 1, "solver_memory_mb": 401}


@pytest.fixture(scope="module")
def idle(tmp_path_factory, new_database):
    folder = tmp_path_factory.mktemp("idle")
    with Running(folder, "serve", database_url=new_database(), workers=0, **LIMITS) as running:
        yield Api(running.url)


@pytest.fixture
def fields(idle):
    yield idle.demo()
    for job in idle.read("/v1/jobs", status="queued")["items"]:
        idle.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_queue_full_of_studies_refuses_a_study_and_takes_a_live_job(idle, fields):
    studies = [idle.submit(**fields, priority="study") for _ in range(3)]
    response = idle.post("/v1/jobs", json=fields | {"priority": "study"})
    assert (refusal(response, 429)["code"], response.headers["retry-after"]) == ("queue_full", "10")
    idle.submit(**fields)
    expect(idle.post(f"/v1/jobs/{studies[0]['id']}/cancel"), 200)
    idle.submit(**fields, priority="study")


def test_a_queued_job_has_no_plan_and_can_be_waited_for_and_stopped(idle, fields):
    job = idle.submit(**fields)
    path = f"/v1/jobs/{job['id']}"
    assert idle.read(path, wait=0.1)["status"] == "queued"
    assert refusal(idle.get(f"{path}/plan"), 409)["code"] == "no_plan"
    refusal(idle.delete(path), 409)
    based = refusal(idle.post("/v1/jobs", json=fields | {"base_job_id": job["id"]}))
    assert based["errors"][0]["code"] == "base_job_unfinished"
    stopped = expect(idle.post(f"{path}/stop"), 200)
    assert (stopped["status"], stopped["outcome"]) == ("done", "unknown")


def test_a_milp_job_too_large_for_a_solver_is_refused_at_once(idle, fields):
    problem = refusal(idle.post("/v1/jobs", json=fields | {"engine": "milp"}))
    assert problem["errors"][0]["code"] == "model_too_large"
    assert idle.read("/v1/jobs", status="queued")["items"] == []


def test_a_comparison_ends_when_its_jobs_are_cancelled(idle, fields):
    body = fields | {"reopenings": ["2027-03-01T09:00", "2027-03-01T10:00"]}
    comparison = expect(idle.post("/v1/comparisons", json=body), 202)
    path = f"/v1/comparisons/{comparison['id']}"
    refusal(idle.post("/v1/comparisons", json=body), 429)
    refusal(idle.delete(path), 409)
    for job_id in comparison["job_ids"][::-1]:
        expect(idle.post(f"/v1/jobs/{job_id}/cancel"), 200)
    ended = idle.read(path)
    assert (ended["status"], ended["safe_orders"], len(ended["warnings"])) == ("done", [], 2)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/jobs", b" " * 20_000),
        ("/v1/jobs", [b" " * 8_000] * 2),
        ("/v1/timetables", gzip.compress(b" " * 2_000_000)),
    ],
    ids=["plain", "chunked", "once unzipped"],
)
def test_a_body_over_the_limit_is_refused(idle, path, body):
    assert refusal(idle.post(path, content=body), 413)["code"] == "body_too_large"


def test_a_body_that_is_announced_as_too_large_is_not_waited_for(idle):
    connection = http.client.HTTPConnection(idle.base_url.host, idle.base_url.port, timeout=30)
    connection.request("POST", "/v1/timetables", headers={"Content-Length": str(10**9)})
    assert connection.getresponse().status == 413
    connection.close()


def test_each_caller_has_a_rate_of_its_own():
    limit = RateLimit(per_s=0.01, burst=1)
    limit.spend("first")
    limit.spend("second")
    with pytest.raises(ApiError, match="requests a second"):
        limit.spend("first")


def test_requests_over_the_rate_are_told_when_to_come_back(tmp_path, new_database):
    limits = {"rate_per_s": 0.01, "rate_burst": 2}
    with Running(tmp_path, "serve", database_url=new_database(), workers=0, **limits) as running:
        api = Api(running.url)
        responses = [api.get("/v1/jobs") for _ in range(3)]
        assert [response.status_code for response in responses] == [200, 200, 429]
        assert 0 < int(responses[2].headers["retry-after"]) <= 100
        assert api.get("/readyz").status_code == 200
