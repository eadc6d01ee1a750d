"""The cells of one xlsx sheet.

Spreadsheet libraries lay a sheet out as a full grid, so that one far cell in a small file can exhaust the
memory. Reading the cells as they come keeps memory in line with the content.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from xml.parsers import expat

from app.formats import limits
from app.formats.common.safe_xml import feed
from app.formats.common.values import Number

_ESCAPE = re.compile("_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")
_LONGEST = 10_000


def read_worksheet(data: bytes, label: str, strings: Sequence[str]) -> dict[int, dict[int, str]]:
    """By row number and position. `strings` are the workbook's shared ones."""
    if data.count(b"<row") > limits.MAX_ROWS + 1:
        raise limits.too_large("rows", limits.MAX_ROWS, label)
    sheet, parser = _Worksheet(label, strings), expat.ParserCreate()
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
    def __init__(self, label: str, strings: Sequence[str]) -> None:
        self.label, self.strings = label, strings
        self.rows: dict[int, dict[int, str]] = {}
        # The text since the last tag.
        self.pieces: list[str] = []
        self.row = self.row_count = self.depth = 0
        self.place, self.kind, self.value, self.phonetic = -1, "n", "", False
        self.rows_merged = Counter[int]()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.pieces.clear()
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            reference = attributes.get("r")
            self.place = _column(reference.rstrip("0123456789")) if reference else self.place + 1
            self.kind, self.value = attributes.get("t", "n"), ""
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
            if self.value and (value := self._cell()):
                self.rows.setdefault(self.row, {})[self.place] = value
        elif tag == "rPh":
            self.phonetic = False
        elif tag in ("v", "t") and not self.phonetic and len(self.value) < _LONGEST:
            self.value += "".join(self.pieces)

    def check_size(self) -> None:
        if self.depth > limits.MAX_DEPTH:
            raise limits.too_large("levels of nesting", limits.MAX_DEPTH, self.label)
        if self.row_count > limits.MAX_ROWS:
            raise limits.too_large("rows", limits.MAX_ROWS, self.label)

    def _cell(self) -> str:
        if self.kind == "s":
            return self.strings[int(self.value)]
        return _number(self.value) if self.kind == "n" else _text(self.value[:_LONGEST])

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
def _number(text: str) -> Number:
    return Number(text if text.isdigit() else f"{float(text):.15g}")


@lru_cache(maxsize=256)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:3]))) - 1
