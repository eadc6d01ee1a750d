"""Imports of small files that are written out in a test."""

import io
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from app.formats.files import File
from app.formats.importer import import_timetable
from app.formats.options import ImportOptions
from app.railway.errors import InputError

HEADER = "train,kind,location,arrival,departure"


def table(*rows, more=""):
    """A table of trains; `more` names its further columns."""
    return "\n".join([f"{HEADER},{more}" if more else HEADER, *rows]) + "\n"


def imported(*contents, **options):
    """In Stockholm on 1 March 2027, unless an option says otherwise or is None."""
    given = {"timezone": "Europe/Stockholm", "date": "2027-03-01", "name": "Test"} | options
    files = [
        File(f"file{number}", content.encode() if isinstance(content, str) else content)
        for number, content in enumerate(contents, 1)
    ]
    return import_timetable(files, ImportOptions(**{k: v for k, v in given.items() if v is not None}))


def faults(*contents, **options):
    with pytest.raises(InputError) as refusal:
        imported(*contents, **options)
    return list(refusal.value.faults)


def fault(*contents, **options):
    (only,) = faults(*contents, **options)
    return only


def times(result, train, pattern="%H:%M"):
    """A train's planned times on the local clock, in one string."""
    timetable = result.timetable
    planned = timetable.trains[train].planned.times
    return " ".join(datetime.fromtimestamp(time, timetable.zone).strftime(pattern) for time in planned)


def route(result, train):
    return " ".join(result.timetable.trains[train].planned.route)


def of_code(notices, code):
    return [notice for notice in notices if notice.code == code]


def codes(result):
    """Of its warnings and assumptions, but for those of an inferred network."""
    return [each.code for each in result.warnings + result.assumptions if not each.code.endswith("_inferred")]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(sheets, prepare=None, **options):
    """xlsx from lists of rows. A cell may be a pair of its value and its number format."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, *shown = cell if isinstance(cell, tuple) else (cell,)
                    sheet.write(row, column, value, *(book.add_format({"num_format": f}) for f in shown))
        if prepare:
            prepare(book)
    return file.getvalue()
