"""What stands in a cell in place of a value: a mark for nothing, a ditto mark, or a spreadsheet's error."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain, pairwise

from app.formats.tables.sheet import Row, UnsavedFormula

# What a spreadsheet takes for a formula: at the start of a cell, or of one that a split on semicolons, tabs
# or line ends would make. An apostrophe there keeps it text.
_BEFORE_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['" ]*[=+\-@]|'*[\t\r])""")
_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=['" ]*[=+\-@]|'*[\t\r])""")

_NOTHING = re.compile(r"[-\u2010-\u2015\u2212_.:|\u2026\xb7 ]+|n/a|na|nan|nat|null|none|\\n|<na>|\(blank\)")
_ERROR = re.compile(r"#(N/A|NV|I/T|#+|[A-ZÄÖÅÜÆØ][A-ZÄÖÅÜÆØ/0_.]{2,15}[!?])|(Err|Fehler|Fel|Virhe):\d{3}")
_DITTO_SIGNS = ('"', "''", "\u201d", "\u201e", "\u3003", "\xbb", "//")
DITTOS = frozenset(
    (
        *(
            f"{dash}{sign}{dash[::-1]}"
            for sign in _DITTO_SIGNS
            for dash in ("", "-", "- ", "\u2013", "\u2014")
        ),
        *("ditto", "Ditto", "dito", "Dito", "dto.", "do.", "d:o", "idem"),
    )
)
# Elsewhere these may be names or days.
_SAME_TRAIN = {"do", "same", "Same", "as above", "samma", "sama"}
_TIMES = ("arrival", "departure", "pass", "time")
# No mark is longer.
LONGEST_MARK = 18


def as_text(cell: str) -> str:
    """So that no spreadsheet finds a formula in it."""
    return _BEFORE_FORMULA.sub("'", cell)


def without_guards(cell: str) -> str:
    return _GUARD.sub("", cell)


@lru_cache(maxsize=4096)
def means_nothing(cell: str) -> bool:
    return bool(_NOTHING.fullmatch(cell.lower()))


def check_value(cell: str) -> None:
    """Refuse a cell whose value is not there to read."""
    if isinstance(cell, UnsavedFormula):
        raise ValueError(f"{cell} has no saved value. Open the workbook, and save it again")
    if _ERROR.fullmatch(cell):
        raise ValueError(f"the spreadsheet shows the error {cell} here. Mend the cell")
    if cell in DITTOS:
        raise ValueError(f"the mark {cell!r} does not say which value it repeats. Write the value")


def with_dittos_filled(rows: Iterator[Row], places: Mapping[str, int]) -> Iterator[Row]:
    """A ditto mark repeats the last value in its column. Among times it could also mean the one beside it."""
    above: dict[int, str] = {}
    times = {places.get(column) for column in _TIMES}
    for row, cells in rows:
        if not DITTOS.isdisjoint(cells.values()):
            cells = {
                place: above.get(place, cell) if cell in DITTOS and place not in times else cell
                for place, cell in cells.items()
            }
        # A row of one cell is a note.
        if len(cells) > 1:
            above.update(cells)
        yield row, cells


class TrainFiller:
    """Gives each row its train, where the number stands only on the train's first row or above it."""

    def __init__(self, places: Mapping[str, int]) -> None:
        self.train, self.location = places["train"], places.get("location", places.get("from", -1))
        self.arrival, self.departure = places.get("arrival", -1), places.get("departure", -1)
        self.times = [places[column] for column in _TIMES if column in places]
        self.above: Mapping[int, str] = {}
        self.numbers: set[str] = set()
        # Once the rows of several trains are mixed, the row above says nothing.
        self.mixed = False

    def rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        heading: Mapping[int, str] = {}
        for (row, cells), (_, below) in pairwise(chain(rows, [(0, {})])):
            if heading:
                cells, heading = {**heading, **cells, self.train: heading[self.train]}, {}
            if self.location not in cells:
                if self._is_heading(cells, below):
                    heading = cells
                    continue
                if self._arrives_only(self.above) and self._departs_only(cells) and self._same_train(cells):
                    cells = {**cells, self.location: self.above[self.location]}
                else:
                    yield row, cells
                    continue
            if (number := cells.get(self.train)) in _SAME_TRAIN:
                cells, number = {place: cell for place, cell in cells.items() if place != self.train}, None
            if number is None or number != self.above.get(self.train):
                if self._has(cells, self.train):
                    self.mixed |= number in self.numbers and self._has(cells, self.arrival)
                    self.numbers.add(number or "")
                elif self._goes_on(cells, below):
                    cells = {**cells, self.train: self.above[self.train]}
                else:
                    yield row, cells
                    continue
            self.above = cells
            yield row, cells

    def _is_heading(self, cells: Mapping[int, str], below: Mapping[int, str]) -> bool:
        if not self._has(cells, self.train) or self._is_timed(cells) or not self._lacks_number(below):
            return False
        # A page's footer may interrupt a train.
        return not self.above or self._departs_only(below) or self._arrives_only(self.above) or len(cells) > 1

    def _goes_on(self, cells: Mapping[int, str], below: Mapping[int, str]) -> bool:
        if not self.above or self.mixed:
            return False
        if len(cells) == 1:
            # A passing point with no time, if the train goes on after it; or else a note.
            return self._lacks_number(below) and not self._arrives_only(self.above)
        elsewhere = cells[self.location] != self.above[self.location]
        return not (elsewhere and self._arrives_only(self.above) and self._departs_only(cells))

    def _has(self, cells: Mapping[int, str], place: int) -> bool:
        return place in cells and (cells[place][0].isdigit() or not means_nothing(cells[place]))

    def _is_timed(self, cells: Mapping[int, str]) -> bool:
        return any(self._has(cells, place) for place in self.times)

    def _lacks_number(self, cells: Mapping[int, str]) -> bool:
        return self.location in cells and not self._has(cells, self.train)

    def _same_train(self, cells: Mapping[int, str]) -> bool:
        return cells.get(self.train) in (None, self.above[self.train])

    def _arrives_only(self, cells: Mapping[int, str]) -> bool:
        return self._has(cells, self.arrival) and not self._has(cells, self.departure)

    def _departs_only(self, cells: Mapping[int, str]) -> bool:
        return self._has(cells, self.departure) and not self._has(cells, self.arrival)
