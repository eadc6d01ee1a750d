"""A sheet's header, matched to our columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, pairwise

from app.formats.common.values import folded
from app.formats.draft import file_fault
from app.formats.options import NameMapping
from app.formats.tables.columns import OWN_TITLES, WEEKDAY_COLUMNS, WRITTEN, column_of
from app.formats.tables.sheet import Sheet
from app.railway.errors import InputError

HEADER_ROWS = 50

_NEEDED = ("train", "kind", "location", "arrival", "departure")
_TIMES = {"arrival", "departure", "time"}
_OF_LINE = {"location_name", "tracks", "sidings", "siding_length_m", "segment_tracks", "blocks", "offers"}
_OF_SECTIONS = {"tracks", "track", "segment_tracks", "blocks", "headway_s", "offers"}
# Titles that can mean several things. Each is the first of its columns that a table of trains still lacks.
_VAGUE = {
    **dict.fromkeys(("type", "typ", "art", "slag", "tyyppi", "laji"), ("kind", "event")),
    **dict.fromkeys(("kategori", "kategorie", "class"), ("kind",)),
    **dict.fromkeys(("number", "nummer", "numero", "nr", "service"), ("train",)),
    **dict.fromkeys(("stop", "point", "halt", "name", "namn", "navn", "nimi"), ("location",)),
    "tag": ("train", "date"),
}


@dataclass(frozen=True)
class Header:
    row: int
    titles: Mapping[int, str]
    # The position of each of our columns.
    places: dict[str, int]

    @property
    def missing(self) -> list[str]:
        """The columns that it lacks to be a table of trains, or else one of stations or sections."""
        has = self.places.keys()
        if not has & {"train", *_TIMES}:
            # Among many unknown columns, ours are more likely those of trains under the user's own names.
            of_line = has & _OF_LINE or len(self.titles) < len(has) + 3
            if "location" in has and of_line:
                return []
            if has >= {"from", "to"} and "location" not in has:
                return [] if has & _OF_SECTIONS or len(self.titles) == len(has) else ["tracks"]
            return [column for column in _NEEDED if column not in has]
        needed: tuple[str, ...] = _NEEDED
        if has & {"event", "time"} and not has & {"arrival", "departure"}:
            needed = (*_NEEDED[:3], "time")
        elif has >= {"from", "to"}:
            needed = tuple(column for column in needed if column != "location")
        return [column for column in needed if column not in has]

    @property
    def is_of_layout(self) -> bool:
        """Whether it has columns that only a table of stations or sections has, whatever else it holds."""
        has = self.places.keys()
        of_layout = has & (_OF_LINE - {"location_name"}) or has >= {"from", "to"}
        return bool(of_layout) and not has & {"train", *_TIMES}

    @property
    def merit(self) -> tuple[bool, int]:
        return not self.missing and len(self.places) > 1, len(self.places)

    @property
    def is_ours(self) -> bool:
        """Whether Yardhold wrote the table, so that whatever stands in a name's place is that name."""
        return tuple(islice(self.titles.values(), len(WRITTEN))) == WRITTEN


def find_header(sheet: Sheet, mapping: NameMapping) -> Header | None:
    """The row near the top that names the most of our columns; titles and notes may stand above it."""
    own = own_titles(mapping)
    headers = [Header(row, cells, _places(cells, own)) for row, cells in islice(sheet.rows(), HEADER_ROWS)]
    # "Time" may stand over "Arr" and "Dep" on a second row.
    for upper, lower in list(pairwise(headers)):
        if upper.places and lower.missing and lower.places.keys() >= {"arrival", "departure"}:
            titles = dict(sorted({**upper.titles, **lower.titles}.items()))
            if not (both := Header(lower.row, titles, _places(titles, own))).missing:
                headers.append(both)
    return max(headers, key=lambda header: (header.merit, min(len(header.titles), 3)), default=None)


def own_titles(mapping: NameMapping) -> dict[str, str]:
    return {folded(theirs) or theirs: ours for theirs, ours in mapping.columns.items()}


def _places(cells: Mapping[int, str], own: Mapping[str, str]) -> dict[str, int]:
    # Beside a category such as Cargo, a train's type is only a code.
    in_turn = sorted(cells.items(), key=lambda cell: cell[1].lower().endswith("type"))
    titles = {place: folded(title[:200]) or title for place, title in in_turn}
    places: dict[str, int] = {}
    # The user's mapping goes first, then our own names, then the usual other names.
    for names in (own, OWN_TITLES, None):
        for place, title in list(titles.items()):
            if column := column_of(cells[place]) if names is None else names.get(title):
                places.setdefault(column, place)
                del titles[place]
    places.pop("ignore", None)
    # Fewer than five are more likely the days of one train, or other words.
    if len(places.keys() & set(WEEKDAY_COLUMNS)) < 5:
        places = {column: place for column, place in places.items() if column not in WEEKDAY_COLUMNS}
    if "train" in places or places.keys() & _TIMES:
        _settle_vague(places, titles)
    else:
        _rename(places, titles, {"id": "location", "code": "location", "name": "location_name"})
        if "kind" in places:
            places.setdefault("location_kind", places.pop("kind"))
        _rename(places, titles, {"type": "kind"})
    return places


def _settle_vague(places: dict[str, int], titles: Mapping[int, str]) -> None:
    if "location" not in places and "location_name" in places:
        places["location"] = places.pop("location_name")
    for place, title in titles.items():
        if column := next((column for column in _VAGUE.get(title, ()) if column not in places), None):
            places[column] = place
    # Alone it is the train's day, as in Digitraffic's data.
    if "departure_date" in places and not places.keys() & {"date", "arrival_date"}:
        places["date"] = places.pop("departure_date")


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
