import gzip
import http.client
import json

import pytest

from tests.support.client import refusal
from tests.support.processes import until

JSON = {"content-type": "application/json"}


@pytest.mark.parametrize(
    "path", ["/v1/timetables", "/v1/closures", "/v1/jobs", "/v1/checks", "/v1/comparisons"]
)
@pytest.mark.parametrize(
    ("body", "headers", "statuses"),
    [
        (b'{"yard": ', JSON, {400}),
        (b"\xff\xfe\x00broken", JSON, {400}),
        (b"", JSON, {400, 422}),
        (b"[]", JSON, {422}),
        (b"[" * 100_000, JSON, {400}),
        (b'{"yard": "\\ud800", "name": "\\ud800", "\\ud800": NaN}', JSON, {400, 422}),
        (b'{"yard": "\\u0000", "name": "\\u0000", "timetable_id": "\\u0000"}', JSON, {422}),
        (gzip.compress(b"{}", mtime=0)[:-9], JSON, {400}),
        (b"{}", JSON | {"content-encoding": "gzip"}, {400}),
        (b"{}", JSON | {"content-encoding": "br"}, {415}),
        (b"{}", {"content-type": "text/plain"}, {415}),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_broken_body_is_a_problem_and_never_a_500(api, path, body, headers, statuses):
    response = api.post(path, content=body, headers=headers)
    assert response.status_code in statuses
    assert refusal(response, response.status_code)["detail"]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/v1/nothing", 404),
        ("GET", "/v1/jobs/nothing?wait=30", 404),
        ("GET", "/v1/jobs/nothing/events", 404),
        ("POST", "/v1/jobs/nothing/stop", 404),
        ("GET", "/v1/jobs/%00", 422),
        ("GET", "/v1/jobs/x?wait=nan", 422),
        ("GET", "/v1/jobs?cursor=x", 422),
        ("GET", "/v1/timetables?name=%00", 422),
        ("PUT", "/v1/jobs", 405),
    ],
)
def test_a_bad_address_is_a_problem(api, method, path, status):
    refusal(api.request(method, path), status)


def test_a_url_too_long_for_the_server_is_a_problem_too(api):
    connection = http.client.HTTPConnection(api.base_url.host, api.base_url.port, timeout=30)
    connection.request("GET", "/v1/jobs?cursor=" + "1" * 70_000)
    assert json.load(connection.getresponse())["code"] == "bad_request"
    connection.close()


def test_a_request_id_leads_from_the_answer_to_the_log(api, service, demo):
    assert refusal(api.get("/v1/nothing", headers={"X-Request-ID": "mine-1"}), 404)["request_id"] == "mine-1"
    response = api.post("/v1/jobs", json=demo, headers={"X-Request-ID": "not fit for a log"})
    job, request_id = api.finish(response.json()), response.headers["x-request-id"]
    assert " " not in request_id
    assert (request_id, job["id"]) in [
        (it.get("request_id"), it["job_id"]) for it in service.logged("job_accepted")
    ]
    until(lambda: job["id"] in [entry["job_id"] for entry in service.logged("job_ended")])
