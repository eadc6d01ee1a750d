"""Sheets, each read as what its header shows it to be."""

from collections.abc import Sequence

from app.formats.draft import ImportDraft, file_fault
from app.formats.tables.header import Sheet, find_header, header_error
from app.formats.tables.line import read_line
from app.formats.tables.table import Table
from app.formats.tables.trains import read_trains
from app.railway.errors import InputError


def read_sheets(sheets: Sequence[Sheet], label: str, draft: ImportDraft) -> None:
    """The sheets of one file. Beside sheets that are tables, others may hold notes."""
    headers = [(sheet, header) for sheet in sheets if (header := find_header(sheet, draft.options.mapping))]
    if not headers:
        raise InputError(file_fault("empty_file", "there is nothing in it.", label))
    if all(header.missing for _, header in headers):
        raise header_error(*max(headers, key=lambda pair: len(pair[1].places)))
    for sheet, header in headers:
        if not header.missing:
            (read_trains if "train" in header.places else read_line)(Table(sheet, header, draft))
        elif len(header.places) >= 3:
            raise header_error(sheet, header)
        else:
            draft.warn(
                "sheet_ignored", f"{sheet.label} is no table of trains or of the line, and was not read."
            )
