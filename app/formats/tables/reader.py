"""Sheets, each read as what its header shows it to be."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from app.formats import foreign
from app.formats.common.values import train_kind
from app.formats.draft import ImportDraft, file_fault
from app.formats.tables.calendar import RunningDays
from app.formats.tables.dates import DateReader
from app.formats.tables.grid import find_grid
from app.formats.tables.grid_table import GridTable
from app.formats.tables.header import Header, find_header, header_error
from app.formats.tables.layout import read_layout
from app.formats.tables.running_days import DaysReader
from app.formats.tables.sheet import Sheet
from app.formats.tables.table import Table
from app.formats.tables.trains import SheetDefaults, TrainTable
from app.railway.errors import InputError


def read_sheets(sheets: Sequence[Sheet], label: str, draft: ImportDraft) -> None:
    """The sheets of one file. Beside sheets that are tables, others may hold notes."""
    headers = [(sheet, header) for sheet in sheets if (header := find_header(sheet, draft.options.mapping))]
    if not headers:
        raise InputError(file_fault("empty_file", "there is nothing in it.", label))
    tables = [_table(sheet, header, draft) for sheet, header in headers]
    if not any(tables):
        raise header_error(*max(headers, key=lambda pair: len(pair[1].places)))
    of_trains = [table.sheet for table in tables if table and "train" in table.titles]
    defaults = iter(_defaults(of_trains, draft))
    for (sheet, header), table in zip(headers, tables, strict=True):
        if table is None and len(header.places) >= 3:
            raise header_error(sheet, header)
        if table is None:
            message = (
                f"{sheet.label} is no table of trains or of the layout, and was not read. If it holds "
                f"trains, its header lacks {', '.join(header.missing)}."
            )
            draft.warn("sheet_ignored", message)
        elif "train" in table.titles:
            TrainTable(table, next(defaults)).read()
        else:
            read_layout(table)
    for sheet in sheets:
        if sheet.hidden:
            draft.warn("sheet_ignored", f"{sheet.label} is hidden, and was not read.")


def _table(sheet: Sheet, header: Header, draft: ImportDraft) -> Table | None:
    missing = [column for column in header.missing if column != "kind" or not train_kind(sheet.name)]
    if "train" in header.places and not missing:
        return Table(sheet, header, draft)
    foreign.check_header(header.titles.values(), sheet.label)
    if not header.is_of_layout and (grid := find_grid(sheet, header, draft)):
        return GridTable(grid, draft).table()
    return None if missing else Table(sheet, header, draft)


def _defaults(sheets: Sequence[Sheet], draft: ImportDraft) -> list[SheetDefaults]:
    """A workbook may have a sheet for each kind of train, each date or each day of the week."""
    names = [sheet.name for sheet in sheets]
    defaults = [SheetDefaults(kind=train_kind(name) if len(name) > 1 else None) for name in names]
    if len(names) < 2 or any(name.isdigit() and len(name) < 7 for name in names):
        return defaults
    with suppress(ValueError):
        days = map(DateReader(names.__iter__, draft.options, 0).day, names)
        defaults = [replace(each, day=day) for each, day in zip(defaults, days, strict=True)]
        draft.assume("sheets_by_day", f"The sheets {names[:10]} were taken to be the dates of their trains.")
    with suppress(ValueError):
        # One letter is more likely a line or a station.
        services = [RunningDays(DaysReader(names).read(name if len(name) > 1 else "")) for name in names]
        defaults = [replace(each, service=service) for each, service in zip(defaults, services, strict=True)]
        draft.assume("sheets_by_day", f"The sheets {names[:10]} were taken to be their trains' running days.")
    return defaults
