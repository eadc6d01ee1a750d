"""A running service, as the commands call it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

import httpx
import typer

from app.cli import console

_TRIES = 4
_PAUSE_S = 1.0
# Enough for an import, beside any `?wait=`.
_ANSWER_S = 600


class ServiceError(Exception):
    """The service refused a request, or could not be reached: then `status` is None."""

    def __init__(self, message: str, status: int | None = None, problem: Any = None) -> None:
        super().__init__(message)
        self.status, self.problem = status, problem or {}

    @property
    def is_passing(self) -> bool:
        return self.status in (None, 429, 502, 503, 504)


class ServiceClient:
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        key = os.environ.get("YARDHOLD_API_KEY", "").strip()
        self._http = httpx.Client(headers={b"Authorization": f"Bearer {key}".encode()} if key else {})

    def get(self, path: str, **query: Any) -> Any:
        return self.send("GET", path, query).json()

    def post(self, path: str, body: object, **query: Any) -> Any:
        return self.send("POST", path, query, json=body).json()

    def items(self, path: str, **query: Any) -> Iterator[Any]:
        """Those of all pages."""
        cursor = None
        while True:
            page = self.get(path, limit=1000, cursor=cursor, **query)
            yield from page["items"]
            if (cursor := page["next_cursor"]) is None:
                return

    def send(
        self, method: str, path: str, query: dict[str, Any], tries: int = _TRIES, **body: Any
    ) -> httpx.Response:
        """Tries again through a short outage. The idempotency key keeps a repeat from counting twice."""
        headers = {"Idempotency-Key": str(uuid4())} if method == "POST" and tries > 1 else {}
        given = {name: value for name, value in query.items() if value is not None}
        timeout = httpx.Timeout(_ANSWER_S + given.get("wait", 0), connect=10)
        while True:
            try:
                return self._once(method, path, params=given, headers=headers, timeout=timeout, **body)
            except ServiceError as error:
                if (tries := tries - 1) == 0 or not error.is_passing:
                    raise
            time.sleep(_PAUSE_S)

    def _once(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            response = self._http.request(method, self.url + path, **request)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError) as error:
            # The last would repeat the header that it cannot send, and so the key.
            cause = (
                "YARDHOLD_API_KEY cannot be sent." if isinstance(error, httpx.LocalProtocolError) else error
            )
            raise ServiceError(f"The service at {self.url} cannot be called: {cause}", 0) from None
        except httpx.HTTPError as error:
            raise ServiceError(f"The service at {self.url} cannot be reached: {error}") from None
        kind, status = response.headers.get("content-type", ""), response.status_code
        if response.is_success and not kind.startswith("text/html"):
            return response
        if kind != "application/problem+json":
            raise ServiceError(
                f"{self.url} answered {status} {response.reason_phrase}. Is it Yardhold?", status
            )
        hint = " These commands take the key from YARDHOLD_API_KEY." if status == 401 else ""
        raise ServiceError(response.json()["detail"] + hint, status, response.json())


@contextmanager
def calling(url: str, as_json: bool | None = False) -> Iterator[ServiceClient]:
    """End the command with one message if its input is bad, or the service refuses."""
    try:
        with console.refusing(as_json):
            yield ServiceClient(url)
    except ServiceError as error:
        console.say([f"Error: {error}"], err=True)
        if as_json:
            console.say_json(error.problem or {"detail": str(error)})
        raise typer.Exit(console.BAD_INPUT if error.status == 422 else console.FAILED) from None
