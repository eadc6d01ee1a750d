"""Reading a request's body: within its limit, unzipped, and of a type that the routes take."""

import gzip
import zlib
from io import BytesIO

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders

from app.api.errors import ApiError
from app.settings import Settings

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
