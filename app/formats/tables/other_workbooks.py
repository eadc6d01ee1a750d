"""The sheets of an ods or xls workbook.

Their libraries lay a sheet out as a full grid, so one far cell in a small file can exhaust the memory, and
a damaged file can end the process. They therefore run in a process of their own, `workbook_process.py`.
"""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import orjson

from app.formats import limits
from app.formats.archive import Archive
from app.formats.common.safe_xml import elements
from app.formats.draft import file_fault
from app.formats.tables.sheet import DAY_ZERO_1900, DAY_ZERO_1904, Sheet, number_type, sheet_label
from app.railway.errors import InputError

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_TIMEOUT_S = 300
_SPREADSHEET = b"application/vnd.oasis.opendocument.spreadsheet"


def ods_sheets(archive: Archive) -> list[Sheet]:
    if not archive.read("mimetype").startswith(_SPREADSHEET):
        message = "this OpenDocument file is no spreadsheet. Send the timetable as ods, xlsx or CSV."
        raise InputError(file_fault("unknown_format", message, archive.label))
    content = archive.read("content.xml")
    # Reading the root refuses a DOCTYPE, as in any other XML.
    next(elements(content, archive.label, ()))
    # The library would take a cell such as #REF! for an empty one. Without its value, it reads the text.
    content = content.replace(b' office:string-value="" calcext:value-type="error"', b"")
    # Packed again, so that the library sees only what was counted against the limit.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as plain:
        plain.writestr("mimetype", _SPREADSHEET)
        plain.writestr("META-INF/manifest.xml", "<manifest/>")
        plain.writestr("content.xml", content)
    return _sheets("ods", packed.getvalue(), archive.label)


def xls_sheets(data: bytes, label: str) -> list[Sheet]:
    if "EncryptedPackage".encode("utf-16-le") in data:
        message = "this workbook has a password. Save it without one."
        raise InputError(file_fault("unknown_format", message, label))
    return _sheets("xls", data, label)


def _sheets(ending: str, data: bytes, label: str) -> list[Sheet]:
    command = [sys.executable, "-P", str(_SCRIPT), ending, str(limits.MAX_VALUES)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT_S, check=True)
    except subprocess.SubprocessError:
        message = (
            f"this {ending} workbook cannot be read: it is damaged, has a password, or has cells too "
            "far apart. Open it, and save it as xlsx or CSV."
        )
        raise InputError(file_fault("broken_file", message, label)) from None
    found = orjson.loads(done.stdout)
    shown, sheets = sum(not sheet["hidden"] for sheet in found), []
    for sheet in found:
        if len(sheet["rows"]) > limits.MAX_ROWS:
            raise limits.too_large("rows", limits.MAX_ROWS, label)
        rows = [
            (row, {at: text if form is None else number_type(form)(text) for at, text, form in cells})
            for row, cells in sheet["rows"]
        ]
        name, hidden, day_zero = (
            sheet["name"],
            sheet["hidden"],
            DAY_ZERO_1904 if sheet["1904"] else DAY_ZERO_1900,
        )
        sheets.append(Sheet(sheet_label(label, name, shown + hidden), rows.__iter__, day_zero, name, hidden))
    return sheets
