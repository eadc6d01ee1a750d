"""Where a webhook may go, how it is signed and posted, and when it is tried again. It knows of no job."""

import asyncio
import random
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

import httpx
from standardwebhooks.webhooks import Webhook

from app.railway.errors import Fault, InputError
from app.settings import Settings

TRIES = 8
TIMEOUT_S = 15
BACK_OFF = 3
# A wait is longer by up to this share, so that a receiver that comes back does not get all tries at once.
JITTER = 0.25
LONGEST_RETRY_AFTER_S = 3600


@dataclass(frozen=True)
class PostOutcome:
    """How one try went. It was delivered if there is no `error`."""

    status: int | None = None
    error: str | None = None
    retry_after_s: float = 0


def allowed_url(url: str, settings: Settings) -> httpx.URL:
    """The address as the client will read it, so that what is checked is what is called."""

    def refuse(code: str, cause: str) -> InputError:
        return InputError(Fault(code=code, message=f"webhook_url: {cause}", field="webhook_url"))

    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, ValueError):
        raise refuse("bad_value", "it is not a URL.") from None
    if parsed.scheme not in ("http", "https") or not host or parsed.userinfo or (parsed.port or 0) > 65535:
        raise refuse("bad_value", "it must look like https://host/path, with no user name or password.")
    port = parsed.port or (443 if parsed.scheme == "https" else 80)
    if not {host, f"{host}:{port}"} & set(settings.webhook_hosts):
        advice = "Ask the operator to add it to YARDHOLD_WEBHOOK_HOSTS."
        raise refuse("webhook_host_not_allowed", f"this service may not post to {host}:{port}. {advice}")
    return parsed


def signed_headers(settings: Settings, message_id: str, body: bytes) -> dict[str, str]:
    """The headers of Standard Webhooks, with one signature for each secret."""
    now = datetime.now(UTC)
    secrets = [it.get_secret_value() for it in (settings.webhook_secret, settings.webhook_old_secret) if it]
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(Webhook(it).sign(message_id, now, body.decode()) for it in secrets),
    }


async def post(settings: Settings, url: str, message_id: str, body: bytes) -> PostOutcome:
    """Make one try. Whatever the receiver or the network does is an outcome, and raises nothing."""
    try:
        # The operator may have withdrawn the host since the address was accepted.
        allowed = allowed_url(url, settings)
        # With a transport of its own the client uses no proxy, but still trusts SSL_CERT_FILE.
        async with (
            asyncio.timeout(TIMEOUT_S),
            httpx.AsyncClient(
                transport=httpx.AsyncHTTPTransport(), timeout=None, follow_redirects=False
            ) as client,
            client.stream(
                "POST", allowed, content=body, headers=signed_headers(settings, message_id, body)
            ) as response,
        ):
            return _outcome(response)
    except TimeoutError:
        return PostOutcome(error=f"No answer came within {TIMEOUT_S} s.")
    except (httpx.HTTPError, InputError, OSError) as failure:
        return PostOutcome(error=str(failure) or type(failure).__name__)


def next_try_at(settings: Settings, attempt: int, outcome: PostOutcome, sent_at: datetime) -> datetime | None:
    """When to try again after try number `attempt`, counted from 1. None if that was the last."""
    # 410 is how a receiver says that it wants no more.
    if outcome.error is None or attempt >= TRIES or outcome.status == 410:
        return None
    wait_s = max(settings.webhook_retry_s * BACK_OFF ** (attempt - 1), outcome.retry_after_s)
    return sent_at + timedelta(seconds=wait_s * random.uniform(1, 1 + JITTER))


def retry_after_s(header: str) -> float:
    """What a Retry-After of seconds or of a date asks for, within reason. 0 if it cannot be read."""
    asked_s = 0.0
    if header.isascii() and header.isdigit():
        asked_s = float(header)
    else:
        with suppress(ValueError, OverflowError):
            date = parsedate_to_datetime(header)
            asked_s = (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return min(max(asked_s, 0), LONGEST_RETRY_AFTER_S)


def _outcome(response: httpx.Response) -> PostOutcome:
    status = response.status_code
    if status < 300:
        return PostOutcome(status)
    error = f"The receiver answered {status}." + (" Redirects are not followed." if status < 400 else "")
    return PostOutcome(status, error, retry_after_s(response.headers.get("retry-after", "")))
