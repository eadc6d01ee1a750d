"""Workbooks of each kind, archives, and the formats that are refused by name."""

import gzip
import io
import zipfile
from datetime import time

import pytest
import xlwt

from tests.support.doc_examples import examples
from tests.support.importing import HEADER, codes, fault, imported, table, times, workbook, zipped

CLEAN = table("7,freight,A,,23:50", "7,freight,B,24:10,")
ROWS = [HEADER.split(","), [7, "freight", "A", None, "23:50"], [7, "freight", "B", "24:10"]]


def ods(last):
    def row(*cells):
        return (
            "<table:table-row>"
            + "".join(f"<table:table-cell {c}</table:table-cell>" for c in cells)
            + "</table:table-row>"
        )

    def text(value):
        return f'office:value-type="string"><text:p>{value}</text:p>'

    number = 'office:value-type="float" office:value="7">'
    rows = (
        row(*map(text, ROWS[0])),
        row(
            number,
            text("freight"),
            text("A"),
            ">",
            'office:value-type="time" office:time-value="PT23H50M00S">',
        ),
        row(number, text("freight"), text("B"), last),
    )
    sheet = f'<table:table table:name="T">{"".join(rows)}</table:table>'
    content = f"<office:document-content>{sheet}</office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def xls(error=False):
    book, file, as_time = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="[h]:mm")
    sheet = book.add_sheet("T", cell_overwrite_ok=True)
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.write(1, 4, time(23, 50), as_time)
    sheet.write(2, 3, 1 + 10 / 1440, as_time)
    if error:
        sheet.row(2).set_cell_error(3, "#DIV/0!")
    book.save(file)
    return file.getvalue()


def repacked(rename=str, change=bytes):
    old = zipfile.ZipFile(io.BytesIO(workbook({"T": ROWS}, constant_memory=True)))
    return zipped({rename(name): change(old.read(name)) for name in old.namelist()})


SAVED = {
    "ods": ods('office:value-type="time" office:time-value="PT24H10M00S">'),
    "xls": xls(),
    "xlsx with backslashes": repacked(lambda name: name.replace("/", "\\")),
    "xlsx in capitals": repacked(str.upper),
    "xlsx with a value beside each text": repacked(
        change=lambda part: part.replace(b"<is>", b"<v>9</v><is>")
    ),
    "zip": zipped({"week/": "", "week/trains.csv": CLEAN, "__MACOSX/week/._trains.csv": b"\0\5"}),
    "zip of a workbook": zipped({"trains.xlsx": workbook({"T": ROWS})}),
    "zip of gzip": zipped({"trains.csv.gz": gzip.compress(CLEAN.encode())}),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_container_gives_the_same_timetable(way):
    result = imported(SAVED[way])

    assert (result.timetable, codes(result)) == (imported(CLEAN).timetable, [])


@pytest.mark.parametrize(
    "content",
    [
        xls(error=True),
        ods(
            'office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>#DIV/0!</text:p>"
        ),
    ],
    ids=["xls", "ods"],
)
def test_an_error_in_another_workbook_is_no_empty_cell(content):
    assert "row 3, column 'arrival': train '7': the spreadsheet shows the error" in fault(content).message


def test_a_damaged_workbook_is_refused():
    assert [
        fault(content).code
        for content in (xls()[:900], ods('office:value-type="float" office:value="x">'), SAVED["zip"][:-30])
    ] == ["broken_file"] * 3


def test_a_hidden_sheet_is_named():
    content = workbook({"T": ROWS, "Old": ROWS}, lambda book: book.worksheets()[1].hide())

    assert [each.message for each in imported(content).warnings] == [
        "file1 (sheet 'Old') is hidden, and was not read."
    ]


def test_an_archive_holds_the_files_of_an_import():
    result = imported(zipped({"a.railml": examples("railml.md")[0], "b.csv": CLEAN, "README.txt": "Week 9"}))

    assert (list(result.timetable.trains), codes(result)[0]) == (["7", "4711"], "file_ignored")
    assert times(result, "7").endswith("00:10")
    assert fault(zipped({"b.csv": CLEAN.replace("23:50", "soon")})).file == "file1/b.csv"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("HDTPS.UDFROC1.PD2703010103272140DFROC1A       FA010327010328\nZZ\n", "CIF"),
        ("BSNX123452703012712111111100 POO1A01\nLOASKBY   0600 0600\n", "CIF"),
        (zipped({"feed/stops.txt": "stop_id", "feed/stop_times.txt": "trip_id"}), "GTFS"),
        ("trip_id,arrival_time,departure_time,stop_id,stop_sequence\n1,06:00:00,06:00:00,A,1\n", "GTFS"),
        ("route_id,service_id,trip_id\n1,2,3\n", "GTFS"),
        ('<PathDetailsMessage xmlns="http://www.era.europa.eu/schemes/TAFTSI/3.1"/>', "TAF TSI"),
        ("<n:TrainRunningInformationMessage/>", "TAF TSI"),
        ('<PublicationDelivery xmlns="http://www.netex.org.uk/netex"/>', "NeTEx"),
        (zipped({"a.xml": '<railML version="3.2"/>'}), "railML 3.2"),
        ("*Z 004711 80____\n*G RB\n", "HAFAS"),
        ('{"JsonTimetableV1": {}}\n{"JsonScheduleV1": {}}\n', "Network Rail"),
        ("<!DOCTYPE html><html><table/></html>", "HTML"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), "xlsb"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        (zipped({"a.zip": SAVED["zip"]}), "archive within an archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_format_that_is_not_read_is_refused_by_its_name(content, name):
    assert name in fault(content).message
