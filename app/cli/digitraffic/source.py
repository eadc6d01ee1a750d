"""A client of Digitraffic's REST API that keeps its rules: compression, a user header and a modest pace."""

import random
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any

import httpx
import orjson

from app.formats import limits
from app.settings import Settings, SetupError

# An answer about changes has at most this many trains, so one that is full has more to come.
FULL_PAGE = 2500
# Digitraffic allows 60 requests a minute and five a second from one address, which others may share.
_PER_MINUTE = 30
_LEAST_GAP_S = 0.25
_FIRST_PAUSE_S = 2
_LONGEST_PAUSE_S = 300
_LONGEST_RETRY_AFTER_S = 3600
_TRIES = 5


class SourceError(Exception):
    """Digitraffic gave no usable answer, but may on another try."""

    def __init__(self, message: str, retry_after_s: float = 0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


def pause_s(failures: int, retry_after_s: float = 0) -> float:
    """Doubles with each failure in a row. The random part keeps clients from coming back together."""
    doubled_s: float = min(_FIRST_PAUSE_S * 2 ** min(failures - 1, 20), _LONGEST_PAUSE_S)
    return max(doubled_s, min(retry_after_s, _LONGEST_RETRY_AFTER_S)) * random.uniform(1, 1.25)


class Digitraffic:
    def __init__(self, settings: Settings, sleep: Callable[[float], object] = time.sleep) -> None:
        if settings.digitraffic_url is None:
            raise SetupError(
                "YARDHOLD_DIGITRAFFIC_URL is not set, and Yardhold calls nobody unasked. "
                "For Fintraffic's service, set it to https://rata.digitraffic.fi/api/v1"
            )
        self._url, self._sleep = str(settings.digitraffic_url).rstrip("/"), sleep
        user = settings.digitraffic_user or f"Yardhold/{version('yardhold')}"
        headers = {"Accept-Encoding": "gzip", "Accept": "application/json", "Digitraffic-User": user}
        self._http = httpx.Client(headers=headers, timeout=httpx.Timeout(60, connect=10))
        self._sent_at = deque[float](maxlen=_PER_MINUTE)

    def stations(self) -> list[Any]:
        return self._list("metadata/stations")

    def trains_of(self, day: date) -> list[Any]:
        """Those that set out on that day in Finland."""
        return self._list(f"trains/{day.isoformat()}")

    def changes(self, since_version: int | None) -> list[Any]:
        """The trains of any day that have a later version. Without one, those of the newest."""
        return self._list("trains" if since_version is None else f"trains?version={since_version}")

    def insist(self, fetch: Callable[[], list[Any]], tell: Callable[[str], None]) -> list[Any]:
        """For a caller that cannot wait for ever."""
        failures = 0
        while True:
            try:
                return fetch()
            except SourceError as error:
                if (failures := failures + 1) == _TRIES or error.retry_after_s > _LONGEST_PAUSE_S:
                    raise SetupError(f"{error} Try again later.") from None
                wait_s = pause_s(failures, error.retry_after_s)
                tell(f"{error} Trying again in {wait_s:.0f} s.")
                self._sleep(wait_s)

    def _list(self, path: str) -> list[Any]:
        self._keep_pace()
        url = f"{self._url}/{path}"
        try:
            with self._http.stream("GET", url) as response:
                _refuse_failure(response)
                content = orjson.loads(_body(response))
        except httpx.HTTPError as error:
            raise SourceError(f"{url} cannot be fetched: {error}.") from None
        except orjson.JSONDecodeError:
            raise SourceError(f"{url} did not answer with JSON.") from None
        if not isinstance(content, list):
            raise SourceError(f"{url} answered {str(content)[:200]} in place of a list.")
        return content

    def _keep_pace(self) -> None:
        due = self._sent_at[-1] + _LEAST_GAP_S if self._sent_at else 0
        if len(self._sent_at) == _PER_MINUTE:
            due = max(due, self._sent_at[0] + 60)
        if (wait_s := due - time.monotonic()) > 0:
            self._sleep(wait_s)
        self._sent_at.append(max(due, time.monotonic()))


def _refuse_failure(response: httpx.Response) -> None:
    answered = f"{response.url} answered {response.status_code} {response.reason_phrase}."
    if response.status_code in (408, 429) or response.is_server_error:
        raise SourceError(answered, _retry_after_s(response.headers.get("retry-after", "")))
    if response.status_code != 200:
        raise SetupError(f"{answered} Check YARDHOLD_DIGITRAFFIC_URL, which ends in /api/v1.")


def _retry_after_s(header: str) -> float:
    with suppress(ValueError):
        return int(header)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    return 0


def _body(response: httpx.Response) -> bytearray:
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > limits.MAX_UNPACKED_BYTES:
            raise SourceError(f"{response.url} answered with over {limits.MAX_UNPACKED_BYTES >> 20} MB.")
    return body
