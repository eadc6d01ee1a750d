"""The sheets of an xlsx workbook.

Spreadsheet libraries lay a sheet out as a full grid, so that one far cell in a small file can exhaust the
memory. Reading the cells as they come keeps memory in line with the content.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from app.formats import limits
from app.formats.draft import file_fault
from app.formats.files import Unpacker
from app.formats.markup import Element, elements
from app.formats.tables.header import Number, Sheet
from app.railway.errors import InputError

_WORKBOOK = "xl/workbook.xml"
_ESCAPE = re.compile("_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_DAY_ZERO_1900, _DAY_ZERO_1904 = -25569, -24107


def workbook_sheets(data: bytes, label: str, unpacker: Unpacker) -> list[Sheet]:
    """Its visible sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _WORKBOOK not in archive.namelist():
                message = "this archive is not an xlsx workbook. Unpack it, or save the sheet as xlsx or CSV."
                raise InputError(file_fault("unknown_format", message, label))
            return list(_Workbook(archive, label, unpacker).sheets())
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, RuntimeError):
        message = "the workbook is damaged. Open it and save it again, as xlsx or CSV."
        raise InputError(file_fault("broken_file", message, label)) from None


@dataclass
class _Workbook:
    archive: zipfile.ZipFile
    label: str
    unpacker: Unpacker
    row_count: int = 0

    def _part(self, path: str, *wanted: str) -> Iterator[Element]:
        # Other methods of packing cannot be unpacked a little at a time.
        if self.archive.getinfo(path).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        with self.archive.open(path) as stream:
            data = self.unpacker.take(stream, self.label)
        return (element for element in elements(data, self.label, wanted) if element.tag in wanted)

    def sheets(self) -> Iterator[Sheet]:
        links = list(self._part("xl/_rels/workbook.xml.rels", "Relationship"))
        paths = {link.get("Id"): _path(link) for link in links if link.get("Type").endswith("/worksheet")}
        shared = [_path(link) for link in links if link.get("Type").endswith("/sharedStrings")][:1]
        strings = [_text(item) for path in shared for item in self._part(path, "si")]
        book = list(self._part(_WORKBOOK, "sheet", "workbookPr"))
        from_1904 = any(element.get("date1904") in ("1", "true") for element in book)
        shown = [sheet for sheet in book if sheet.tag == "sheet" and sheet.get("state") in ("", "visible")]
        for sheet in shown:
            link = next((value for name, value in sheet.attributes.items() if name.endswith(":id")), "")
            if link in paths:
                rows = self._rows(paths.pop(link), strings)
                label = f"{self.label} (sheet {sheet.get('name')[:40]!r})" if len(shown) > 1 else self.label
                yield Sheet(label, rows.items().__iter__, _DAY_ZERO_1904 if from_1904 else _DAY_ZERO_1900)

    def _rows(self, path: str, strings: list[str]) -> dict[int, dict[int, str]]:
        rows: dict[int, dict[int, str]] = {}
        number, rows_merged = 0, dict[int, int]()
        for element in self._part(path, "row", "mergeCell"):
            if element.tag == "mergeCell":
                _spread(rows, element.get("ref"), number, rows_merged)
                continue
            number = int(element.get("r") or number + 1)
            self.row_count += 1
            if max(self.row_count, number) > limits.MAX_ROWS:
                raise limits.too_large("rows", limits.MAX_ROWS, self.label)
            if cells := _cells(element, strings):
                rows[number] = cells
        return rows


def _path(link: Element) -> str:
    return posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")


def _cells(row: Element, strings: list[str]) -> dict[int, str]:
    cells, place = {}, -1
    for cell in row.children:
        reference, kind = cell.attributes.get("r"), cell.attributes.get("t", "n")
        place = _column(reference.rstrip("0123456789")) if reference else place + 1
        if kind == "inlineStr":
            value = _text(cell.find("is"))
        elif value := next((child.text.strip() for child in cell.children if child.tag == "v"), ""):
            if kind == "s":
                value = strings[int(value)]
            elif kind == "n":
                value = Number(value if value.isdigit() else f"{float(value):.15g}")
        if value:
            cells[place] = value
    return cells


@lru_cache(maxsize=256)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:3]))) - 1


def _text(item: Element) -> str:
    text = "".join(part.text for part in (*item.all("t"), *item.all("r", "t")))[:10_000]
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).strip()


def _spread(rows: dict[int, dict[int, str]], cells: str, last: int, rows_merged: dict[int, int]) -> None:
    """A cell that is merged down several rows, as a train's number often is, counts for each of them."""
    if not (match := _RANGE.fullmatch(cells)):
        return
    place, top, bottom = _column(match[1]), int(match[2]), min(int(match[3]), last)
    # Overlapping or far-flung ranges could make the work grow faster than the file.
    rows_merged[place] = rows_merged.get(place, 0) + max(bottom - top, 0)
    if place < 32 and rows_merged[place] <= last and place in rows.get(top, ()):
        for number in range(top + 1, bottom + 1):
            if number in rows:
                rows[number].setdefault(place, rows[top][place])
