"""A zip archive, which may be a workbook or hold the files of an import."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Literal

from app.formats import foreign, limits
from app.formats.draft import ImportDraft, file_fault
from app.formats.files import File, Unpacker
from app.railway.errors import InputError

# What an operating system or an office program leaves in a folder.
_LITTER = re.compile(r"(^|/)(__macosx/|\.[^/.]|~\$|thumbs\.db$|desktop\.ini$)")
_PAPERS = re.compile(r"(^|/)(read_?me|licen[cs]e)[^/]*$|\.(pdf|md|docx?|png|jpe?g|xsd|html?|log)$")
_ENCRYPTED = 0x1


class Archive:
    """Its parts go by their paths in small letters and with forward slashes, however they were written."""

    def __init__(self, data: bytes, label: str, unpacker: Unpacker) -> None:
        self.label, self.unpacker = label, unpacker
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, OSError, ValueError, RuntimeError):
            raise self.damaged() from None
        self.parts = {_path(part.filename): part for part in self._zip.infolist()}

    @property
    def content(self) -> Literal["xlsx", "ods", "zip"]:
        foreign.check_archive(self.parts, self.label)
        if "[content_types].xml" in self.parts or "xl/workbook.xml" in self.parts:
            return "xlsx"
        return "ods" if "mimetype" in self.parts and "content.xml" in self.parts else "zip"

    def read(self, path: str) -> bytes:
        part = self.parts.get(_path(path))
        if part is None:
            raise self.damaged()
        # Other methods of packing cannot be unpacked a little at a time.
        if part.flag_bits & _ENCRYPTED or part.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            message = (
                "the archive has a password, or is packed in an unusual way. Unpack it, and send its files."
            )
            raise InputError(file_fault("broken_file", message, self.label))
        try:
            with self._zip.open(part) as stream:
                return self.unpacker.take(stream, self.label)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError):
            raise self.damaged() from None

    def files(self, draft: ImportDraft) -> Iterator[File]:
        """Those that may be timetables."""
        paths = [path for path in self.parts if not path.endswith("/") and not _LITTER.search(path)]
        if len(paths) > limits.MAX_FILES:
            raise limits.too_large("files", limits.MAX_FILES, self.label)
        if all(_PAPERS.search(path) for path in paths):
            message = "the archive holds no table, railML or JSON file."
            raise InputError(file_fault("empty_file", message, self.label))
        for path in paths:
            name = f"{self.label}/{self.parts[path].filename}"
            if _PAPERS.search(path):
                draft.warn("file_ignored", f"{File(name, b'').label} is no timetable, and was not read.")
            else:
                yield File(name, self.read(path))

    def damaged(self) -> InputError:
        message = "the workbook or archive is damaged. Open it and save it again, or send CSV."
        return InputError(file_fault("broken_file", message, self.label))


def _path(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").casefold()
