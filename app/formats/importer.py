"""From the files that a user has to a timetable. Each file's format is told from its content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from app.formats import digitraffic, limits
from app.formats.common.charset import decode
from app.formats.draft import DraftTimetable, file_fault
from app.formats.files import File, Unpacker, read_json
from app.formats.native_json import in_file, read_own
from app.formats.normalise.pipeline import normalise
from app.formats.options import ImportOptions
from app.formats.railml.reader import RailmlFiles
from app.formats.tables.delimited import delimited_sheet
from app.formats.tables.reader import read_sheets
from app.formats.tables.workbook import workbook_sheets
from app.railway.document_faults import refuse
from app.railway.errors import Fault, InputError
from app.railway.notice import Notice
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import Reading, parse_timetable, read_zone

# A table's title may begin with a bracket too.
_XML = re.compile(r"\s*<[?!\w]")
_JSON = re.compile(r"""\s*(\{|\[\s*([][{"]|$))""")
# What is a fault in an upload of our JSON, but has a right reading in an import.
_QUIRKS = {"no_segment", "missing_time", "superfluous_time"}


@dataclass(frozen=True)
class Imported:
    timetable: Timetable
    # They leave out the conflicts as planned, which `conflicts.conflicts` lists.
    warnings: list[Notice]
    assumptions: list[Notice]
    cancelled_trains: int = 0
    shortened_trains: int = 0


def import_timetable(files: Sequence[File], options: ImportOptions | None = None) -> Imported:
    """Make one timetable of all the files. An InputError lists what is wrong with them."""
    options = options or ImportOptions()
    _check_size(files)
    draft = DraftTimetable(options, zone=read_zone(options.timezone) if options.timezone else None)
    reader = _Importer(draft, alone=len(files) == 1)
    for file in files:
        reader.read(file)
    reading = reader.finish()
    return Imported(
        timetable=reading.timetable,
        warnings=draft.warnings + reading.warnings,
        assumptions=draft.assumptions,
        cancelled_trains=draft.cancelled_trains,
        shortened_trains=draft.shortened_trains,
    )


def _check_size(files: Sequence[File]) -> None:
    if not files:
        raise InputError(Fault(code="missing_field", message="Send at least one `file`.", field="file"))
    if len(files) > limits.MAX_FILES:
        raise limits.too_large("files", limits.MAX_FILES)
    if sum(len(file.data) for file in files) > limits.MAX_BYTES:
        raise limits.too_large(
            "of files (gzip may bring them under it)", f"{limits.MAX_BYTES // limits.MIB} MiB"
        )


class _Importer:
    def __init__(self, draft: DraftTimetable, alone: bool) -> None:
        self.draft, self.alone = draft, alone
        self.unpacker = Unpacker()
        self.captures = digitraffic.Captures(draft)
        self.railml = RailmlFiles(draft)
        # A whole timetable in our own JSON, which needs no normalising.
        self.ready: Reading | None = None
        self.unread: list[Fault] = []

    def read(self, file: File) -> None:
        """A file that cannot be read at all still lets the others be checked."""
        try:
            self._read(self.unpacker.unpack(file), file.label)
        except InputError as error:
            if error.faults[-1].code in ("too_large", "more_faults"):
                raise
            self.unread += error.faults

    def finish(self) -> Reading:
        if self.unread:
            refuse(self.unread + self.draft.faults)
        if self.ready:
            timetable = self.ready.timetable
            return replace(
                self.ready, timetable=replace(timetable, name=self.draft.options.name or timetable.name)
            )
        self.captures.finish()
        self.railml.finish()
        return normalise(self.draft)

    def _read(self, data: bytes, label: str) -> None:
        if data.startswith(b"PK\x03\x04"):
            read_sheets(workbook_sheets(data, label, self.unpacker), label, self.draft)
            return
        text = decode(data, label, self.draft)
        if _XML.match(text):
            self.railml.read(text.lstrip().encode(), label)
        elif _JSON.match(text):
            self._read_json(read_json(text.encode(), label), label)
        else:
            read_sheets([delimited_sheet(text, label, self.draft.options.mapping)], label, self.draft)

    def _read_json(self, content: Any, label: str) -> None:
        if isinstance(content, dict) and "timeTableRows" in content:
            content = [content]
        if digitraffic.holds(content, "timeTableRows"):
            self.captures.read(content, label)
        elif digitraffic.holds(content, "stationShortCode"):
            digitraffic.read_stations(content, label, self.draft)
        elif not isinstance(content, dict):
            message = "this JSON is neither a Yardhold timetable nor Digitraffic's trains or stations."
            raise InputError(file_fault("unknown_format", message, label))
        elif not self._read_whole(content, label):
            read_own(content, label, self.draft)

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
        return self.ready is not None
