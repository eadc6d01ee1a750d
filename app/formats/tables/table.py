"""A table's rows, read cell by cell, with every fault placed by its row and column."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeVar, get_args

from app.formats.common.values import folded
from app.formats.draft import ImportDraft, file_fault
from app.formats.options import Column
from app.formats.tables import marks
from app.formats.tables.header import Header
from app.formats.tables.sheet import Row, Sheet, UnsavedFormula
from app.railway.errors import MAX_FAULTS, Fault

T = TypeVar("T")

# A name may really be "NA" or "None".
_NAMES = ("train", "location", "from", "to", "location_name", "line")
_NO_NAMES = {"n/a", "N/A", "nan", "NaN", "NULL", "null", "<NA>", "\\N", "(blank)"}
_WRITTEN_NAMES = (*_NAMES, "track", "segment_track")
_TOTALS = ("", "total", "totals", "totalt", "sum", "summa", "summe", "gesamt", "yhteensä", "grandtotal")
_TIMES = ("arrival", "departure", "pass", "time")
_CACHED = 20_000


class UnknownValueError(ValueError):
    """A word that `mapping` could translate."""


class AskError(ValueError):
    """A cell that cannot be read until the user gives an option."""

    def __init__(self, code: str, option: str, message: str) -> None:
        super().__init__(message)
        self.code, self.option = code, option


@dataclass
class Table:
    sheet: Sheet
    header: Header
    draft: ImportDraft
    # Whether every cell read of the current row was good.
    sound: bool = True
    _row: int = 0
    _cells: Mapping[int, str] = field(default_factory=dict)
    # Cells that have been found to be no mark, in whatever column.
    _plain: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        values = self.draft.options.mapping.values
        self._values = {str(c): {t.casefold(): ours for t, ours in v.items()} for c, v in values.items()}
        self._places, self._is_ours = dict(self.header.places), self.header.is_ours
        self.titles = {column: self.header.titles[place][:100] for column, place in self._places.items()}

    def rename(self, column: str, to: str | None) -> None:
        """Read a column as another, or not at all, once its cells have shown what it holds."""
        if column in self._places:
            place, title = self._places.pop(column), self.titles.pop(column)
            if to is not None:
                self._places[to], self.titles[to] = place, title

    def rows(self) -> Iterator[int]:
        """Step through the rows of data, giving each one's number."""
        self._check_titles()
        rows, last_title = self.data_rows(), max(self.header.titles)
        if not self._is_ours:
            rows = marks.with_dittos_filled(rows, self._places)
            if "train" in self._places:
                rows = marks.TrainFiller(self._places).rows(rows)
        # In a table of trains, a row with a location and more is never a note.
        location = self._places.get("location") if "train" in self._places else None
        for row, cells in rows:
            if (len(cells) < 3 or location not in cells) and self._is_note(cells):
                self._warn("row_ignored", row, f"{next(iter(cells.values()))[:60]!r} was taken for a note.")
                continue
            if (last := max(cells)) > last_title:
                self._warn(
                    "cell_ignored", row, f"{cells[last][:60]!r} stands under no title, and was not read."
                )
            self._row, self._cells, self.sound = row, cells, True
            yield row

    def data_rows(self) -> Iterator[Row]:
        first, titles = self.header.row + 1, self.header.titles
        return (row for row in self.sheet.rows() if row[0] >= first and row[1] != titles)

    def _warn(self, code: str, row: int, message: str) -> None:
        if len(self.draft.warnings) < MAX_FAULTS:
            self.draft.warn(code, f"{self.sheet.label}, row {row}: {message}")

    def _check_titles(self) -> None:
        header, unused = self.header, []
        taken = {folded(title) for title in self.titles.values()}
        ignored = {folded(t) for t, ours in self.draft.options.mapping.columns.items() if ours == "ignore"}
        for place, title in header.titles.items():
            if place in self._places.values() or folded(title) in ignored:
                continue
            if folded(title) in taken:
                message = "two columns have this name. Rename or remove one."
                self.draft.fault(file_fault("duplicate_column", message, self.sheet.label, header.row, title))
            unused.append(title[:40])
        if unused:
            free = sorted(set(get_args(Column)) - set(header.places))
            near = (name for title in unused[:20] for name in get_close_matches(title.lower(), free, 1, 0.75))
            hints = "".join(f" Did you mean {name!r}?" for name in near)
            self.draft.warn(
                "columns_ignored", f"{self.sheet.label}: the columns {unused[:20]} were not read.{hints}"
            )

    def _is_note(self, cells: Mapping[int, str]) -> bool:
        """A comment, a subtitle or a total."""
        places = self._places
        location = cells.get(places["location" if "location" in places else "from"])
        if "train" not in places:
            return len(cells) == 1 if location is None else folded(location[:200]) in _TOTALS
        if location is not None or len(cells) == 1:
            return len(cells) == 1
        timed = any(places.get(column) in cells for column in _TIMES)
        return not timed and (len(cells) == 2 or folded(next(iter(cells.values()))[:200]) in _TOTALS)

    def get(self, column: str, read: Callable[[str], T], *, needed: bool = False) -> T | None:
        """A cell of the current row. One that cannot be read is noted as a fault."""
        text = self._cells.get(self._places.get(column, -1))
        if text is None and not needed:
            return None
        if self._values and text and column in self._values:
            text = self._values[column].get(text.casefold(), text)
        try:
            if text and (
                text in self._plain or len(text) > marks.LONGEST_MARK or self._is_value(text, column)
            ):
                return read(text)
            if needed:
                what = f"{text!r} is no name" if text and column in _NAMES else "it is empty"
                self.refuse("missing_value", column, f"{what}. Fill it in.")
        except AskError as error:
            self.sound = False
            self.draft.ask_once(self.fault(error.code, column, str(error), error.option), self.sheet.label)
        except UnknownValueError as error:
            self.sound = False
            example = json.dumps({"values": {column: {(text or "")[:40]: "..."}}}, ensure_ascii=False)
            message = f"{error}. Say what it means in `mapping`: {example}."
            self.draft.ask_once(self.fault("unknown_value", column, message, "mapping"), f"{column} {text}")
        except ValueError as error:
            self.refuse(
                "bad_time" if column in _TIMES or "date" in column else "bad_value", column, f"{error}."
            )
        return None

    def cells(self, places: Sequence[int]) -> tuple[str | None, ...]:
        """Of the current row, as they stand in the file."""
        return tuple(map(self._cells.get, places))

    def text(self, column: str) -> str:
        """A cell of the current row as `mapping` has it, also where `get` would take it for empty."""
        text = self._cells.get(self._places.get(column, -1), "")
        return self._values.get(column, {}).get(text.casefold(), text)

    def _is_value(self, text: str, column: str) -> bool:
        if self._is_ours and column in _WRITTEN_NAMES and not isinstance(text, UnsavedFormula):
            return True
        if not text[0].isdigit():
            marks.check_value(text)
            is_name, is_other = (
                text not in _NO_NAMES and any(map(str.isalnum, text)),
                not marks.means_nothing(text),
            )
            if is_name != is_other or not is_name:
                return is_name if column in _NAMES else is_other
        if len(self._plain) < _CACHED:
            self._plain.add(text)
        return True

    def refuse(self, code: str, column: str, message: str) -> None:
        self.sound = False
        self.draft.fault(self.fault(code, column, message))

    def fault(self, code: str, column: str, message: str, option: str | None = None) -> Fault:
        train = self._cells.get(self._places.get("train", -1), "")[:200] or None
        if train and option is None:
            message = f"train {train!r}: {message}"
        title = self.titles.get(column, column)
        return file_fault(code, message, self.sheet.label, self._row, title, train=train, field=option)

    def column_texts(self, *columns: str) -> Iterator[str]:
        """The cells of these columns that hold something, as `mapping` has them."""
        places = [(self._places[c], self._values.get(c)) for c in columns if c in self._places]
        for _, cells in self.data_rows() if places else ():
            for place, own in places:
                if text := cells.get(place):
                    yield own.get(text.casefold(), text) if own else text

    def first_rows(self, *columns: str) -> Iterator[tuple[str | None, ...]]:
        """A sample of these columns, side by side."""
        for _, (_, cells) in zip(range(200), self.data_rows(), strict=False):
            if len(cells) > 2:
                yield tuple(cells.get(self._places.get(column, -1)) for column in columns)
