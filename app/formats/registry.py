"""The formats that a timetable can be written in."""

from collections.abc import Callable
from dataclasses import dataclass

from app.formats.railml.writer import timetable_railml
from app.formats.tables.writer import timetable_csv, timetable_xlsx
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.dump import timetable_document


@dataclass(frozen=True)
class Export:
    media_type: str
    write: Callable[[Timetable, Paths], bytes]


def _timetable_json(timetable: Timetable, paths: Paths) -> bytes:
    return timetable_document(timetable, paths).model_dump_json(exclude_none=True).encode()


# By file name ending.
EXPORTS = {
    "json": Export("application/json", _timetable_json),
    "csv": Export("text/csv", timetable_csv),
    "xlsx": Export("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", timetable_xlsx),
    "railml": Export("application/xml", timetable_railml),
}
