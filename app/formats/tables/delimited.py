"""CSV and its kin, whatever separates the cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from app.formats import limits
from app.formats.draft import file_fault
from app.formats.options import NameMapping
from app.formats.tables.header import FORMULA, Row, Sheet, find_header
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
    row = 1
    try:
        for cells in reader:
            if filled := {place: _plain(text) for place, cell in enumerate(cells) if (text := cell.strip())}:
                if strict and reader.line_num > row + 20:
                    raise csv.Error
                yield row, filled
            row = reader.line_num + 1
    except csv.Error:
        if strict:
            message = "a quotation mark opens a cell here and none closes it. Mend the row."
            raise InputError(file_fault("broken_csv", message, label, row)) from None


def _lines(text: str, label: str) -> Iterator[str]:
    # A DOS editor ends a file with this character.
    for line in _LINE.finditer(text, 0, len(text) - text.endswith("\x1a")):
        if line.end() - line.start() > _MAX_LINE:
            raise limits.too_large("characters in one row", _MAX_LINE, label)
        yield line[0]


def _plain(cell: str) -> str:
    """Without the marks that keep a cell text in a spreadsheet."""
    if cell[0] == "'" and FORMULA.match(cell):
        return cell[1:]
    if cell[0] == "=" and (quoted := _AS_FORMULA.fullmatch(cell)):
        return quoted[1]
    return cell
