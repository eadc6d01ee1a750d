"""Timetables and positions from the files that railways have."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Form, Response, UploadFile
from pydantic import Field, model_validator

from app.api import lookup
from app.api.dependencies import ServiceDep
from app.api.errors import problems
from app.api.idempotency import CreationDep
from app.api.routes.timetables import TimetableCreated, store_timetable
from app.formats import importer
from app.formats.files import File
from app.formats.importer import ImportPreview, preview
from app.formats.native_json import NetworkDocument, network_document
from app.formats.options import ImportOptions, ImportSettings, read_mapping
from app.formats.positions import Reports, read_positions
from app.railway.clock import to_seconds
from app.railway.document import Document, Id
from app.railway.errors import Fault, InputError
from app.railway.timetable_json.parse import Reading
from app.railway.timetable_json.schema import Time

router = APIRouter(prefix="/v1/timetables", tags=["timetables"])


class _Form(Document):
    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: Any) -> Any:
        """A browser sends the fields that were left empty too."""
        if not isinstance(fields, dict):
            return fields
        filled = {k: [v for v in vs if v != ""] if isinstance(vs, list) else vs for k, vs in fields.items()}
        return {name: value for name, value in filled.items() if value != ""}


class ImportForm(_Form, ImportSettings):
    file: list[UploadFile] = Field(description="One or more files, each plain, gzipped or zipped.")
    mapping: str | None = Field(
        None,
        description="JSON that maps your column names and values onto ours.",
        examples=['{"columns": {"Zug": "train"}, "values": {"kind": {"GZ": "freight"}}}'],
    )
    dry_run: bool = Field(False, description="Show what would be stored, and store nothing.")


class TimetableImported(TimetableCreated):
    cancelled_trains: int = Field(description="How many cancelled trains were left out.")
    shortened_trains: int = Field(
        description="How many partly cancelled ones were cut to the part that runs."
    )


class PositionsForm(_Form):
    file: UploadFile = Field(description="Digitraffic's train JSON.")
    now: Time | None = Field(None, description="Later actual times are left out. By default none is.")


@router.post(
    "/import",
    status_code=201,
    response_model=TimetableImported,
    responses={200: {"model": ImportPreview, "description": "A dry run"}},
)
def import_timetable(
    form: Annotated[ImportForm, Form(media_type="multipart/form-data")], creation: CreationDep
) -> Response:
    """Make one timetable of CSV, workbook, railML 2, Digitraffic or our own JSON files, and store it."""
    settings = {name: getattr(form, name) for name in ImportSettings.model_fields}
    options = ImportOptions(**settings, mapping=read_mapping(form.mapping or "{}"))
    imported = importer.import_timetable([_file(upload) for upload in form.file], options)
    if form.dry_run:
        return Response(preview(imported).model_dump_json(), media_type="application/json")
    stored = store_timetable(creation, Reading(imported.timetable, imported.warnings), imported.assumptions)
    counts = {"cancelled_trains": imported.cancelled_trains, "shortened_trains": imported.shortened_trains}
    headers = {name: value for name, value in stored.headers.items() if name != "content-length"}
    return Response(orjson.dumps(orjson.loads(stored.body) | counts), stored.status_code, headers)


@router.get("/{timetable_id}/network", response_model_exclude_none=True, responses=problems(404))
def get_timetable_network(timetable_id: Id, service: ServiceDep) -> NetworkDocument:
    """Its locations and segments. Correct them, and import them again as a file beside the trains."""
    source = lookup.source(service, timetable_id)
    return network_document(source.network, source.zone)


@router.post("/{timetable_id}/positions/import", response_model_exclude_none=True, responses=problems(404))
def import_positions(
    timetable_id: Id,
    form: Annotated[PositionsForm, Form(media_type="multipart/form-data")],
    service: ServiceDep,
) -> Reports:
    """Turn Digitraffic's live data into a job's `now`, `positions` and `estimates`. Nothing is stored."""
    timetable = lookup.timetable(service, timetable_id)
    try:
        now = to_seconds(form.now, timetable.zone) if form.now else None
    except ValueError as error:
        raise InputError(Fault(code="bad_time", message=f"now: {error}.", field="now")) from None
    return read_positions(_file(form.file), timetable, now)


def _file(upload: UploadFile) -> File:
    return File(upload.filename or "file", upload.file.read())
