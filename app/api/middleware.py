"""What every request passes through. One that is not allowed is refused before its body is read."""

import re
import secrets
import time
import traceback

import structlog
from fastapi import Request
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Authenticator, authorise, is_guarded
from app.api.admission import RateLimit
from app.api.bodies import BodyReader, replay
from app.api.dependencies import Service
from app.api.errors import as_api_error
from app.api.metrics import REQUEST_SECONDS
from app.railway.errors import ration_hints

log = structlog.get_logger()

_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class RequestMiddleware:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._bodies = app, BodyReader(service.settings)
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
                _stamp(MutableHeaders(scope=message), request_id, getattr(request.state, "warning", None))
            await send(message)

        try:
            await self._answer(request, stamped)
        except ClientDisconnect:
            return
        except Exception as error:
            refusal = as_api_error(error)
            _let_go(error)
            # A stream that has begun can only be broken off.
            if not status:
                await refusal.response()(scope, receive, stamped)
        _account(request, status, time.monotonic() - began)

    async def _answer(self, request: Request, send: Send) -> None:
        path = request.scope["path"]
        if not is_guarded(path):
            return await self._app(request.scope, request.receive, send)
        request.state.caller = caller = await self._authenticator.identify(request)
        structlog.contextvars.bind_contextvars(caller=caller.name)
        self._rate.spend(caller.name)
        authorise(caller, request.method, path)
        ration_hints()
        async with self._bodies.plain(request) as request.state.body:
            try:
                await self._app(request.scope, replay(request.state.body, request.receive), send)
            finally:
                # The server keeps the last request of a connection for as long as that is open.
                del request.state.body


def _let_go(error: BaseException) -> None:
    """An error's frames hold the parsed body, in a cycle that the collector may not reach for a long time."""
    traceback.clear_frames(error.__traceback__)
    if cause := error.__context__:
        error.__context__ = None
        _let_go(cause)


def _stamp(headers: MutableHeaders, request_id: str, warning: str | None) -> None:
    if warning:
        headers["warning"] = warning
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
