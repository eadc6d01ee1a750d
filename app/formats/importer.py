"""From the files that a user has to a timetable. Each file's format is told from its content."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.formats import limits
from app.formats.draft import DraftTimetable
from app.formats.files import File
from app.formats.options import ImportOptions
from app.formats.readers import FileContent, Readers
from app.formats.registry import FORMATS
from app.railway.document_faults import refuse
from app.railway.errors import Fault, InputError
from app.railway.notice import Notice
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import Reading, read_zone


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
    reading = _read_all(files, draft)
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


def _read_all(files: Sequence[File], draft: DraftTimetable) -> Reading:
    readers = Readers(draft, alone=len(files) == 1)
    unread: list[Fault] = []
    for file in files:
        try:
            content = FileContent(readers.unpacker.unpack(file), file.label, draft)
            next(each for each in FORMATS.values() if each.detect(content)).read(readers, content)
        except InputError as error:
            # A file that cannot be read at all still lets the others be checked.
            if error.faults[-1].code in ("too_large", "more_faults"):
                raise
            unread += error.faults
    if unread:
        refuse(unread + draft.faults)
    return readers.finish()
