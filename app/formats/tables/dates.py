"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from app.formats.common.values import Number
from app.formats.draft import DAY_S, EPOCH, Clock, Wall
from app.formats.tables.table import AskError
from app.railway.clock import FIRST_YEAR, LAST_YEAR

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_DAY_MONTH = re.compile(r"(\d\d?)(?:st|nd|rd|th|\.)?[- ]?([a-z]{3})[a-z]*\.?,?[- ]?(\d{4}|\d\d)(?![\d:])")
_MONTH_DAY = re.compile(r"([a-z]{3})[a-z]*\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")
_TIME = re.compile(
    r"(?:(?P<h>\d{1,3})(?P<mark>[:.h])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d))?|(?P<H>\d\d?)(?P<M>\d\d)(?P<S>\d\d)?)"
    r"(?P<part>[.,]\d{1,9})? ?(?P<half>½|h|1/2)? ?(?P<noon>[ap]\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?"
)
_DECIMAL = re.compile(r"\d{1,6}([.,]\d{1,20})?(e-\d\d?)?")
_FRACTION = re.compile(r"[0-2][.,]\d{3,}")


@dataclass
class DateReader:
    """Reads one table's cells. Where a cell alone is ambiguous, the rest of the table may settle it."""

    texts: Callable[[], Iterator[str]]
    date_order: str | None
    day_zero: int
    offsets: set[int]
    _known: dict[str, int] = field(default_factory=dict)

    def time(self, cell: str) -> int:
        """A `Clock`, a `Wall`, or seconds since 1970 if it has an offset."""
        if isinstance(cell, Number):
            return self._serial(cell)
        if cell not in self._known:
            if len(self._known) > 20_000:
                self._known.clear()
            self._known[cell] = self._time(cell)
        return self._known[cell]

    def day(self, cell: str) -> int:
        """Counted from 1970."""
        text = _tidied(cell)
        if _DECIMAL.fullmatch(text) and isinstance(serial := self._serial(text), Wall):
            return serial // DAY_S
        day, rest = self._date(text)
        if day is None or (rest and not _TIME.fullmatch(rest)):
            raise ValueError(f"{cell[:40]!r} is not a date; write it like 2027-03-01")
        return day

    def _time(self, cell: str) -> int:
        text = _tidied(cell)
        if _DECIMAL.fullmatch(text) and self._is_serial(text):
            return self._serial(text)
        day, rest = (None, text) if _TIME.fullmatch(text) and text.count("-") < 2 else self._date(text)
        if not (match := _TIME.fullmatch(rest)) or (clock := _clock(match)) is None:
            raise ValueError(f"{cell[:40]!r} is not a time; write it like 06:08 or 2027-03-01 06:08")
        if day is None:
            if match["zone"]:
                raise ValueError(f"{cell[:40]!r} has an offset but no date; write the date before it")
            return Clock(clock)
        if not match["zone"]:
            return Wall(day * DAY_S + clock)
        self.offsets.add(offset := offset_s(match["zone"]))
        return day * DAY_S + clock - offset

    def _is_serial(self, text: str) -> bool:
        """Whether a number counts days, as a spreadsheet's times do. 6.08 is a clock time."""
        value = float(text.replace(",", "."))
        if text.isdigit():
            return (len(text) == 5 and value > 25_000) or (len(text) == 1 and self._has_fractions)
        return value > 25_000 or (value < 3 and self._has_fractions)

    @cached_property
    def _has_fractions(self) -> bool:
        return any(_FRACTION.fullmatch(text) for text in self.texts())

    def _serial(self, text: str) -> int:
        days = float(text.replace(",", "."))
        if 0 <= days < 3:
            return Clock(round(days * DAY_S))
        if 366 <= days + self.day_zero < 84_000:
            return Wall(round((days + self.day_zero) * DAY_S))
        if text.isdigit() and len(text) <= 4 and int(text) % 100 < 60:
            return Clock(int(text) // 100 * 3600 + int(text) % 100 * 60)
        raise ValueError(f"the number {text[:40]} is not a time; format the cell as one, or write 06:08")

    def _date(self, text: str) -> tuple[int | None, str]:
        """The date that the text begins with, and what follows it."""
        if match := _YEAR_FIRST.match(text):
            year, month, day = (int(part) for part in match.groups() if part)
        elif match := _YEAR_LAST.match(text):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if match[2] != "." and self._month_first(match):
                day, month = month, day
        elif (match := _DAY_MONTH.match(text)) and match[2] in _MONTHS:
            day, month, year = int(match[1]), _MONTHS.index(match[2]) + 1, int(match[3])
        elif (match := _MONTH_DAY.match(text)) and match[1] in _MONTHS:
            day, month, year = int(match[2]), _MONTHS.index(match[1]) + 1, int(match[3])
        else:
            return None, text
        year += 2000 if year < 100 else 0
        if not FIRST_YEAR <= year < LAST_YEAR:
            raise ValueError(f"{match[0]!r} is not in the years {FIRST_YEAR} to {LAST_YEAR - 1}")
        try:
            return date(year, month, day).toordinal() - EPOCH, text[match.end() :].lstrip("t, ")
        except ValueError:
            raise ValueError(f"there is no such date as {match[0]!r}") from None

    def _month_first(self, match: re.Match[str]) -> bool:
        first, second = int(match[1]), int(match[3])
        order = self.date_order or self._order_in_table
        if order is None and first != second and max(first, second) <= 12:
            message = (
                f"{match[0]!r} could be {first} {_MONTHS[second - 1].title()} or {second} "
                f"{_MONTHS[first - 1].title()}. Give `date_order`: dmy or mdy."
            )
            raise AskError("ambiguous_date", "date_order", message)
        return order == "mdy" if order else second > 12

    @cached_property
    def _order_in_table(self) -> str | None:
        matches = (match for text in self.texts() if (match := _YEAR_LAST.match(_tidied(text))))
        for match in matches:
            if match[2] != "." and max(int(match[1]), int(match[3])) > 12:
                return "dmy" if int(match[1]) > 12 else "mdy"
        return None


def offset_s(zone: str) -> int:
    """Of `Z`, `+01`, `+0100` or `+01:00`."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    if int(digits[:2]) > 14 or int(digits[2:]) > 59:
        raise ValueError(f"there is no such offset from UTC as {zone}")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)


def _tidied(cell: str) -> str:
    return _WEEKDAY.sub("", " ".join(cell[:80].lower().split())).lstrip("'")


def _clock(match: re.Match[str]) -> int | None:
    hours, minutes = int(match["h"] or match["H"]), int(match["m"] or match["M"])
    seconds = match["s"] or match["S"]
    if minutes > 59 or int(seconds or 0) > 59 or (match["noon"] and not 1 <= hours <= 12):
        return None
    if match["noon"]:
        hours = hours % 12 + 12 * match["noon"].startswith("p")
    part = float(match["part"].replace(",", ".")) if match["part"] else 0
    if seconds is None and match["part"] and len(match["part"]) == 3:
        # In 06:08.30 the last two digits are seconds, where 06:08.5 is half a minute.
        seconds, part = match["part"][1:], 0
    rest = int(seconds) + part if seconds else part * 60 + 30 * bool(match["half"])
    return hours * 3600 + minutes * 60 + int(rest + 0.5) if rest < 60 else None
