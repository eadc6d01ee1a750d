"""CSV and its kin, whatever separates the cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from app.formats import limits
from app.formats.draft import file_fault
from app.formats.options import NameMapping
from app.formats.tables.header import find_header
from app.formats.tables.marks import without_guards
from app.formats.tables.sheet import Row, Sheet
from app.railway.errors import InputError

_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_MAX_LINE = 100_000
_AS_FORMULA = re.compile(r'="([^"]*)"')


def delimited_sheet(text: str, label: str, mapping: NameMapping) -> Sheet:
    """The text, split by the delimiter under which its header makes the most sense."""
    if max(text.count("\n"), text.count("\r")) > limits.MAX_ROWS:
        raise limits.too_large("rows", limits.MAX_ROWS, label)
    merits: dict[str, tuple[object, ...]] = {}
    for delimiter in _DELIMITERS:
        header = find_header(Sheet(label, partial(_rows, text, label, delimiter, False)), mapping)
        merits[delimiter] = (header.merit, len(header.titles)) if header else ()
    delimiter = max(_DELIMITERS, key=merits.__getitem__)
    if text.count(delimiter) > limits.MAX_VALUES:
        raise limits.too_large("cells", limits.MAX_VALUES, label)
    return Sheet(label, partial(_rows, text, label, delimiter, True))


def _rows(text: str, label: str, delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(_lines(text, label), delimiter=delimiter, skipinitialspace=True)
    row, guarded = 1, "'" in text or "=" in text
    try:
        for cells in reader:
            if filled := {place: plain for place, cell in enumerate(cells) if (plain := cell.strip())}:
                if strict and reader.line_num > row and _swallows_rows(cells, delimiter):
                    raise csv.Error
                if guarded:
                    filled = {place: plain for place, cell in filled.items() if (plain := _plain(cell))}
            if filled:
                yield row, filled
            row = reader.line_num + 1
    except csv.Error:
        if strict:
            message = "a quotation mark opens a cell here and none closes it. Mend the row."
            raise InputError(file_fault("broken_csv", message, label, row)) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is rows of the table, between two stray quotation marks."""
    times = re.compile(re.escape(delimiter) + r" ?(\d\d?[:.]?\d\d|\d\d?[-./]\d\d?[-./])")
    for cell in cells:
        lines = max(cell.count("\n"), cell.count("\r"))
        if lines > 20 or (lines and cell.count(delimiter) > 2 and times.search(cell)):
            return True
    return False


def _lines(text: str, label: str) -> Iterator[str]:
    # A DOS editor ends a file with this character.
    for line in _LINE.finditer(text, 0, len(text) - text.endswith("\x1a")):
        if line.end() - line.start() > _MAX_LINE:
            raise limits.too_large("characters in one row", _MAX_LINE, label)
        yield line[0]


def _plain(cell: str) -> str:
    """Without the marks that keep a cell text in a spreadsheet."""
    if cell[0] == "=" and (quoted := _AS_FORMULA.fullmatch(cell)):
        return quoted[1]
    return without_guards(cell) if "'" in cell else cell
