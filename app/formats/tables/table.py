"""A table's rows, read cell by cell, with every fault placed by its row and column."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar, get_args

from app.formats.common.values import folded
from app.formats.draft import ImportDraft, file_fault
from app.formats.options import Column
from app.formats.tables.header import Header, Sheet
from app.railway.errors import MAX_FAULTS, Fault, did_you_mean

T = TypeVar("T")

# What people and data tools write for "nothing", which only a name may really be.
_BLANKS = {"-", "--", "\u2013", "\u2014", "|", "..", "...", "n/a", "na", "nan", "nat", "null", "none", "\\n"}
_NAMES = ("train", "location", "location_name", "line")
_TOTALS = ("", "total", "totals", "sum", "summe", "grandtotal")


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

    def __post_init__(self) -> None:
        values = self.draft.options.mapping.values
        self._values = {str(c): {t.casefold(): ours for t, ours in v.items()} for c, v in values.items()}
        self.titles = {
            column: self.header.titles[place][:100] for column, place in self.header.places.items()
        }

    def rows(self) -> Iterator[int]:
        """Step through the rows of data, giving each one's number."""
        self._check_titles()
        for row, cells in self.sheet.rows():
            if row <= self.header.row or cells == self.header.titles:
                continue
            if not self._is_note(cells):
                self._row, self._cells, self.sound = row, cells, True
                yield row
            elif len(self.draft.warnings) < MAX_FAULTS:
                text = next(iter(cells.values()))[:60]
                self.draft.warn(
                    "row_ignored", f"{self.sheet.label}, row {row}: {text!r} was taken for a note."
                )

    def _check_titles(self) -> None:
        header, unused = self.header, []
        taken = {folded(title) for title in self.titles.values()}
        ignored = {folded(t) for t, ours in self.draft.options.mapping.columns.items() if ours == "ignore"}
        for place, title in header.titles.items():
            if place in header.places.values() or folded(title) in ignored:
                continue
            if folded(title) in taken:
                message = "two columns have this name. Rename or remove one."
                self.draft.fault(file_fault("duplicate_column", message, self.sheet.label, header.row, title))
            unused.append(title[:40])
        if unused:
            hints = "".join(did_you_mean(t, set(get_args(Column)) - set(header.places)) for t in unused[:20])
            message = f"{self.sheet.label}: the columns {unused[:20]} were not read.{hints}"
            self.draft.warn("columns_ignored", message)

    def _is_note(self, cells: Mapping[int, str]) -> bool:
        """A comment, a subtitle or a total."""
        places = self.header.places
        location = cells.get(places["location"])
        if "train" not in places:
            return len(cells) == 1 if location is None else folded(location[:200]) in _TOTALS
        if location is not None or len(cells) == 1:
            return len(cells) == 1
        timed = any(places.get(column) in cells for column in ("arrival", "departure", "time"))
        return not timed and (len(cells) == 2 or folded(next(iter(cells.values()))[:200]) in _TOTALS)

    def get(self, column: str, read: Callable[[str], T], *, needed: bool = False) -> T | None:
        """A cell of the current row. One that cannot be read is noted as a fault."""
        text = self._cells.get(self.header.places.get(column, -1))
        if text and column in self._values:
            text = self._values[column].get(text.casefold(), text)
        if not text or (len(text) < 5 and text.lower() in _BLANKS and column not in _NAMES):
            if needed:
                self.refuse("missing_value", column, "it is empty. Fill it in on every row.")
            return None
        try:
            return read(text)
        except AskError as error:
            self.sound = False
            self.draft.ask_once(self._fault(error.code, column, str(error), error.option), self.sheet.label)
        except UnknownValueError as error:
            self.sound = False
            example = json.dumps({"values": {column: {text[:40]: "..."}}}, ensure_ascii=False)
            message = f"{error}. Say what it means in `mapping`: {example}."
            self.draft.ask_once(self._fault("unknown_value", column, message, "mapping"), f"{column} {text}")
        except ValueError as error:
            code = "bad_time" if column in ("arrival", "departure", "time", "date") else "bad_value"
            self.refuse(code, column, f"{error}.")
        return None

    def refuse(self, code: str, column: str, message: str) -> None:
        self.sound = False
        self.draft.fault(self._fault(code, column, message))

    def _fault(self, code: str, column: str, message: str, option: str | None = None) -> Fault:
        train = self._cells.get(self.header.places.get("train", -1), "")[:200] or None
        if train and option is None:
            message = f"train {train!r}: {message}"
        title = self.titles.get(column, column)
        return file_fault(code, message, self.sheet.label, self._row, title, train=train, field=option)

    def column_texts(self, *columns: str) -> Iterator[str]:
        places = [self.header.places[column] for column in columns if column in self.header.places]
        for row, cells in self.sheet.rows():
            if row > self.header.row:
                yield from (cells[place] for place in places if place in cells)
