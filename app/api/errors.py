"""Every error, as RFC 9457 problem JSON."""

from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from app.railway.document import Document
from app.railway.errors import Fault, InputError, capped, faults_of
from app.store.database import OUTAGE, Outage, RowVanishedError, is_out_of_file_handles, outage_of

log = structlog.get_logger()

MEDIA_TYPE = "application/problem+json"
_SHOWN_IN_DETAIL = 3

# For each status, its usual code and what it means.
MEANINGS = {
    400: ("bad_request", "The request cannot be read: its HTTP, gzip or JSON is broken."),
    401: ("key_required", "The service needs an API key, and none that is valid was sent."),
    403: ("role_too_low", "The key's role does not allow this, or another site or a proxy sent it."),
    404: ("not_found", "There is no such thing."),
    409: ("no_plan", "Its present state does not allow this."),
    412: ("stale_revision", "It has been revised since the revision named in If-Match."),
    413: ("body_too_large", "The body is over the limit."),
    415: ("unsupported_media_type", "The body's type or encoding is not one that the route takes."),
    422: ("invalid_input", "The input cannot be used; `errors` names each fault. Nothing was stored."),
    428: ("if_match_required", "If-Match is missing."),
    429: ("rate_limited", "Too many requests, or the queue is full. Try again after Retry-After."),
    503: ("database_away", "The database cannot be used just now. Try again after Retry-After."),
}
_OUTAGES: dict[Outage, str] = {
    "database_away": "The database is away.",
    "database_busy": "This process is too busy to get, or keep, a connection to the database.",
    "database_read_only": "The database is read-only, as a standby server is.",
    "out_of_file_handles": "The service has too many open files and connections; see its `ulimit -n`.",
}


def title(status: int) -> str:
    # Python renamed these two in 3.13, and the answer should not depend on its version.
    return {413: "Content Too Large", 422: "Unprocessable Content"}.get(status, HTTPStatus(status).phrase)


class ProblemDetails(Document):
    """An error, in the form of RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable name of the cause.")
    detail: str = Field(description="What is wrong, and what to change.")
    errors: tuple[Fault, ...] = Field((), description="Each fault in the input.")
    request_id: str | None = Field(None, description="Finds the request in the service's log.")


class ApiError(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail, self.faults, self.headers = status, code, detail, faults, headers

    def response(self) -> Response:
        problem = ProblemDetails(
            title=title(self.status),
            status=self.status,
            code=self.code,
            detail=self.detail,
            errors=tuple(self.faults),
            request_id=structlog.contextvars.get_contextvars().get("request_id"),
        )
        return Response(problem.model_dump_json(exclude_none=True), self.status, self.headers, MEDIA_TYPE)


class StreamEndedError(Exception):
    """A client has had all of an event stream. A 204 keeps a browser from connecting again for ever."""


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's own errors, for its `responses`. Those that any route can give are added to all."""
    return {status: {"description": MEANINGS[status][1]} for status in statuses}


def as_api_error(error: Exception) -> ApiError:
    if isinstance(error, ApiError):
        return error
    if isinstance(error, InputError):
        return _bad_input(capped(error.faults))
    if isinstance(error, RowVanishedError):
        return ApiError(404, "not_found", "It was deleted while this request was being answered.")
    if isinstance(error, OUTAGE) or (isinstance(error, OSError) and is_out_of_file_handles(error)):
        code = outage_of(error)
        log.warning(code, cause=str(getattr(error, "orig", error)).partition("\n")[0])
        detail = f"{_OUTAGES[code]} Try again shortly; an Idempotency-Key makes that safe."
        return ApiError(503, code, detail, headers={"Retry-After": "2"})
    log.error("request_failed", exc_info=error)
    return ApiError(
        500, "internal_error", "The service failed. Its log has the cause, under this request's id."
    )


def _bad_input(faults: Sequence[Fault]) -> ApiError:
    detail = " ".join(fault.message for fault in faults[:_SHOWN_IN_DETAIL])
    if len(faults) > _SHOWN_IN_DETAIL:
        detail += f" `errors` lists {len(faults) - _SHOWN_IN_DETAIL} more."
    if faults and faults[0].code == "broken_json":
        return ApiError(400, "broken_json", detail, faults=faults)
    return ApiError(422, "invalid_input", detail, faults=faults)


def add_handlers(app: FastAPI) -> None:
    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        return as_api_error(InputError(*_faults(request, error))).response()

    @app.exception_handler(StreamEndedError)
    async def ended(request: Request, error: StreamEndedError) -> Response:
        return Response(status_code=204)

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        status, asked = error.status_code, f"{request.method} {request.url.path[:200]}"
        details = {404: f"There is no route {asked}. /docs lists them.", 405: f"{asked} is not allowed."}
        code = HTTPStatus(status).phrase.lower().replace(" ", "_")
        return ApiError(status, code, details.get(status, error.detail), headers=error.headers).response()


def model_of(body_type: object) -> type[BaseModel]:
    """The model whose fields a message may suggest. Any will do for a body that is not one."""
    return body_type if isinstance(body_type, type) and issubclass(body_type, BaseModel) else Fault


def _faults(request: Request, error: RequestValidationError) -> Iterator[Fault]:
    body = getattr(request.scope.get("route"), "body_field", None)
    model = model_of(body.field_info.annotation if body else None)
    # The first step of each path says only whether it is in the body, the query or a header.
    errors = ({**each, "loc": each["loc"][1:]} for each in error.errors())
    yield from faults_of(errors, model, error.body)
