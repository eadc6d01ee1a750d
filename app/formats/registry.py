"""One entry for each file format: how to detect it, read it and write it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from app.formats import digitraffic, foreign
from app.formats.archive import Archive
from app.formats.common.charset import decode
from app.formats.digitraffic import holds
from app.formats.draft import ImportDraft, file_fault
from app.formats.files import File, Unpacker, read_json
from app.formats.native_json import in_file, read_native_json
from app.formats.normalise.pipeline import normalise, review
from app.formats.railml.reader import RailmlFiles
from app.formats.railml.writer import timetable_railml
from app.formats.tables.delimited import delimited_sheet
from app.formats.tables.other_workbooks import ods_sheets, xls_sheets
from app.formats.tables.reader import read_sheets
from app.formats.tables.workbook import workbook_sheets
from app.formats.tables.writer import timetable_csv, timetable_xlsx
from app.railway.errors import InputError
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import Reading, parse_timetable

# A table's title may begin with a bracket too.
_XML = re.compile(r"\s*<[?!\w]")
# JSON that begins with a comment or a code fence is broken JSON, and no table.
_JSON = re.compile(r"""\s*(?:(?://|/\*|```).{0,200}\s+){0,5}(\{|\[\s*([][{"]|$))""")
# What is a fault in an upload of our JSON, but has a right reading in an import.
_QUIRKS = {"no_segment", "missing_time", "superfluous_time"}


class FileContent:
    """An unpacked file, decoded once for all the formats that look at it."""

    def __init__(self, data: bytes, label: str, draft: ImportDraft, unpacker: Unpacker) -> None:
        self.data, self.label = data, label
        self.syntax: Literal["zip", "xlsx", "ods", "xls", "xml", "json", "text"]
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            self.archive = Archive(data, label, unpacker)
            self.syntax = self.archive.content
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            self.syntax = "xls"
        else:
            self.text = decode(data, label, draft)
            self.syntax = "xml" if _XML.match(self.text) else "json" if _JSON.match(self.text) else "text"
            foreign.check_text(self.text, self.syntax, label)
        self.json: Any = read_json(self.text.encode(), label) if self.syntax == "json" else None

    @cached_property
    def records(self) -> Any:
        """The JSON, with Digitraffic's records as a plain list."""
        return digitraffic.unwrapped(self.json, self.label)


class Readers:
    """The state of one import. Digitraffic's and railML's files count only once all of them are read."""

    def __init__(self, draft: ImportDraft, alone: bool) -> None:
        self.draft, self.alone = draft, alone
        self.unpacker = Unpacker()
        self.captures = digitraffic.Captures(draft)
        self.railml = RailmlFiles(draft)
        # A whole timetable in our own JSON, which needs no normalising.
        self.ready: Reading | None = None

    def contents(self, file: File) -> Iterator[FileContent]:
        """The file, or the files in it if it is an archive."""
        content = FileContent(self.unpacker.unpack(file), file.label, self.draft, self.unpacker)
        if content.syntax != "zip":
            yield content
            return
        members = list(content.archive.files(self.draft))
        self.alone &= len(members) == 1
        for member in members:
            inner = FileContent(
                self.unpacker.unpack(member, counted=True), member.label, self.draft, self.unpacker
            )
            if inner.syntax == "zip":
                message = "this is an archive within an archive. Unpack it, and send its files."
                raise InputError(file_fault("unknown_format", message, member.label))
            yield inner

    def finish(self) -> Reading:
        if self.ready:
            timetable = self.ready.timetable
            return replace(
                self.ready, timetable=replace(timetable, name=self.draft.options.name or timetable.name)
            )
        self.captures.finish()
        self.railml.finish()
        return normalise(self.draft)

    def read_delimited(self, file: FileContent) -> None:
        sheet = delimited_sheet(file.text, file.label, self.draft.options.mapping)
        read_sheets([sheet], file.label, self.draft)

    def read_workbook(self, file: FileContent) -> None:
        read_sheets(workbook_sheets(file.archive), file.label, self.draft)

    def read_ods(self, file: FileContent) -> None:
        read_sheets(ods_sheets(file.archive), file.label, self.draft)

    def read_xls(self, file: FileContent) -> None:
        read_sheets(xls_sheets(file.data, file.label), file.label, self.draft)

    def read_railml(self, file: FileContent) -> None:
        self.railml.read(file.text.lstrip().encode(), file.label)

    def read_digitraffic_trains(self, file: FileContent) -> None:
        self.captures.read(file.records, file.label)

    def read_digitraffic_stations(self, file: FileContent) -> None:
        digitraffic.read_stations(file.records, file.label, self.draft)

    def read_native(self, file: FileContent) -> None:
        if not isinstance(file.json, dict):
            message = "this JSON is neither a Yardhold timetable nor Digitraffic's trains or stations."
            raise InputError(file_fault("unknown_format", message, file.label))
        if not self._read_whole(file.json, file.label):
            read_native_json(file.json, file.label, self.draft)

    def _read_whole(self, content: dict[str, Any], label: str) -> bool:
        options = self.draft.options
        if not self.alone or options.lines or options.around or options.yards or "segments" not in content:
            return False
        try:
            self.ready = parse_timetable(
                content | {"timezone": options.timezone} if options.timezone else content
            )
        except InputError as error:
            if not {fault.code for fault in error.faults} - {"more_faults"} <= _QUIRKS:
                raise in_file(error, label) from None
        if self.ready:
            review(self.ready.timetable, label, self.draft)
        return self.ready is not None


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
        lambda file: holds(file.records, "stationShortCode") or holds(file.records, "shortCode"),
        Readers.read_digitraffic_stations,
    ),
    "json": Format(
        lambda file: file.syntax == "json", Readers.read_native, Export("application/json", _timetable_json)
    ),
    "csv": Format(
        lambda file: file.syntax == "text", Readers.read_delimited, Export("text/csv", timetable_csv)
    ),
    "xlsx": Format(
        lambda file: file.syntax == "xlsx", Readers.read_workbook, Export(_XLSX_TYPE, timetable_xlsx)
    ),
    "ods": Format(lambda file: file.syntax == "ods", Readers.read_ods),
    "xls": Format(lambda file: file.syntax == "xls", Readers.read_xls),
    "railml": Format(
        lambda file: file.syntax == "xml", Readers.read_railml, Export("application/xml", timetable_railml)
    ),
}
EXPORTS = {ending: each.export for ending, each in FORMATS.items() if each.export}
