"""The framework's own errors, reworded as problems."""

from collections.abc import Iterator
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app.api.problems import ApiError, as_api_error
from app.railway.errors import Fault, InputError
from app.railway.timetable_json.parse import faults_of, parse_json


def add_handlers(app: FastAPI) -> None:
    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        if error.errors()[0]["type"] == "json_invalid":
            parse_json(request.state.body)
        return as_api_error(InputError(*_faults(request, error))).response()

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        status, asked = error.status_code, f"{request.method} {request.url.path[:200]}"
        details = {404: f"There is no route {asked}. /docs lists them.", 405: f"{asked} is not allowed."}
        code = HTTPStatus(status).phrase.lower().replace(" ", "_")
        return ApiError(status, code, details.get(status, error.detail), headers=error.headers).response()


def _faults(request: Request, error: RequestValidationError) -> Iterator[Fault]:
    body = getattr(request.scope.get("route"), "body_field", None)
    model = body.field_info.annotation if body else None
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        model = Fault
    # The first step of each path says only whether it is in the body, the query or a header.
    errors = ({**each, "loc": each["loc"][1:]} for each in error.errors())
    yield from faults_of(errors, model, error.body)
