"""The cells of one xlsx sheet.

Spreadsheet libraries lay a sheet out as a full grid, so that one far cell in a small file can exhaust the
memory. Reading the cells as they come keeps memory in line with the content.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from xml.parsers import expat

from app.formats import limits
from app.formats.common.safe_xml import feed
from app.formats.common.values import Number
from app.formats.tables.sheet import UnsavedFormula

_ESCAPE = re.compile("_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_LONGEST = 10_000


@dataclass(frozen=True)
class SharedParts:
    """What a workbook holds for all its sheets."""

    strings: Sequence[str]
    # By a cell's style, where that makes a number more than a number.
    number_types: Mapping[str | None, type[Number]]
    # A script that writes formulas says so, and may give each the value 0.
    never_calculated: bool


def read_worksheet(data: bytes, label: str, shared: SharedParts) -> dict[int, dict[int, str]]:
    """By row number and position."""
    if data.count(b"<row") > limits.MAX_ROWS + 1:
        raise limits.too_large("rows", limits.MAX_ROWS, label)
    sheet, parser = _Worksheet(label, shared), expat.ParserCreate()
    parser.StartElementHandler = sheet.start
    parser.EndElementHandler = sheet.end
    parser.CharacterDataHandler = sheet.pieces.append
    for _ in feed(parser, data, label):
        sheet.check_size()
    return sheet.rows


def unescaped(text: str) -> str:
    text = text[:_LONGEST]
    return (_ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text).strip()


class _Worksheet:
    def __init__(self, label: str, shared: SharedParts) -> None:
        self.label, self.shared, self.number_types = label, shared, shared.number_types
        self.rows: dict[int, dict[int, str]] = {}
        # The text since the last tag.
        self.pieces: list[str] = []
        self.row = self.row_count = self.depth = 0
        self.place, self.value, self.phonetic, self.formula = -1, "", False, False
        # The attributes of the current cell.
        self.cell: dict[str, str] = {}
        self.rows_merged = Counter[int]()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.pieces.clear()
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            reference = attributes.get("r")
            self.place = _column(reference.rstrip("0123456789")) if reference else self.place + 1
            self.cell, self.value = attributes, ""
        elif tag in ("v", "t"):
            return
        elif tag == "is":
            # Some writers give an inline string a value too.
            self.value, self.cell["t"] = "", "is"
        elif tag == "f":
            self.formula = True
        elif tag == "row":
            self.row, self.place = int(attributes.get("r") or self.row + 1), -1
            self.row_count += 1
        elif tag == "rPh":
            self.phonetic = True
        elif tag == "mergeCell":
            self._spread(attributes.get("ref", ""))

    def end(self, tag: str) -> None:
        self.depth -= 1
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            if value := (self._formula() if self.formula else self.value and self._cell()):
                self.rows.setdefault(self.row, {})[self.place] = value
        elif tag == "v":
            self.value = self.value or "".join(self.pieces)
        elif tag == "rPh":
            self.phonetic = False
        elif tag == "t" and not self.phonetic and len(self.value) < _LONGEST:
            self.value += "".join(self.pieces)

    def check_size(self) -> None:
        if self.depth > limits.MAX_DEPTH:
            raise limits.too_large("levels of nesting", limits.MAX_DEPTH, self.label)
        if self.row_count > limits.MAX_ROWS:
            raise limits.too_large("rows", limits.MAX_ROWS, self.label)

    def _cell(self) -> str:
        kind = self.cell.get("t", "n")
        if kind == "n":
            return _number(self.value, self.number_types.get(self.cell.get("s"), Number))
        if kind == "s":
            return self.shared.strings[int(self.value)]
        return _text(self.value[:_LONGEST])

    def _formula(self) -> str:
        self.formula = False
        # A formula that gives the empty text has been worked out.
        if (self.value == "0" and self.shared.never_calculated) or not (
            self.value or self.cell.get("t") == "str"
        ):
            return UnsavedFormula(f"formula {self.cell.get('r', '')[:10]}".strip())
        return self.value and self._cell()

    def _spread(self, cells: str) -> None:
        """A cell that is merged down several rows, as a train's number often is, counts for each of them."""
        if not (match := _RANGE.fullmatch(cells)):
            return
        place, top, bottom = _column(match[1]), int(match[2]), int(match[3])
        # Overlapping or far-flung ranges could make the work grow faster than the file.
        self.rows_merged[place] += max(bottom - top, 0)
        if place < 32 and self.rows_merged[place] <= self.row_count and place in self.rows.get(top, ()):
            for number in range(top + 1, bottom + 1):
                if number in self.rows:
                    self.rows[number].setdefault(place, self.rows[top][place])


# The caches let the many cells that are alike share their memory.
_text = lru_cache(maxsize=1024)(unescaped)


@lru_cache(maxsize=1024)
def _number(text: str, number_type: type[Number]) -> Number:
    return number_type(text if text.isdigit() else f"{float(text):.15g}")


@lru_cache(maxsize=256)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:3]))) - 1
