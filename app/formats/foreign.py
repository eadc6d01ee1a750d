"""Formats that are not read, each known well enough to be refused by its name."""

import re
from collections.abc import Collection

from app.formats.draft import file_fault
from app.railway.errors import InputError

_EXPORT = "which Yardhold does not read. Export the timetable as CSV, xlsx or railML 2"
_SAVE = "which Yardhold does not read. Save it as xlsx or CSV"
_GTFS = (
    "GTFS, which Yardhold does not read: it has no freight trains and no passing times. Export railML 2 or a "
    "table. A stop_times.txt of one day is such a table, once it has a column `kind`"
)

_SIGNATURES = {
    rb"%PDF": "a PDF document; export the timetable as CSV, xlsx or railML",
    rb"BZh[1-9]1AY": "packed with bzip2; unpack it, or use gzip or zip",
    rb"\xfd7zXZ": "packed with xz; unpack it, or use gzip or zip",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it, or use gzip or zip",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    rb"Rar!\x1a": "a RAR archive; unpack it",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it, or use zip",
    rb"PAR1[\x00-\x1f]": f"a Parquet file, {_SAVE}",
    rb"SQLite format 3": f"an SQLite database, {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff": f"a picture, {_EXPORT}",
    rb"\{\\rtf": f"a text document (RTF), {_EXPORT}",
}
# Each is looked for near the start of the text.
_XML = {
    r"era\.europa\.eu/schemes/TA[FP]|<(\w+:)?(Path(Details|Request|Confirmed)|TrainRunning\w+|TrainComposition)"
    r"Message\b|<(\w+:)?MessageTypeVersion\b": f"a TAF TSI message, {_EXPORT}",
    r"<(\w+:)?PublicationDelivery\b": f"NeTEx, {_EXPORT}",
    r"<(\w+:)?Siri\b": f"SIRI, {_EXPORT}",
    r"<TransXChange\b": f"TransXChange, {_EXPORT}",
    r"<(\w+:)?Pport(Timetable)?\b": f"a Darwin feed, {_EXPORT}",
    r"<TrainAnnouncement\b": f"an answer of Trafikverket's API, {_EXPORT}",
    r"(?i:<!doctype html|<html\b|\A\s*<table\b)": f"a web page (HTML), and not railML or a workbook, {_SAVE}",
    r"urn:schemas-microsoft-com:office:spreadsheet": f"an Excel 2003 XML workbook, {_SAVE}",
    r"<office:document\b": f"a flat OpenDocument file (fods), {_SAVE}",
}
_JSON = {
    r'"Json(Timetable|Schedule)V1"': f"Network Rail's schedule feed (CIF as JSON), {_EXPORT}",
    r'"TrainAnnouncement"\s*:': f"an answer of Trafikverket's API, {_EXPORT}",
    r'"gtfs_?[rR]ealtime_?[vV]ersion"': f"GTFS Realtime, {_EXPORT}",
    r'"PathDetailsMessage"\s*:': f"a TAF TSI message, {_EXPORT}",
}
_TEXT = {
    r"\AHD(TPS\.|[^,;\t|\n]{20}\d{10})|^BS[NRD][A-Z ]\d{5}\d{6}|^LO[A-Z0-9 ]{8}\d{4}[H ]": f"CIF, {_EXPORT}",
    r"^\*Z +\d+ +\w+": f"HAFAS raw data (HRDF), {_EXPORT}",
    r"\A(UNA.{6}\s*)?U[IN]B\+": f"EDIFACT, as in TAP TSI's SKDUPD, {_EXPORT}",
    r"^tbl; *\w+\s+^atr;": f"VDV 452, {_EXPORT}",
}
_GTFS_HEADERS = (
    {"trip_id", "stop_id", "stop_sequence"},
    {"trip_id", "route_id", "service_id"},
    {"route_id", "route_type"},
    {"agency_name", "agency_url"},
    {"service_id", "monday", "start_date"},
    {"service_id", "exception_type"},
)
_ARCHIVES = {
    "stop_times.txt": _GTFS,
    "workbook.bin": f"a binary Excel workbook (xlsb), {_SAVE}",
    "document.iwa": f"an Apple Numbers document, {_SAVE}",
    "word/document.xml": f"a Word document, {_EXPORT}",
    "ppt/presentation.xml": f"a PowerPoint document, {_EXPORT}",
    "fplan": f"HAFAS raw data (HRDF), {_EXPORT}",
}
_START = 4000


def check_bytes(data: bytes, label: str) -> None:
    _refuse(next((what for form, what in _SIGNATURES.items() if re.match(form, data)), None), label)


def check_text(text: str, syntax: str, label: str) -> None:
    start = text[:_START]
    # A name in a file of ours may be anything.
    if syntax == "xml" and re.search(r"<(\w+:)?railml\b", start, re.IGNORECASE):
        return
    forms = {"xml": _XML, "json": _JSON}.get(syntax, _TEXT)
    _refuse(next((what for form, what in forms.items() if re.search(form, start, re.MULTILINE)), None), label)


def check_archive(paths: Collection[str], label: str) -> None:
    names = {*paths, *(path.rpartition("/")[2] for path in paths)}
    _refuse(next((what for name, what in _ARCHIVES.items() if name in names), None), label)


def check_header(titles: Collection[str], label: str) -> None:
    """For a header that is none of ours."""
    _refuse(_GTFS if any(header <= set(titles) for header in _GTFS_HEADERS) else None, label)


def _refuse(what: str | None, label: str) -> None:
    if what:
        raise InputError(file_fault("unknown_format", f"this is {what}.", label))
