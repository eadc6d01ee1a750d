"""Timetables and orders as tables. A cell that is text stays text in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import xlsxwriter

from app.formats.common.values import words_text
from app.formats.tables.columns import WRITTEN
from app.formats.tables.marks import as_text
from app.railway.clock import occurs_twice
from app.railway.errors import Fault, InputError
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.dump import train_document

Cell = str | float | bool | datetime | None

_COLUMNS = (*WRITTEN, "needs")
_SHEET_ROWS = 1_048_575


def timetable_csv(timetable: Timetable, paths: Paths) -> bytes:
    return as_csv(_COLUMNS, _rows(timetable, paths))


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel takes it for a legacy code page."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_written(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def timetable_xlsx(timetable: Timetable, paths: Paths) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet, as_time = (
            book.add_worksheet("Timetable"),
            book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        )
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(_COLUMNS) - 1, 13)
        sheet.set_column(3, 4, 20)
        sheet.write_row(0, 0, _COLUMNS, book.add_format({"bold": True}))
        for row, cells in enumerate(_rows(timetable, paths), 1):
            if row > _SHEET_ROWS:
                message = f"A sheet holds {_SHEET_ROWS:,} calls, and this timetable has more. Take it as CSV."
                raise InputError(Fault(code="too_large", message=message))
            for column, cell in enumerate(cells):
                if isinstance(cell, datetime) and not occurs_twice(cell):
                    sheet.write_datetime(row, column, cell.replace(tzinfo=None), as_time)
                elif isinstance(cell, str | datetime):
                    sheet.write_string(row, column, cell if isinstance(cell, str) else cell.isoformat())
                elif cell is not None:
                    sheet.write(row, column, cell)
    return file.getvalue()


def _rows(timetable: Timetable, paths: Paths) -> Iterator[Sequence[Cell]]:
    for planned in timetable.trains.values():
        train = train_document(timetable, planned, paths.get(planned.id))
        needs = words_text(train.needs) if train.needs else None
        for call in train.calls:
            location = timetable.network.locations[call.location]
            yield (
                *(train.id, train.kind, call.location, call.arrival, call.departure),
                *(call.track, call.segment_track, call.min_run_s, call.min_dwell_s, call.stops),
                *(train.length_m, train.weight, train.brake_s, train.start_s),
                *(
                    " ".join((location.name or "").replace("\x7f", " ").split())[:180] or None,
                    location.kind,
                    timetable.zone.key,
                ),
                needs,
            )


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return as_text(cell)
    if isinstance(cell, datetime):
        return cell.isoformat()
    return "" if cell is None else str(cell).lower().removesuffix(".0")
