"""A request's body, from its bytes to its model. None, valid or not, may hold up the other requests."""

import asyncio
import gzip
import json
import zlib
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from functools import partial
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from anyio import CapacityLimiter, to_thread
from fastapi import Request, Response, params
from fastapi.routing import APIRoute
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import Message, Receive

from app.api.errors import ApiError, model_of
from app.railway.errors import InputError, faults_of
from app.railway.json_text import parse_json
from app.railway.validation import validated
from app.settings import Settings

_MB = 2**20
# So much is dealt with on the event loop at a time. It takes less than a change of threads would.
_SMALL = 16 * 1024
# The bodies that are being worked on may together be this many times the largest that is allowed.
_ROOM_PER_LIMIT = 1.5
# Each thread keeps some of the memory that it has used.
_UNZIPPED_AT_ONCE = 3
# More positions than fit into a body. It bounds what a list of short names costs after it has been parsed.
_LONGEST_LIST = 250_000

_GZIP_MAGIC = b"\x1f\x8b"
# What curl and scripts send when they are told nothing, or are given a .gz file.
_TAKEN_AS_JSON = ("", "application/x-www-form-urlencoded", "application/octet-stream", "application/gzip")


class _Room:
    """Bounds the memory of one kind of body, however many come at once. Those that wait are on disk."""

    def __init__(self, limit_mb: float) -> None:
        self._limit_mb, self.limit = limit_mb, int(limit_mb * _MB)
        self._free = _ROOM_PER_LIMIT * self.limit
        self._freed = asyncio.Event()

    def refuse_if_over(self, size: int) -> None:
        if size > self.limit:
            detail = f"The body is over this route's limit of {self._limit_mb:g} MB."
            raise ApiError(413, "body_too_large", detail)

    @asynccontextmanager
    async def taken(self, size: int) -> AsyncIterator[None]:
        size = size if size > _SMALL else 0
        while size > self._free:
            self._freed.clear()
            await self._freed.wait()
        self._free -= size
        try:
            yield
        finally:
            self._free += size
            self._freed.set()


class BodyReader:
    def __init__(self, settings: Settings) -> None:
        # Apart, so that no job waits for somebody's upload.
        self._uploads, self._others = _Room(settings.max_upload_mb), _Room(settings.max_body_mb)
        self._unzipping = CapacityLimiter(_UNZIPPED_AT_ONCE)

    @asynccontextmanager
    async def plain(self, request: Request) -> AsyncIterator[bytes]:
        """The unzipped body, once there is room to work on it. The headers are changed to describe it."""
        path, headers = request.scope["path"], MutableHeaders(scope=request.scope)
        room = self._uploads if path.startswith("/v1/timetables") else self._others
        is_import = path.endswith("/import")
        room.refuse_if_over(int(headers.get("content-length", 0)))
        with SpooledTemporaryFile(_MB) as sent:
            async for chunk in request.stream():
                room.refuse_if_over(sent.tell() + len(chunk))
                sent.write(chunk)
            size = sent.tell()
            zipped = bool(size) and _is_zipped(headers, sent)
            if zipped:
                size = await to_thread.run_sync(_unzip, sent, room, limiter=self._unzipping)
            if size and not is_import:
                _expect_json(headers)
            # An import's files may be packed inside it, so its size says little.
            async with room.taken(max(size, room.limit // 2) if is_import else size):
                read = partial(_read, sent, room, zipped)
                yield await run_in_threadpool(read) if zipped or size > _SMALL else read()


def replay(body: bytes, then: Receive) -> Receive:
    """Where a route reads the body from: in parts, as a form is parsed on the event loop as it comes."""
    starts = iter(range(0, len(body) or 1, _SMALL))

    async def receive() -> Message:
        if (start := next(starts, None)) is None:
            return await then()
        if start:
            await asyncio.sleep(0)
        end = start + _SMALL
        return {"type": "http.request", "body": body[start:end], "more_body": end < len(body)}

    return receive


def _is_zipped(headers: MutableHeaders, sent: IO[bytes]) -> bool:
    encoding = headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise ApiError(415, "unsupported_encoding", "Send the body as it is, or compressed with gzip.")
    sent.seek(0)
    return encoding != "identity" or sent.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC


def _read(sent: IO[bytes], room: _Room, zipped: bool) -> bytes:
    if zipped:
        plain = BytesIO()
        _unzip(sent, room, plain)
        return plain.getvalue()
    sent.seek(0)
    return sent.read()


def _unzip(sent: IO[bytes], room: _Room, into: IO[bytes] | None = None) -> int:
    """Returns the plain size."""
    sent.seek(0)
    try:
        with gzip.GzipFile(fileobj=sent, mode="rb") as file:
            while chunk := file.read(_MB):
                room.refuse_if_over(file.tell())
                if into:
                    into.write(chunk)
            return file.tell()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        detail = f"The body cannot be read as gzip: {error}. With curl, send it by --data-binary, not -d."
        raise ApiError(400, "broken_gzip", detail) from None


def _expect_json(headers: MutableHeaders) -> None:
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind not in ("application/json", *_TAKEN_AS_JSON) and not kind.endswith("+json"):
        detail = "This route takes `Content-Type: application/json`. Other files go to /v1/timetables/import."
        raise ApiError(415, "unsupported_media_type", detail)
    headers["content-type"] = "application/json"


class _ParsedRequest(Request):
    """FastAPI takes what `json` gives for the parsed body, and does not validate a model's fields again."""

    def __init__(self, request: Request, parsed: object) -> None:
        super().__init__(request.scope, request.receive)
        self._parsed = parsed

    async def body(self) -> bytes:
        body: bytes = self.state.body
        return body

    async def json(self) -> object:
        return self._parsed


class BoundedRoute(APIRoute):
    """FastAPI's own way parses a body on the event loop, and describes every fault that it has."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        answer, field = super().get_route_handler(), self.body_field
        if field is None or isinstance(field.field_info, params.Form):
            return answer

        async def parse_and_answer(request: Request) -> Response:
            body, kind = request.state.body, field.field_info.annotation
            if not body:
                return await answer(request)
            small = len(body) <= _SMALL
            parsed = _parse(body, kind) if small else await run_in_threadpool(_parse, body, kind)
            return await answer(_ParsedRequest(request, parsed))

        return parse_and_answer


def _parse(body: bytes, kind: Any) -> object:
    # PowerShell writes its files in UTF-16.
    if not (encoding := json.detect_encoding(body)).startswith("utf-8"):
        with suppress(UnicodeError):
            body = body.decode(encoding).encode()
    data = parse_json(body)
    try:
        return validated(kind, data, _LONGEST_LIST)
    except ValidationError as error:
        raise InputError(*faults_of(error.errors(), model_of(kind), data)) from None
