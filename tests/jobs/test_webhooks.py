import asyncio
import json
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from itertools import pairwise

import pytest
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from app.examples.demo import trapping_closure
from app.jobs.webhook_client import PostOutcome, allowed_url, next_try_at, post, retry_after_s
from app.railway.errors import InputError
from app.settings import Settings
from tests.support.client import closure_document, refusal
from tests.support.processes import until


def settled_deliveries(api, job):
    def settled():
        items = api.read(f"/v1/jobs/{job['id']}/deliveries")["items"]
        return items[-1]["status"] != "pending" and items

    return until(settled)


def test_the_rescheduled_timetable_is_posted_signed_and_retried_with_back_off(
    api, demo, receiver, webhook_secret
):
    receiver.statuses += [429, None, 307]
    job = api.solve(**demo, webhook_url=receiver.url)
    deliveries = settled_deliveries(api, job)
    assert [it["response_status"] for it in deliveries] == [429, None, 307, 204]
    assert [bool(it["error"]) for it in deliveries] == [True, True, True, False]
    waits = [
        (datetime.fromisoformat(later["due_at"]) - datetime.fromisoformat(earlier["sent_at"])).total_seconds()
        for earlier, later in pairwise(deliveries)
    ]
    assert all(least <= wait <= 1.25 * least for wait, least in zip(waits, [1, 0.3, 0.9], strict=True))
    assert [(path, headers["webhook-id"]) for path, headers, _ in receiver.received] == [
        ("/hook", job["id"])
    ] * 4
    _, headers, body = receiver.received[-1]
    message = Webhook(webhook_secret).verify(body, headers)
    assert (message["type"], message["data"]["job"]["metrics"]) == ("job.done", job["metrics"])
    assert message["data"]["timetable"] == api.read(f"/v1/jobs/{job['id']}/timetable")
    assert [it["message"] for it in message["data"]["orders"]] == [
        it["message"] for it in api.plan(job)["orders"]
    ]


def test_a_job_without_a_plan_posts_no_timetable_and_410_ends_the_tries(api, demo, receiver):
    receiver.statuses += [410]
    closure_id = api.close_yard(**closure_document(trapping_closure()))
    job = api.solve(**demo | {"closure_ids": [closure_id]}, webhook_url=receiver.url)
    assert [it["status"] for it in settled_deliveries(api, job)] == ["failed"]
    data = json.loads(receiver.received[0][2])["data"]
    assert (data["job"]["outcome"], "timetable" in data) == ("infeasible", False)


def test_during_a_change_of_secret_either_one_verifies(receiver, webhook_secret):
    old, other = "whsec_" + "b2xk" * 10, "whsec_" + "b3Ro" * 10
    settings = Settings(webhook_hosts="127.0.0.1", webhook_secret=webhook_secret, webhook_old_secret=old)
    assert asyncio.run(post(settings, receiver.url, "first", b"[1]")) == PostOutcome(204)
    _, headers, body = receiver.received[0]
    assert [Webhook(secret).verify(body, headers) for secret in (webhook_secret, old)] == [[1], [1]]
    with pytest.raises(WebhookVerificationError):
        Webhook(other).verify(body, headers)


def test_tries_that_failed_together_are_spread_out_and_the_eighth_is_the_last():
    now, failed = datetime.now(UTC), PostOutcome(503, "The receiver answered 503.")
    assert len({next_try_at(Settings(), 7, failed, now) for _ in range(10)}) > 1
    assert next_try_at(Settings(), 8, failed, now) is None


def test_retry_after_is_seconds_or_a_date_and_anything_else_is_ignored():
    date = format_datetime(datetime.now(UTC) + timedelta(minutes=30), usegmt=True)
    assert retry_after_s(date) == pytest.approx(1800, abs=60)
    assert [retry_after_s(it) for it in ("120", "9" * 5000)] == [120, 3600]
    assert {retry_after_s(it) for it in ("", "-5", "nan", "soon", "²", "Sun Nov  6 08:49:37 1994")} == {0}


def test_a_host_that_is_not_allowed_is_refused_with_the_job(api, demo, receiver):
    url = receiver.url.replace("127.0.0.1", "localhost")
    problem = refusal(api.post("/v1/jobs", json=demo | {"webhook_url": url}))
    assert problem["errors"][0]["code"] == "webhook_host_not_allowed"


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://Control.example/plans", True),
        ("http://control.example:8080/plans", True),
        ("https://depot.example", True),
        ("http://depot.example", False),
        ("https://control.example.other.example", False),
        ("https://control.example@other.example", False),
        ("https://user:secret@control.example", False),
        ("ftp://control.example", False),
        ("https://control.example:99999", False),
        ("https://control.example/\0", False),
        ("control.example", False),
    ],
)
def test_a_url_is_allowed_by_its_exact_host_and_port(url, allowed, webhook_secret):
    """Only the address is judged here; nothing is sent."""
    settings = Settings(webhook_hosts="control.example, depot.example:443", webhook_secret=webhook_secret)
    if allowed:
        assert allowed_url(url, settings).host.endswith(".example")
    else:
        with pytest.raises(InputError, match="webhook_url"):
            allowed_url(url, settings)
