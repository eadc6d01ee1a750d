"""The sheets of an xlsx workbook."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from app.formats.common.safe_xml import Element, elements
from app.formats.draft import file_fault
from app.formats.files import Unpacker
from app.formats.tables.header import Sheet
from app.formats.tables.worksheet import read_worksheet, unescaped
from app.railway.errors import InputError

_WORKBOOK = "xl/workbook.xml"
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

    def _part(self, path: str, *wanted: str) -> Iterator[Element]:
        return (each for each in elements(self._bytes(path), self.label, wanted) if each.tag in wanted)

    def _bytes(self, path: str) -> bytes:
        # Other methods of packing cannot be unpacked a little at a time.
        if self.archive.getinfo(path).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        with self.archive.open(path) as stream:
            return self.unpacker.take(stream, self.label)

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
                rows = read_worksheet(self._bytes(paths.pop(link)), self.label, strings)
                label = f"{self.label} (sheet {sheet.get('name')[:40]!r})" if len(shown) > 1 else self.label
                yield Sheet(label, rows.items().__iter__, _DAY_ZERO_1904 if from_1904 else _DAY_ZERO_1900)


def _path(link: Element) -> str:
    return posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")


def _text(item: Element) -> str:
    return unescaped("".join(part.text for part in (*item.all("t"), *item.all("r", "t"))))
