"""The classic timetable, with stations down and trains across, or the same on its side.

A grid is laid out again as a table with one row for each time, which is then read as any other.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, pairwise

from app.formats.common.values import TimeNumber, folded, spelling, train_kind
from app.formats.draft import DAY_S, Clock, ImportDraft, file_fault
from app.formats.tables import marks
from app.formats.tables.columns import column_of
from app.formats.tables.dates import DateReader
from app.formats.tables.header import HEADER_ROWS, Header, own_titles
from app.formats.tables.running_days import DaysReader
from app.formats.tables.sheet import Row, Sheet, UnsavedFormula
from app.formats.tables.table import Table
from app.formats.tables.times import TimeReader
from app.formats.tables.trains import EVENTS
from app.railway.errors import InputError

# The rows that tell of each train.
_OF_TRAIN = (
    "train", "kind", "days", "date", "valid_from", "valid_to", "length_m", "weight", "brake_s", "start_s",
    "needs", "cancelled", "status",
)  # fmt: skip
_COLUMNS = (*_OF_TRAIN, "run", "location", "time", "track")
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
_TWO_TIMES = re.compile(r"(\d\d?[:.]\d\d\S*?) *[-/\u2013\n ] *(\d\d?[:.]\d\d\S*)")
# The train runs through, at no given time; or it goes another way.
_THROUGH, _ELSEWHERE = (
    {"|", "\u2502", "\xa6", "\u2193", "\u2191"},
    {"<", ">", "\u2039", "\u203a", "\u2307", "~"},
)
# Nordic tables also write "till" and "från", or "tulo" and "lähtö", as one letter.
_MARKERS = {*EVENTS, "t", "fr", "f", "l", "s", "o"}
_LABEL_COLUMNS = 5

Cells = Mapping[int, str]


@dataclass
class _Stop:
    """A row of times."""

    row: int
    station: str
    times: Cells
    tracks: Cells = field(default_factory=dict)


@dataclass
class _Block:
    """A sheet may hold several grids, one below the other."""

    heads: dict[str, Cells] = field(default_factory=dict)
    stops: list[_Stop] = field(default_factory=list)
    # The columns under an "arr" or "dep", where a train has one for each.
    halves: set[int] = field(default_factory=set)
    certainty: int = 0


def grid_table(sheet: Sheet, header: Header, draft: ImportDraft) -> Table | None:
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
    grid = _Grid(sheet, rows, draft)
    if not grid.parse():
        if "train" not in header.places or header.places.keys() & {
            "location",
            "arrival",
            "departure",
            "time",
        }:
            return None
        grid = _Grid(sheet, _on_its_side([row for row in rows if row[0] >= header.row]), draft, turned=True)
        if not grid.parse():
            return None
    return grid.table()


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
class _Grid:
    sheet: Sheet
    rows: Sequence[Row]
    draft: ImportDraft
    turned: bool = False
    blocks: list[_Block] = field(default_factory=list)
    unread: list[tuple[int, str]] = field(default_factory=list)
    assumed_kinds: list[str] = field(default_factory=list)
    upward: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.own = own_titles(self.draft.options.mapping)
        self.has_clocks = any(_is_clock(cell) for _, cells in self.rows for cell in cells.values())

    def _column(self, title: str) -> str | None:
        return self.own.get(folded(title[:200])) or column_of(title)

    def _is_time(self, cell: str) -> bool:
        if self.has_clocks:
            return _is_clock(cell) or (not cell.isdigit() and bool(_DIGITS.fullmatch(cell)))
        return bool(_DIGITS.fullmatch(cell) or _TWO_TIMES.fullmatch(cell))

    def parse(self) -> bool:
        """Whether it is a grid."""
        if not (labels := self._label_columns()):
            return False
        self.blocks.append(_Block())
        for row, cells in self.rows:
            right = {
                place: cell for place, cell in cells.items() if place > labels[0] and place not in labels
            }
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
        if not has_kinds and 2 * sum(any(map(str.isdigit, number)) for number in numbers) <= len(numbers):
            return False
        return self.has_clocks or has_kinds or self._looks_timed(labels)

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
        timed = [cells for _, cells in self.rows if any(map(self._is_time, cells.values()))]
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
            words = [cell for cell in cells if not self._is_time(cell) and any(map(str.isalpha, cell))]
            markers = sum(_is_marker(cell) or self._column(cell) == "track" for cell in words)
            if titled.get(place) == "location" or (
                2 * len(words) > len(cells) and (markers < len(words) or not names)
            ):
                names.append(place)
            elif place in titled or 2 * len(words) > len(cells):
                others.append(place)
        first = [place for place in names if place in places[:_LABEL_COLUMNS]]
        if not first:
            return []
        station = next((place for place in first if titled.get(place) == "location"), first[0])
        # A column of words among the trains is a train with faulty times, unless it repeats the stations.
        beside = [place for place in names if place != station and self._holds_no_time(place, timed)]
        return [station, *sorted({*others, *beside, *(place for place in places if place < station)})]

    def _holds_no_time(self, place: int, timed: Sequence[Cells]) -> bool:
        return not any(re.search(r"\d[:.]?\d\d", cells.get(place, "")) for cells in timed)

    def _take(self, row: int, name: str | None, labels: Sequence[str], right: Cells) -> None:
        block = self.blocks[-1]
        values = [cell for cell in right.values() if not marks.means_nothing(cell) or cell in _THROUGH]
        if not values:
            if name and block.stops and not self._column(name):
                block.stops.append(_Stop(row, _station(name), {}))
            return
        titled = {self._column(label) for label in labels}
        head = next((column for column in (*_OF_TRAIN, "location") if column in titled), None)
        timed = any(map(self._is_time, values))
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
        elif (timed or not _THROUGH.isdisjoint(values) or not _ELSEWHERE.isdisjoint(values)) and (
            "train" in block.heads and (name or (block.stops and (labels or any(map(_is_clock, values)))))
        ):
            block.stops.append(_Stop(row, _station(name) if name else block.stops[-1].station, right))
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
            self.blocks.append(_Block())
        block = self.blocks[-1]
        if column != "train":
            block.heads[column] = cells
        elif (certainty, len(cells)) > (block.certainty, len(block.heads.get(column, ()))):
            block.heads[column], block.certainty = cells, certainty

    def table(self) -> Table:
        label = self.sheet.label
        cells = [
            t for block in self.blocks for stop in block.stops for c in stop.times.values() for t in _split(c)
        ]
        times = TimeReader(
            cells.__iter__, DateReader(cells.__iter__, self.draft.options, self.sheet.day_zero), set()
        )
        known: dict[str, dict[str, str]] = {}
        rows = [
            row
            for index, block in enumerate(self.blocks)
            for row in self._block_rows(index, block, times, known)
        ]
        for row, text in self.unread[:20]:
            where = f"column {row + 1}" if self.turned else f"row {row}"
            self.draft.warn("row_ignored", f"{label}, {where}: {text[:60]!r} was taken for a note.")
        if self.upward:
            message = f"{label}: some trains were read from the last station to the first, as their times go."
            self.draft.assume("grid_direction", message, trains=self.upward)
        if self.assumed_kinds:
            message = (
                f"{label} has no kind for some trains, so it was taken from the letters of their numbers."
            )
            self.draft.assume("kind_assumed", message, trains=self.assumed_kinds)
        used = {
            0,
            *(place for _, row in rows for place in row),
            *(_COLUMNS.index(c) for c in ("location", "time")),
        }
        titles = {place: _COLUMNS[place] for place in sorted(used)}
        header = Header(0, titles, {column: place for place, column in titles.items()})
        return Table(replace(self.sheet, rows=rows.__iter__), header, self.draft)

    def _block_rows(
        self, index: int, block: _Block, times: TimeReader, known: dict[str, dict[str, str]]
    ) -> Iterator[Row]:
        for places in self._trains(block):
            heads = {column: cells[places[0]] for column, cells in block.heads.items() if places[0] in cells}
            entries = list(_entries(block, places))
            if not entries:
                continue
            number = heads["train"]
            # A train that goes on in the next grid need not say again what it is.
            heads = known[number] = {c: v for c, v in known.get(number, {}).items() if c == "kind"} | heads
            if "kind" not in heads and train_kind(self.sheet.name) is None:
                heads["kind"] = self._kind_in(number, entries[0][0].row)
            if _runs_upward(entries, times):
                self.upward.append(number)
                entries = _reversed(entries, times)
            for stop, place, time in entries:
                cells = heads | {"run": f"{index} {places[0]}", "location": stop.station, "time": time}
                cells["track"] = stop.tracks.get(place) or stop.tracks.get(places[0], "")
                heads = {c: heads[c] for c in ("train", "cancelled", "status") if c in heads}
                yield (
                    place if self.turned else stop.row,
                    {_COLUMNS.index(c): v for c, v in cells.items() if v},
                )

    def _trains(self, block: _Block) -> Iterator[list[int]]:
        """The columns of each train."""
        numbers = block.heads.get("train", {})
        filled = Counter(
            place for stop in block.stops for place, cell in stop.times.items() if self._is_time(cell)
        )
        places = sorted(numbers.keys() | filled.keys())
        while places:
            place = places.pop(0)
            if place not in numbers:
                row = next(stop.row for stop in block.stops if place in stop.times)
                message = "this is a grid of stations and trains, and a train here has times but no number."
                raise InputError(
                    file_fault("missing_value", message, self.sheet.label, place if self.turned else row)
                )
            paired = {place, place + 1} <= block.halves and numbers.get(place + 1, numbers[place]) == numbers[
                place
            ]
            if paired and places[:1] == [place + 1]:
                del places[0]
            yield [place, place + 1] if paired else [place]

    def _kind_in(self, number: str, row: int) -> str:
        letters = re.sub(r"[\d\s]+", " ", number).strip()
        own = {theirs.casefold() for theirs in self.draft.options.mapping.values.get("kind", {})}
        if letters.casefold() in own or (letters and train_kind(letters)):
            self.assumed_kinds.append(number)
            return letters
        message = (
            f"this is a grid of stations and trains, and nothing says what kind train {number[:40]!r} is. "
            "Beside the trains' numbers, add `kind`, with freight or passenger for each."
        )
        raise InputError(file_fault("missing_column", message, self.sheet.label))


# A row of times, the train's column in it, and one time; none where it runs through.
_Entry = tuple[_Stop, int, str]


def _split(cell: str) -> Sequence[str]:
    """One cell may hold both the arrival and the departure."""
    both = _TWO_TIMES.fullmatch(cell)
    return both.groups() if both else (cell,)


def _entries(block: _Block, places: Sequence[int]) -> Iterator[_Entry]:
    """From the train's first time to its last."""
    through: list[_Entry] | None = None
    for stop in block.stops:
        for place in places:
            cell = stop.times.get(place)
            if cell in _THROUGH:
                through = None if through is None else [*through, (stop, place, "")]
            elif cell and cell not in _ELSEWHERE and not marks.means_nothing(cell):
                yield from through or ()
                yield from ((stop, place, time) for time in _split(cell))
                through = []


def _time(text: str, times: TimeReader) -> int | None:
    """A cell that cannot be read is refused later, with its place."""
    with suppress(ValueError):
        return times.read(text)[0] if text else None
    return None


def _is_forward(earlier: int, later: int) -> bool:
    return (later - earlier) % DAY_S < DAY_S // 2 if isinstance(later, Clock) else later > earlier


def _runs_upward(entries: Sequence[_Entry], times: TimeReader) -> bool:
    timed = [(stop.station, time) for stop, _, text in entries if (time := _time(text, times)) is not None]
    steps = [_is_forward(a, b) for (here, a), (there, b) in pairwise(timed) if here != there and a != b]
    return 2 * sum(steps) < len(steps)


def _reversed(entries: Sequence[_Entry], times: TimeReader) -> list[_Entry]:
    """The arrival at a station may stand above or below the departure."""
    found: list[_Entry] = []
    for _, group in groupby(reversed(entries), lambda entry: spelling(entry[0].station)):
        pair = list(group)
        first, last = (_time(pair[end][2], times) for end in (0, -1))
        found += pair if first is None or last is None or _is_forward(first, last) else pair[::-1]
    return found
