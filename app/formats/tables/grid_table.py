"""A grid, laid out again as a table with one row for each time, which is then read as any other."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from app.formats.common.values import spelling, train_kind
from app.formats.draft import DAY_S, Clock, ImportDraft, file_fault
from app.formats.tables import marks
from app.formats.tables.dates import DateReader
from app.formats.tables.grid import ELSEWHERE, OF_TRAIN, THROUGH, TWO_TIMES, GridBlock, GridRow, SheetGrid
from app.formats.tables.header import Header
from app.formats.tables.sheet import Row
from app.formats.tables.table import Table
from app.formats.tables.times import TimeReader
from app.railway.errors import InputError

_COLUMNS = (*OF_TRAIN, "run", "location", "time", "track")


@dataclass
class GridTable:
    grid: SheetGrid
    draft: ImportDraft
    assumed_kinds: list[str] = field(default_factory=list)
    upward: list[str] = field(default_factory=list)

    def table(self) -> Table:
        label = self.grid.sheet.label
        cells = [
            t
            for block in self.grid.blocks
            for stop in block.stops
            for c in stop.times.values()
            for t in _split(c)
        ]
        times = TimeReader(
            cells.__iter__, DateReader(cells.__iter__, self.draft.options, self.grid.sheet.day_zero), set()
        )
        known: dict[str, dict[str, str]] = {}
        rows = [
            row
            for index, block in enumerate(self.grid.blocks)
            for row in self._block_rows(index, block, times, known)
        ]
        for row, text in self.grid.unread[:20]:
            where = f"column {row + 1}" if self.grid.turned else f"row {row}"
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
        return Table(replace(self.grid.sheet, rows=rows.__iter__), header, self.draft)

    def _block_rows(
        self, index: int, block: GridBlock, times: TimeReader, known: dict[str, dict[str, str]]
    ) -> Iterator[Row]:
        for places in self._trains(block):
            heads = {column: cells[places[0]] for column, cells in block.heads.items() if places[0] in cells}
            entries = list(_entries(block, places))
            if not entries:
                continue
            number = heads["train"]
            # A train that goes on in the next grid need not say again what it is.
            heads = known[number] = {c: v for c, v in known.get(number, {}).items() if c == "kind"} | heads
            if "kind" not in heads and train_kind(self.grid.sheet.name) is None:
                heads["kind"] = self._kind_in(number, entries[0][0].row)
            if _runs_upward(entries, times):
                self.upward.append(number)
                entries = _reversed(entries, times)
            for stop, place, time in entries:
                cells = heads | {"run": f"{index} {places[0]}", "location": stop.station, "time": time}
                cells["track"] = stop.tracks.get(place) or stop.tracks.get(places[0], "")
                heads = {c: heads[c] for c in ("train", "cancelled", "status") if c in heads}
                yield (
                    place if self.grid.turned else stop.row,
                    {_COLUMNS.index(c): v for c, v in cells.items() if v},
                )

    def _trains(self, block: GridBlock) -> Iterator[list[int]]:
        """The columns of each train."""
        numbers = block.heads.get("train", {})
        filled = Counter(
            place for stop in block.stops for place, cell in stop.times.items() if self.grid.is_time(cell)
        )
        places = sorted(numbers.keys() | filled.keys())
        while places:
            place = places.pop(0)
            if place not in numbers:
                row = next(stop.row for stop in block.stops if place in stop.times)
                message = "this is a grid of stations and trains, and a train here has times but no number."
                raise InputError(
                    file_fault(
                        "missing_value", message, self.grid.sheet.label, place if self.grid.turned else row
                    )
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
        raise InputError(file_fault("missing_column", message, self.grid.sheet.label))


# A row of times, the train's column in it, and one time; none where it runs through.
_Entry = tuple[GridRow, int, str]


def _split(cell: str) -> Sequence[str]:
    """One cell may hold both the arrival and the departure."""
    both = TWO_TIMES.fullmatch(cell)
    return both.groups() if both else (cell,)


def _entries(block: GridBlock, places: Sequence[int]) -> Iterator[_Entry]:
    """From the train's first time to its last."""
    through: list[_Entry] | None = None
    for stop in block.stops:
        for place in places:
            cell = stop.times.get(place)
            if cell in THROUGH:
                through = None if through is None else [*through, (stop, place, "")]
            elif cell and cell not in ELSEWHERE and not marks.means_nothing(cell):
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
