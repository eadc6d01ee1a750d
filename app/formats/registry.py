"""One entry for each file format: how to detect it, read it and write it."""

from collections.abc import Callable
from dataclasses import dataclass

from app.formats.digitraffic import holds
from app.formats.railml.writer import timetable_railml
from app.formats.readers import FileContent, Readers
from app.formats.tables.writer import timetable_csv, timetable_xlsx
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.dump import timetable_document


@dataclass(frozen=True)
class Export:
    media_type: str
    write: Callable[[Timetable, Paths], bytes]


@dataclass(frozen=True)
class Format:
    detect: Callable[[FileContent], bool]
    read: Callable[[Readers, FileContent], None]
    export: Export | None = None


def _timetable_json(timetable: Timetable, paths: Paths) -> bytes:
    return timetable_document(timetable, paths).model_dump_json(exclude_none=True).encode()


_XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# A file is read by the first that detects it. One that can be written is named by its file name ending.
FORMATS = {
    "digitraffic_trains": Format(
        lambda file: holds(file.records, "timeTableRows"), Readers.read_digitraffic_trains
    ),
    "digitraffic_stations": Format(
        lambda file: holds(file.json, "stationShortCode"), Readers.read_digitraffic_stations
    ),
    "json": Format(
        lambda file: file.syntax == "json", Readers.read_native, Export("application/json", _timetable_json)
    ),
    "csv": Format(
        lambda file: file.syntax == "text", Readers.read_delimited, Export("text/csv", timetable_csv)
    ),
    "xlsx": Format(
        lambda file: file.syntax == "zip", Readers.read_workbook, Export(_XLSX_TYPE, timetable_xlsx)
    ),
    "railml": Format(
        lambda file: file.syntax == "xml", Readers.read_railml, Export("application/xml", timetable_railml)
    ),
}
EXPORTS = {ending: each.export for ending, each in FORMATS.items() if each.export}
