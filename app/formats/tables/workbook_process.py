"""A script: an ods or xls workbook on standard input, and its cells as JSON on standard output.

It imports nothing of Yardhold's, so that it starts at once.
"""

import io
import re
import resource
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

import orjson

_MEMORY_BYTES = 2 << 30
_LONGEST = 10_000
_DAY = timedelta(days=1)
_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_DURATION = re.compile(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")

# Its text, and its number format if it is a number.
Cell = tuple[str, str | None]


def _ods(data: bytes) -> Iterator[dict[str, Any]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        hidden = sheet.visible != SheetVisibleEnum.Visible
        rows = [] if hidden else book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        cells = (map(_ods_cell, row) for row in rows)
        yield {"name": sheet.name, "hidden": hidden, "1904": False, "rows": _filled(cells)}


def _ods_cell(value: object) -> Cell:
    # The library leaves a time of 24 hours or more as it stands in the file.
    if isinstance(value, str) and (match := _DURATION.fullmatch(value)):
        value = timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
    elif isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    elif isinstance(value, date):
        value = (value if isinstance(value, datetime) else datetime.combine(value, time())) - _DAY_ZERO
    if isinstance(value, timedelta):
        return f"{value / _DAY:.15g}", "hh:mm"
    return (f"{value:.15g}", "") if isinstance(value, int | float) else (str(value), None)


def _xls(data: bytes) -> Iterator[dict[str, Any]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=sys.stderr
    )

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value], None
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return f"{cell.value:.15g}", "hh:mm" if cell.ctype == xlrd.XL_CELL_DATE else form.format_str or ""
        return str(cell.value), None

    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        cells = () if sheet.visibility else (map(read, row) for row in sheet.get_rows())
        yield {
            "name": sheet.name,
            "hidden": bool(sheet.visibility),
            "1904": book.datemode,
            "rows": _filled(cells),
        }
        book.unload_sheet(number)


def _filled(rows: Iterable[Iterable[Cell]]) -> list[tuple[int, list[tuple[int, str, str | None]]]]:
    found = []
    for number, row in enumerate(rows, 1):
        if cells := [
            (at, kept, form) for at, (text, form) in enumerate(row) if (kept := text[:_LONGEST].strip())
        ]:
            found.append((number, cells))
    return found


def main(ending: str, max_cells: int) -> None:
    # Not every system lets the limit be set.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sheets = list((_ods if ending == "ods" else _xls)(sys.stdin.buffer.read()))
    if sum(len(cells) for sheet in sheets for _, cells in sheet["rows"]) > max_cells:
        sys.exit("too many cells")
    sys.stdout.buffer.write(orjson.dumps(sheets))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
