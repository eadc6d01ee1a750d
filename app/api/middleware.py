"""What every request passes through. One that is not allowed is refused before its body is read."""

import gzip
import re
import secrets
import time
import zlib
from io import BytesIO

import structlog
from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Authenticator, authorise, is_guarded
from app.api.admission import RateLimit
from app.api.dependencies import Service
from app.api.errors import ApiError, as_api_error
from app.api.metrics import REQUEST_SECONDS
from app.settings import Settings

log = structlog.get_logger()

_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class RequestMiddleware:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._settings = app, service.settings
        self._authenticator = Authenticator(service)
        self._rate = RateLimit(service.settings.rate_per_s, service.settings.rate_burst)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, began, status = Request(scope, receive), time.monotonic(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(request_id=request_id)

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                _stamp(MutableHeaders(scope=message), request_id)
            await send(message)

        try:
            await self._app(scope, await self._admit(request), stamped)
        except ClientDisconnect:
            return
        except Exception as error:
            refusal = as_api_error(error)
            # A stream that has begun can only be broken off.
            if not status:
                await refusal.response()(scope, receive, stamped)
        _account(request, status, time.monotonic() - began)

    async def _admit(self, request: Request) -> Receive:
        """Returns where the route reads its body from."""
        path = request.scope["path"]
        if not is_guarded(path):
            return request.receive
        request.state.caller = caller = await self._authenticator.identify(request)
        structlog.contextvars.bind_contextvars(caller=caller.name)
        self._rate.spend(caller.name)
        authorise(caller, request.method, path)
        request.state.body = body = await read_body(request, path, self._settings)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await request.receive()

        return replay


def _stamp(headers: MutableHeaders, request_id: str) -> None:
    headers["x-request-id"] = request_id
    headers.setdefault("x-content-type-options", "nosniff")
    headers.setdefault("x-frame-options", "DENY")


def _account(request: Request, status: int, seconds: float) -> None:
    route = getattr(request.scope.get("route"), "name", None) or "none"
    method = request.method if request.method in _METHODS else "other"
    REQUEST_SECONDS.labels(method, route, status).observe(seconds)
    path, ids = request.scope["path"], request.scope.get("path_params", {})
    # Probes and the page's files would drown the rest.
    write = log.info if path.startswith("/v1/") else log.debug
    job = {"job_id": ids["job_id"]} if "job_id" in ids else {}
    write("request", method=method, path=path, status=status, ms=round(1000 * seconds, 1), **job)


_GZIP_MAGIC = b"\x1f\x8b"
# What curl and scripts send when they are told nothing, or are given a .gz file.
_TAKEN_AS_JSON = ("", "application/x-www-form-urlencoded", "application/octet-stream", "application/gzip")


async def read_body(request: Request, path: str, settings: Settings) -> bytes:
    """The plain body. The request's headers are changed to describe it."""
    limit_mb = settings.max_upload_mb if path.startswith("/v1/timetables") else settings.max_body_mb
    limit = int(limit_mb * 2**20)
    too_large = ApiError(413, "body_too_large", f"The body is over this route's limit of {limit_mb:g} MB.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks, size = [], 0
    async for chunk in request.stream():
        chunks.append(chunk)
        if (size := size + len(chunk)) > limit:
            raise too_large
    body, headers = b"".join(chunks), MutableHeaders(scope=request.scope)
    if body and _is_zipped(headers, body):
        body = await run_in_threadpool(_unzipped, body, limit + 1)
        if len(body) > limit:
            raise too_large
    if body and not path.endswith("/import"):
        _expect_json(headers)
    return body


def _is_zipped(headers: MutableHeaders, body: bytes) -> bool:
    encoding = headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise ApiError(415, "unsupported_encoding", "Send the body as it is, or compressed with gzip.")
    return encoding != "identity" or body.startswith(_GZIP_MAGIC)


def _unzipped(body: bytes, most: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=BytesIO(body)) as file:
            return file.read(most)
    except (OSError, EOFError, zlib.error) as error:
        detail = f"The body cannot be read as gzip: {error}. With curl, send it by --data-binary, not -d."
        raise ApiError(400, "broken_gzip", detail) from None


def _expect_json(headers: MutableHeaders) -> None:
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in ("application/json", *_TAKEN_AS_JSON) and not kind.endswith("+json"):
        detail = "This route takes `Content-Type: application/json`. Other files go to /v1/timetables/import."
        raise ApiError(415, "unsupported_media_type", detail)
    headers["content-type"] = "application/json"
