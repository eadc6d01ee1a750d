"""The classic timetable, with stations down and trains across, or the same on its side."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from app.formats.common.values import TimeNumber, folded, train_kind
from app.formats.draft import ImportDraft
from app.formats.tables import marks
from app.formats.tables.columns import column_of
from app.formats.tables.header import HEADER_ROWS, Header, own_titles
from app.formats.tables.running_days import DaysReader
from app.formats.tables.sheet import Row, Sheet, UnsavedFormula
from app.formats.tables.trains import EVENTS

# The rows that tell of each train.
OF_TRAIN = (
    "train", "kind", "days", "date", "valid_from", "valid_to", "length_m", "weight", "brake_s", "start_s",
    "needs", "cancelled", "status",
)  # fmt: skip
# Rows whose numbers are no times.
_REMARKS = re.compile(
    r"remarks?|notes?|comments?|operator|anm(ärkning(ar)?)?|merknad(er)?|bemerkung(en)?|huom(autus|autukset)?"
    r"|((tåg|tog|zug|junan|train)?(vikt|vekt|gewicht|paino|weight)|tonnage|load|last)t?|speed(kmh)?|sth|vmax"
)
# How sure it is that a row holds the trains' numbers.
_BESIDE_STATION, _TITLED = 1, 2
_CLOCK = re.compile(r"(?<![\d.])\d\d?:\d\d")
_DIGITS = re.compile(r"[(\[]?(\d{1,4}([.,/]\d+)?)[Hh½]?[)\]]?")
_WRITTEN_DIGITS = re.compile(r"\d?\d\.\d\d|0\d{3}")
TWO_TIMES = re.compile(r"(\d\d?[:.]\d\d\S*?) *[-/\u2013\n ] *(\d\d?[:.]\d\d\S*)")
# The train runs through, at no given time; or it goes another way.
THROUGH, ELSEWHERE = (
    {"|", "\u2502", "\xa6", "\u2193", "\u2191"},
    {"<", ">", "\u2039", "\u203a", "\u2307", "~"},
)
# Nordic tables also write "till" and "från", or "tulo" and "lähtö", as one letter.
_MARKERS = {*EVENTS, "t", "fr", "f", "l", "s", "o"}
_LABEL_COLUMNS = 5

Cells = Mapping[int, str]


@dataclass
class GridRow:
    """A row of times."""

    row: int
    station: str
    times: Cells
    tracks: Cells = field(default_factory=dict)


@dataclass
class GridBlock:
    """A sheet may hold several grids, one below the other."""

    heads: dict[str, Cells] = field(default_factory=dict)
    stops: list[GridRow] = field(default_factory=list)
    # The columns under an "arr" or "dep", where a train has one for each.
    halves: set[int] = field(default_factory=set)
    certainty: int = 0


def find_grid(sheet: Sheet, header: Header, draft: ImportDraft) -> "SheetGrid | None":
    """None if the sheet is no grid."""
    top = [cells for _, cells in islice(sheet.rows(), 2 * HEADER_ROWS)]
    if sum(_is_clock(cell) or bool(_DIGITS.fullmatch(cell)) for cells in top for cell in cells.values()) < 2:
        return None
    if (
        len(header.places.keys() & {"arrival", "departure", "time", "from", "to"}) > 1
        and "train" in header.places
    ):
        return None
    rows = list(sheet.rows())
    grid = SheetGrid(sheet, rows, draft)
    if not grid.parse():
        if "train" not in header.places or header.places.keys() & {
            "location",
            "arrival",
            "departure",
            "time",
        }:
            return None
        grid = SheetGrid(
            sheet, _on_its_side([row for row in rows if row[0] >= header.row]), draft, turned=True
        )
        if not grid.parse():
            return None
    return grid


def _on_its_side(rows: Sequence[Row]) -> list[Row]:
    """Each column as a row, with its cells by their row numbers."""
    columns: dict[int, dict[int, str]] = {}
    for row, cells in rows:
        for place, cell in cells.items():
            columns.setdefault(place, {})[row] = cell
    return sorted(columns.items())


def _is_clock(cell: str) -> bool:
    if isinstance(cell, TimeNumber):
        return float(cell) < 3 or not float(cell).is_integer()
    return isinstance(cell, UnsavedFormula) or bool(_CLOCK.search(cell, 0, 40))


def _is_marker(cell: str) -> bool:
    return len(cell) < 12 and folded(cell) in _MARKERS


def _may_be_number(cell: str) -> bool:
    return len(cell) < 30 and any(map(str.isdigit, cell)) and not _is_clock(cell)


def _are_running_days(cells: Sequence[str]) -> bool:
    """12345 may also be a train's number, but not that of several."""
    days = DaysReader(cells)
    numbers = all(cell.isdigit() and len(cell) < 7 for cell in cells) and len(set(cells)) == len(cells)
    return not numbers and all(map(days.readings, cells))


def _station(label: str) -> str:
    """Without an "arr" or "dep" before or after it. One letter may be part of a name: Oslo S."""
    words = label.split()
    for index in (-1, 0) if len(words) > 1 else ():
        word = words[index].strip("().:")
        if (
            word.casefold() in EVENTS
            and word.casefold() not in ("in", "out")
            and (len(word) > 1 or word.islower())
        ):
            del words[index]
            return " ".join(words).strip(" ,-")
    return label


@dataclass
class SheetGrid:
    sheet: Sheet
    rows: Sequence[Row]
    draft: ImportDraft
    turned: bool = False
    blocks: list[GridBlock] = field(default_factory=list)
    unread: list[tuple[int, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.own = own_titles(self.draft.options.mapping)
        self.has_clocks = any(_is_clock(cell) for _, cells in self.rows for cell in cells.values())

    def _column(self, title: str) -> str | None:
        return self.own.get(folded(title[:200])) or column_of(title)

    def is_time(self, cell: str) -> bool:
        if self.has_clocks:
            return _is_clock(cell) or (not cell.isdigit() and bool(_DIGITS.fullmatch(cell)))
        return bool(_DIGITS.fullmatch(cell) or TWO_TIMES.fullmatch(cell))

    def parse(self) -> bool:
        """Whether it is a grid."""
        if not (labels := self._label_columns()):
            return False
        self.blocks.append(GridBlock())
        for row, cells in self.rows:
            right = {place: cell for place, cell in cells.items() if place not in labels}
            self._take(row, cells.get(labels[0]), [cells[place] for place in labels if place in cells], right)
        blocks = self.blocks = [block for block in self.blocks if block.stops]
        numbers = [cell for block in blocks for cell in block.heads.get("train", {}).values()]
        has_kinds = any("kind" in block.heads for block in blocks) or train_kind(self.sheet.name) is not None
        if not numbers or len({stop.station for block in blocks for stop in block.stops}) < 2:
            return False
        if self.turned:
            # Otherwise it is a list whose columns have names that we do not know.
            return 2 * len(set(numbers)) > len(numbers) and all(
                _REMARKS.fullmatch(folded(t)) for _, t in self.unread
            )
        if len(labels) == 1 and self._holds_only_times():
            return True
        if not has_kinds and 2 * sum(any(map(str.isdigit, number)) for number in numbers) <= len(numbers):
            return False
        return self.has_clocks or has_kinds or self._looks_timed(labels)

    def _holds_only_times(self) -> bool:
        """Each station once, and nothing beside it but times that differ, can be no other table."""
        stops = [stop for block in self.blocks for stop in block.stops]
        cells = [cell for stop in stops for cell in stop.times.values()]
        titles = [cell for block in self.blocks for cell in block.heads.get("train", {}).values()]
        timed = all(_is_clock(cell) or re.fullmatch(r"[012]?\d[0-5]\d", cell) for cell in cells)
        distinct = len({stop.station for stop in stops}) == len(stops) and len(set(cells)) > len(titles)
        named = self.has_clocks or all(map(_may_be_number, titles))
        return timed and distinct and named and not any(map(self._column, titles))

    def _looks_timed(self, labels: Sequence[int]) -> bool:
        """A table of stations has numbers too."""
        cells = [cell for block in self.blocks for stop in block.stops for cell in stop.times.values()]
        left = [row[place] for _, row in self.rows for place in labels if place in row]
        written = sum(bool(_WRITTEN_DIGITS.fullmatch(cell)) for cell in cells)
        return 2 * written > len(cells) or any(
            self._column(cell) == "train" or (len(cell) > 1 and folded(cell) in EVENTS) for cell in left
        )

    def _label_columns(self) -> list[int]:
        """The column of stations; then those of km, of "arr" and "dep", and any others that hold no train."""
        timed = [cells for _, cells in self.rows if any(map(self.is_time, cells.values()))]
        places = sorted({place for cells in timed for place in cells})
        titled = {
            place: column
            for _, cells in reversed(self.rows[:HEADER_ROWS])
            for place, cell in cells.items()
            if (column := self._column(cell)) in ("location", "location_name", "km", "track", "event")
            and not any(map(_is_clock, cells.values()))
        }
        names: list[int] = []
        others: list[int] = []
        for place in places:
            cells = [row[place] for row in timed if place in row]
            words = [cell for cell in cells if not self.is_time(cell) and any(map(str.isalpha, cell))]
            markers = sum(_is_marker(cell) or self._column(cell) == "track" for cell in words)
            if titled.get(place) == "location" or (
                2 * len(words) > len(cells) and (markers < len(words) or not names)
            ):
                names.append(place)
            elif place in titled or 2 * len(words) > len(cells):
                others.append(place)
        first = [place for place in names if self.has_clocks or place in places[:_LABEL_COLUMNS]]
        if not first:
            return []
        station = next((place for place in first if titled.get(place) == "location"), first[0])
        # A column of words among the trains is a train with faulty times, unless it repeats the stations.
        beside = [place for place in names if place != station and self._holds_no_time(place, timed)]
        # The trains of one direction may stand on each side of the stations.
        left = [place for place in places if place < station and not self._holds_train(place)]
        return [station, *sorted({*others, *beside, *left})]

    def _holds_train(self, place: int) -> bool:
        cells = [row[place] for _, row in self.rows if place in row]
        if self.has_clocks:
            return sum(map(_is_clock, cells)) > 1
        # Among bare numbers, only its kind tells a train from the kilometres.
        return not self.turned and bool(_DIGITS.fullmatch(cells[-1])) and any(map(train_kind, cells[1:4]))

    def _holds_no_time(self, place: int, timed: Sequence[Cells]) -> bool:
        return not any(re.search(r"\d[:.]?\d\d", cells.get(place, "")) for cells in timed)

    def _take(self, row: int, name: str | None, labels: Sequence[str], right: Cells) -> None:
        block = self.blocks[-1]
        values = [cell for cell in right.values() if not marks.means_nothing(cell) or cell in THROUGH]
        if not values:
            if name and block.stops and not self._column(name):
                block.stops.append(GridRow(row, _station(name), {}))
            return
        titled = {self._column(label) for label in labels}
        head = next((column for column in (*OF_TRAIN, "location") if column in titled), None)
        timed = any(map(self.is_time, values))
        # Zug is also a station.
        if timed and any(map(_is_clock, values)) and head not in ("brake_s", "start_s"):
            head = None
        if all((len(cell) > 1 and folded(cell) in EVENTS) or cell in "ad" for cell in values):
            block.halves.update(right)
        elif head and head != "location":
            self._add_head(head, right, _TITLED)
        elif all(map(train_kind, values)) and not any(map(str.isdigit, "".join(values))):
            self._add_head("kind", right)
        elif head:
            self._add_head("train", right, _BESIDE_STATION)
        elif name and _REMARKS.fullmatch(folded(name)) and not any(map(_is_clock, values)):
            self.unread.append((row, name))
        elif "track" in titled and block.stops and not any(map(_is_clock, values)):
            for stop in block.stops[-2:]:
                stop.tracks = right if stop.station == block.stops[-1].station else stop.tracks
        elif (timed or not THROUGH.isdisjoint(values) or not ELSEWHERE.isdisjoint(values)) and (
            "train" in block.heads and (name or (block.stops and (labels or any(map(_is_clock, values)))))
        ):
            block.stops.append(GridRow(row, _station(name) if name else block.stops[-1].station, right))
        elif "train" in block.heads and not name and _are_running_days(values):
            self._add_head("days", right)
        elif (
            (not name or "train" not in block.heads)
            and all(map(_may_be_number, values))
            and (block.stops or not block.certainty)
        ):
            self._add_head("train", right)
        elif "train" in block.heads or timed:
            self.unread.append((row, next(iter([*labels, *values]))))

    def _add_head(self, column: str, cells: Cells, certainty: int = 0) -> None:
        """A row that is titled "Train" outweighs one that only looks like numbers, as a title may."""
        if column in self.blocks[-1].heads and self.blocks[-1].stops:
            self.blocks.append(GridBlock())
        block = self.blocks[-1]
        if column != "train":
            block.heads[column] = cells
        elif (certainty, len(cells)) > (block.certainty, len(block.heads.get(column, ()))):
            numbers = block.heads[column] = {place: _station(cell) for place, cell in cells.items()}
            block.halves.update(place for place, cell in cells.items() if numbers[place] != cell)
            block.certainty = certainty
