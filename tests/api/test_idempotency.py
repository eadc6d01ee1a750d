from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.client import closure_document, demo_document, expect, refusal


@pytest.fixture
def key():
    return {"Idempotency-Key": str(uuid4())}


@pytest.mark.parametrize("kind", ["timetables", "closures", "jobs", "comparisons"])
def test_racing_requests_with_one_key_create_one_thing(api, demo, key, kind):
    body = {
        "timetables": demo_document(),
        "closures": closure_document(),
        "jobs": demo,
        "comparisons": demo | {"reopenings": ["2027-03-01T09:00", "2027-03-01T09:30"]},
    }[kind]
    before = len(api.read(f"/v1/{kind}", limit=1000)["items"])
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(lambda _: api.post(f"/v1/{kind}", json=body, headers=key), range(6)))
    assert responses[0].is_success
    assert len({(it.status_code, it.content, it.headers["location"]) for it in responses}) == 1
    assert sum("idempotent-replayed" in it.headers for it in responses) == 5
    assert len(api.read(f"/v1/{kind}", limit=1000)["items"]) == before + 1


def test_a_key_cannot_be_used_for_another_request(api, key):
    expect(api.post("/v1/closures", json=closure_document(), headers=key), 201)
    other = api.post("/v1/closures", json=closure_document(yard="other"), headers=key)
    assert refusal(other)["code"] == "idempotency_key_reused"


def test_a_refused_request_does_not_use_up_its_key(api, demo, key):
    refusal(api.post("/v1/jobs", json=demo | {"admit": ["F0"]}, headers=key))
    expect(api.post("/v1/jobs", json=demo, headers=key), 202)
