"""The sheets of an xlsx workbook."""

import posixpath
from collections.abc import Iterator

from app.formats.archive import Archive
from app.formats.common.safe_xml import Element, elements
from app.formats.common.values import Number, TimeNumber
from app.formats.tables.sheet import DAY_ZERO_1900, DAY_ZERO_1904, Sheet, number_type, sheet_label
from app.formats.tables.worksheet import SharedParts, read_worksheet, unescaped
from app.railway.errors import InputError

# The number formats for dates and times that a workbook need not spell out.
_TIME_FORMATS = {str(id_) for id_ in (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))}


def workbook_sheets(archive: Archive) -> list[Sheet]:
    try:
        return list(_sheets(archive))
    except InputError:
        raise
    except (LookupError, ValueError):
        raise archive.damaged() from None


def _sheets(archive: Archive) -> Iterator[Sheet]:
    path = "xl/workbook.xml"
    if path not in archive.parts:
        path = dict(_links(archive, "").values())["officeDocument"]
    links = _links(archive, path)
    by_type = dict(links.values())
    book = list(_part(archive, path, "sheet", "workbookPr", "calcPr"))
    strings, styles = by_type.get("sharedStrings"), by_type.get("styles", "")
    shared = SharedParts(
        strings=[_text(item) for item in _part(archive, strings, "si")] if strings else [],
        number_types=_number_types(archive, styles) if styles.casefold() in archive.parts else {},
        never_calculated=any(element.get("fullCalcOnLoad") in ("1", "true") for element in book),
    )
    from_1904 = any(element.get("date1904") in ("1", "true") for element in book)
    sheets = [sheet for sheet in book if sheet.tag == "sheet"]
    shown = sum(sheet.get("state") in ("", "visible") for sheet in sheets)
    for sheet in sheets:
        link = next((value for name, value in sheet.attributes.items() if name.endswith(":id")), "")
        (part_type, part), name = links.pop(link, ("", "")), sheet.get("name")
        if part_type == "worksheet":
            hidden = sheet.get("state") not in ("", "visible")
            rows = {} if hidden else read_worksheet(archive.read(part), archive.label, shared)
            label = sheet_label(archive.label, name, shown + hidden)
            yield Sheet(
                label, rows.items().__iter__, DAY_ZERO_1904 if from_1904 else DAY_ZERO_1900, name, hidden
            )


def _part(archive: Archive, path: str, *wanted: str) -> Iterator[Element]:
    return (each for each in elements(archive.read(path), archive.label, wanted) if each.tag in wanted)


def _links(archive: Archive, path: str) -> dict[str, tuple[str, str]]:
    """The type and the path of each part that this one refers to, by the id of the reference."""
    folder, name = posixpath.split(path)
    return {
        link.get("Id"): (
            link.get("Type").rpartition("/")[2],
            posixpath.normpath(posixpath.join("/", folder, link.get("Target").replace("\\", "/"))).lstrip(
                "/"
            ),
        )
        for link in _part(archive, posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    }


def _number_types(archive: Archive, path: str) -> dict[str | None, type[Number]]:
    types: dict[str, type[Number]] = dict.fromkeys(_TIME_FORMATS, TimeNumber)
    formats: list[str] = []
    for element in _part(archive, path, "numFmts", "cellXfs"):
        types |= {each.get("numFmtId"): number_type(each.get("formatCode")) for each in element.all("numFmt")}
        formats += (style.get("numFmtId") for style in element.all("xf"))
    return {str(style): types[id_] for style, id_ in enumerate(formats) if id_ in types}


def _text(item: Element) -> str:
    return unescaped("".join(part.text for part in (*item.all("t"), *item.all("r", "t"))))
