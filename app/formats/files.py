"""A file's bytes, unpacked within the limits."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

from app.formats import foreign, limits
from app.formats.draft import file_fault
from app.railway.errors import InputError
from app.railway.timetable_json.parse import parse_json

_NOT_BRACKETS = bytes(set(range(256)) - set(b'[]{}"'))
_SQUARE = bytes.maketrans(b"{}", b"[]")


@dataclass(frozen=True)
class File:
    name: str
    data: bytes

    @property
    def label(self) -> str:
        """Its name, fit to be printed and stored."""
        return "".join(c if c.isprintable() else "?" for c in self.name[-150:]) or "file"


@dataclass
class Unpacker:
    """Keeps count of what an import's files unpack to."""

    used: int = 0

    def unpack(self, file: File, counted: bool = False) -> bytes:
        """A file from an archive is `counted` already."""
        data = file.data
        if data.startswith(b"\x1f\x8b"):
            try:
                data = self.take(gzip.GzipFile(fileobj=io.BytesIO(data)), file.label)
            except (OSError, EOFError, zlib.error) as error:
                message = f"the gzip data is damaged ({error}). Pack it and send it again."
                raise InputError(file_fault("broken_file", message, file.label)) from None
        elif not counted:
            self._count(len(data), file.label)
        foreign.check_bytes(data, file.label)
        return data

    def take(self, stream: Any, label: str) -> bytes:
        """Read a packed stream to its end, or to the limit."""
        whole = io.BytesIO()
        while chunk := stream.read(limits.MIB):
            self._count(len(chunk), label)
            whole.write(chunk)
        return whole.getvalue()

    def _count(self, size: int, label: str) -> None:
        self.used += size
        if self.used > limits.MAX_UNPACKED_BYTES:
            raise limits.too_large("once unpacked", f"{limits.MAX_UNPACKED_BYTES // limits.MIB} MiB", label)


def read_json(data: bytes, label: str) -> Any:
    """Parse UTF-8 JSON, once it is known to be small enough to hold as objects."""
    _refuse_too_many_values(data, label)
    if _too_deep(data):
        raise limits.too_large("levels of nesting", limits.MAX_DEPTH, label)
    try:
        return parse_json(data)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(
            fault.model_copy(update={"file": label, "message": f"{label}: {fault.message}"})
        ) from None


def split_json_list(data: bytes, label: str) -> Iterator[bytes] | None:
    """The text of each item of a list in UTF-8 JSON; None if it is another value."""
    _refuse_too_many_values(data, label)
    try:
        return map(bytes, msgspec.json.decode(data, type=list[msgspec.Raw]))
    except (msgspec.DecodeError, RecursionError):
        # It names the cause and the place, if the JSON is broken.
        read_json(data, label)
        return None


def _refuse_too_many_values(data: bytes, label: str) -> None:
    # An empty list or object takes several times the memory of a number.
    if data.count(b",") + 4 * (data.count(b"[") + data.count(b"{")) > limits.MAX_VALUES:
        raise limits.too_large("values", limits.MAX_VALUES, label)


def _too_deep(data: bytes) -> bool:
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(_SQUARE, _NOT_BRACKETS)
    brackets = re.sub(rb'"[^"]*"', b"", marks.replace(b'""', b""))
    for _ in range(limits.MAX_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    return b"[]" in brackets or b"[" * limits.MAX_DEPTH in brackets
