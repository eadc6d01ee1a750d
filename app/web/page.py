"""Serving the page. Its files hold no data, so they need no API key."""

import json
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from app.incidents.requests import CONTROL_ROOM_OPTIONS
from app.railway.options import JobOptions

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent
_STATIC = _FOLDER / "static"
_FILES = {file.relative_to(_STATIC).as_posix(): file for file in _STATIC.rglob("*") if file.is_file()}
# A system's own table of types may be missing or wrong, and a browser refuses a module of the wrong type.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy to make them, no string can ever be parsed as markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
# A cached module of an older release must not meet a newer one.
_HEADERS = {"Content-Security-Policy": "; ".join(_POLICY), "Cache-Control": "no-cache"}


@router.api_route("/", methods=["GET", "HEAD"])
def get_page() -> FileResponse:
    return _served(_FOLDER / "index.html")


@router.get("/page/job-options.js")
def get_job_options() -> Response:
    """Each job option's JSON Schema and an incident's defaults, from which the page builds its form."""
    exports = {"OPTIONS": JobOptions.model_json_schema()["properties"], "DEFAULTS": CONTROL_ROOM_OPTIONS}
    module = "".join(f"export const {name} = {json.dumps(value)};" for name, value in exports.items())
    return Response(module, media_type=_TYPES[".js"], headers=_HEADERS)


@router.get("/page/{name:path}")
def get_page_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return _served(_FILES[name])


def _served(file: Path) -> FileResponse:
    return FileResponse(file, media_type=_TYPES.get(file.suffix, "text/plain"), headers=_HEADERS)
