"""A sheet of cells, and its header matched to our columns."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import get_args

from app.formats.common.values import folded
from app.formats.draft import file_fault
from app.formats.options import Column, NameMapping
from app.railway.errors import InputError

# A row's number in its file, and its cells that hold something, by their position.
Row = tuple[int, Mapping[int, str]]

HEADER_ROWS = 50
# What a spreadsheet takes for a formula. An apostrophe before it keeps it text.
FORMULA = re.compile(r"'*[=+\-@\t\r]")

_NEEDED = ("train", "kind", "location", "arrival", "departure")
_OF_LINE = {"location_name", "tracks", "sidings", "siding_length_m", "segment_tracks", "blocks"}
_ALIASES = {
    "train": "tripid trainid trainnumber trainno trainnr",
    "kind": "traintype trainkind category traincategory",
    "location": "station stopid locationid locationcode stationcode place",
    "arrival": "arr arrivaltime arrive arrives",
    "departure": "dep departuretime depart departs",
    "event": "eventtype",
    "time": "scheduledtime",
    "date": "day",
    "sequence": "seq stopsequence",
    "track": "platform",
    "cancelled": "canceled",
    "length_m": "length trainlength",
    "location_name": "stationname",
    "siding_length_m": "sidinglength sidinglengths sidinglengthsm",
    "segment_tracks": "linetracks",
}
_COLUMNS = {folded(column): column for column in get_args(Column)} | {
    alias: column for column, aliases in _ALIASES.items() for alias in aliases.split()
}


@dataclass(frozen=True)
class Sheet:
    label: str
    # Each call starts again from the top.
    rows: Callable[[], Iterator[Row]]
    # The day, counted from 1970, that a spreadsheet's dates count from.
    day_zero: int = -25569


@dataclass(frozen=True)
class Header:
    row: int
    titles: Mapping[int, str]
    # The position of each of our columns.
    places: dict[str, int]

    @property
    def missing(self) -> list[str]:
        """The columns that it lacks to be a table of trains, or else a table of the line."""
        has = self.places.keys()
        if not has & {"train", "arrival", "departure", "time"}:
            # Among many unknown columns, ours are more likely those of trains under the user's own names.
            of_line = has & _OF_LINE or len(self.titles) < len(has) + 3
            if "location" in has and of_line:
                return []
            return [column for column in _NEEDED if column not in has]
        by_event = has & {"event", "time"} and not has & {"arrival", "departure"}
        needed = (*_NEEDED[:3], "event", "time") if by_event else _NEEDED
        return [column for column in needed if column not in has]

    @property
    def merit(self) -> tuple[bool, int]:
        return not self.missing and len(self.places) > 1, len(self.places)


def find_header(sheet: Sheet, mapping: NameMapping) -> Header | None:
    """The row near the top that names the most of our columns; titles and notes may stand above it."""
    own = {folded(theirs) or theirs: ours for theirs, ours in mapping.columns.items()}
    headers = [Header(row, cells, _places(cells, own)) for row, cells in islice(sheet.rows(), HEADER_ROWS)]
    return max(headers, key=lambda header: (header.merit, min(len(header.titles), 3)), default=None)


def _places(cells: Mapping[int, str], own: Mapping[str, str]) -> dict[str, int]:
    titles = {place: folded(title[:200]) or title for place, title in cells.items()}
    places: dict[str, int] = {}
    # The user's mapping goes first, then our own names, then the usual other names.
    for names in (own, {folded(column): column for column in get_args(Column)}, _COLUMNS):
        for place, title in list(titles.items()):
            if title in names:
                places.setdefault(names[title], place)
                del titles[place]
    if "train" not in places:
        _rename(places, titles, {"id": "location", "code": "location", "name": "location_name"})
        if "kind" in places and not places.keys() & {"arrival", "departure", "time"}:
            places.setdefault("location_kind", places.pop("kind"))
    _rename(places, titles, {"type": "kind" if "kind" not in places else "event"})
    places.pop("ignore", None)
    return places


def _rename(places: dict[str, int], titles: Mapping[int, str], names: Mapping[str, str]) -> None:
    for place, title in titles.items():
        if title in names:
            places.setdefault(names[title], place)


def header_error(sheet: Sheet, header: Header) -> InputError:
    titles = [title[:40] for title in islice(header.titles.values(), 20)]
    message = (
        f"the header lacks {', '.join(header.missing)}; it has {titles}. Rename the columns, or say which is "
        f'which in `mapping`: {{"columns": {{"your name": "{header.missing[0]}"}}}}.'
    )
    return InputError(file_fault("missing_column", message, sheet.label, header.row, field="mapping"))
