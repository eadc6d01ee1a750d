"""Who is calling, and whether they may."""

import re
import time
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, Request
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from app.api.dependencies import Service
from app.api.errors import ApiError
from app.railway.document import Document
from app.store import keys
from app.store.notifications import KEYS
from app.store.roles import Role

# A change of keys is announced at once. This only bounds the harm of a lost announcement.
_KEPT_S = 5
_READING = ("GET", "HEAD", "OPTIONS")
_PROXY_HEADER = re.compile(r"via|.*forwarded.*|.*-(real|client|connecting)-ip|x-envoy-.*|x-original-.*")


class Caller(Document):
    name: str | None = Field(description="The name of the API key; null if keys are not in use.")
    role: Role
    keys_required: bool


_ANYONE = Caller(name=None, role=Role.ADMIN, keys_required=False)


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


CallerDep = Annotated[Caller, Depends(_caller)]


def is_guarded(path: str) -> bool:
    return path.startswith(("/v1/", "/metrics"))


def role_needed(method: str, path: str) -> Role:
    if method in _READING or path == "/v1/checks":
        return Role.READER
    return Role.ADMIN if method == "DELETE" else Role.DISPATCHER


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Authenticator:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._callers: dict[str, Caller] = {}
        self._keys_required = True
        self._read_at = -float("inf")
        self._changed = service.listener.subscribe_for_good(KEYS)

    async def identify(self, request: Request) -> Caller:
        await self._refresh()
        if not self._keys_required:
            _refuse_forwarded(request)
            _refuse_other_sites(request)
            return _ANYONE
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        caller = self._callers.get(keys.digest(secret.strip())) if scheme.lower() == "bearer" else None
        if caller is None:
            cause = "This API key is unknown or revoked." if secret else "This service needs an API key."
            detail = f"{cause} Send `Authorization: Bearer KEY`; `yardhold keys create` makes one."
            code = "key_invalid" if secret else "key_required"
            raise ApiError(401, code, detail, headers={"WWW-Authenticate": "Bearer"})
        return caller

    async def _refresh(self) -> None:
        asked_at = time.monotonic()
        if self._changed.is_set():
            self._changed.clear()
            self._read_at = -float("inf")
        if asked_at - self._read_at > _KEPT_S:
            await run_in_threadpool(self._read)
            self._read_at = asked_at

    def _read(self) -> None:
        with self._service.database.begin() as session:
            rows = keys.every(session)
        self._callers = {
            row.digest: Caller(name=row.name, role=Role(row.role), keys_required=True)
            for row in rows
            if row.revoked_at is None
        }
        # Revoking the last key locks everybody out, rather than letting everybody in.
        self._keys_required = bool(rows) or self._service.public


def authorise(caller: Caller, method: str, path: str) -> None:
    needed = role_needed(method, path)
    if not caller.role.includes(needed):
        detail = f"The key {caller.name!r} has the role {caller.role}, and this needs {needed}."
        raise ApiError(403, "role_too_low", detail)


def _refuse_forwarded(request: Request) -> None:
    """Without keys, loopback is all that keeps others out, and a proxy on this machine would let them in."""
    marked = any(_PROXY_HEADER.fullmatch(name) for name in request.headers)
    # Left to its defaults, nginx adds no header and puts its own Host. But this is how it then speaks.
    like_nginx = request.scope["http_version"] == "1.0" and request.headers.get("connection") == "close"
    if marked or like_nginx:
        detail = (
            "This request seems to have come through a proxy, which needs API keys. "
            "Make one: yardhold keys create NAME --role admin"
        )
        raise ApiError(403, "forwarded_request", detail)


def _refuse_other_sites(request: Request) -> None:
    """Without keys, any page in a browser on this machine could otherwise send requests here."""
    host = request.headers.get("host", "")
    name = host.rpartition(":")[0] if host.rpartition(":")[2].isdigit() else host
    # A name of another site can be made to point at this machine.
    if not is_loopback(name):
        detail = "Without API keys, this service answers only as localhost or a loopback address."
        raise ApiError(403, "foreign_host", detail)
    foreign_origin = request.headers.get("origin", f"//{host}").partition("//")[2] != host
    foreign_page = request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    # A link that a person follows shows its answer to that person, and not to the page that had the link.
    followed_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
    if foreign_origin or (foreign_page and not followed_link):
        raise ApiError(403, "foreign_origin", "Another site's page may not use this service.")
