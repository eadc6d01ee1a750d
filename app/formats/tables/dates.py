"""Dates as people and spreadsheets write them. Days are counted from 1970."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property

from app.formats.draft import EPOCH
from app.formats.options import ImportOptions
from app.formats.tables.running_days import weekday_of
from app.formats.tables.table import AskError
from app.railway.clock import FIRST_YEAR, LAST_YEAR

_MONTHS = (
    "january januari januar tammikuuta janvier jänner",
    "february februari februar helmikuuta février",
    "march mars märz maerz mrz marts maaliskuuta",
    "april huhtikuuta avril",
    "may maj mai toukokuuta",
    "june juni kesäkuuta juin",
    "july juli heinäkuuta juillet",
    "august augusti elokuuta août",
    "september syyskuuta septembre",
    "october oktober lokakuuta octobre",
    "november marraskuuta novembre",
    "december desember dezember joulukuuta décembre",
)
# Any start of three letters or more will do. The earlier month wins: "mar" is March, and not marraskuu.
_MONTH_OF = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTHS, 1)))
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"([^\W\d]{2,12})\.?,? +(?:den |der )?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?=(?:\d{4}|\d{6})?(?!\d))")
_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_DAY_MONTH = re.compile(r"(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([^\W\d]{3,12})\.?,?[-/ ]?(\d{4}|\d\d)(?![\d:])")
_MONTH_DAY = re.compile(r"([^\W\d]{3,12})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")
_TIME_OF_DAY = re.compile(r"\d\d?[:.]\d\d[\d:.+ apmz-]*")
_SERIAL = re.compile(r"\d{5}([.,]\d{1,20})?")
# A two-digit year is taken to be one that lies this near to `date` or, without that, to today.
_NEAR_YEARS, _NEAR_TODAY_YEARS = 1, 15
_YEAR_DAYS = 366


def tidied(cell: str) -> str:
    return " ".join(cell[:80].lower().split()).lstrip("'")


def split_weekday(text: str) -> tuple[int | None, str]:
    """The day of the week that the text begins with, and what follows it."""
    if (
        text[:1].isalpha()
        and (match := _WEEKDAY.match(text))
        and (weekday := weekday_of(match[1])) is not None
    ):
        return weekday, text[match.end() :]
    return None, text


@dataclass
class DateReader:
    """Reads one table's dates. Where a cell alone is ambiguous, the rest of the table may settle it."""

    texts: Callable[[], Iterator[str]]
    options: ImportOptions
    day_zero: int

    def day(self, cell: str) -> int:
        text = split_weekday(tidied(cell))[1]
        if _SERIAL.fullmatch(text) and (days := self.serial(text)) is not None:
            return int(days)
        day, rest = self.split(text)
        if day is None or (rest and not _TIME_OF_DAY.fullmatch(rest)):
            raise ValueError(f"{cell[:40]!r} is not a date; write it like 2027-03-01")
        return day

    def serial(self, text: str) -> float | None:
        """The days since 1970 of a spreadsheet's number, if it can be a date."""
        days = float(text.replace(",", ".")) + self.day_zero
        return days if 366 <= days < 84_000 else None

    def split(self, text: str) -> tuple[int | None, str]:
        """The date that the text begins with, and what follows it."""
        if match := _YEAR_FIRST.match(text):
            year, month, day = (int(part) for part in match.groups() if part)
        elif match := _NUMBERS.match(text):
            year, month, day = _in_order(match, self._order(match))
        elif (match := _DAY_MONTH.match(text)) and match[2] in _MONTH_OF:
            day, month, year = int(match[1]), _MONTH_OF[match[2]], _year(match[3])
        elif (match := _MONTH_DAY.match(text)) and match[1] in _MONTH_OF:
            day, month, year = int(match[2]), _MONTH_OF[match[1]], int(match[3])
        else:
            return None, text
        if not FIRST_YEAR <= year < LAST_YEAR:
            raise ValueError(f"{match[0]!r} is not in the years {FIRST_YEAR} to {LAST_YEAR - 1}")
        if (found := _date(year, month, day)) is None:
            raise ValueError(f"there is no such date as {match[0]!r}")
        return found.toordinal() - EPOCH, text[match.end() :].lstrip("t,_ ")

    def _order(self, match: re.Match[str]) -> str:
        orders = _orders(match)
        if self.options.date_order in orders:
            return self.options.date_order or ""
        orders = [order for order in orders if order in self._orders_in_table] or orders
        readings = {found: order for order in orders if (found := _date(*_in_order(match, order)))}
        if len(readings) > 1 and "ymd" in orders:
            readings = self._near(readings, match) or readings
        if len(readings) > 1:
            dates = " or ".join(f"{found.day} {found:%b %Y}" for found in readings)
            message = f"{match[0]!r} could be {dates}. Give `date_order`: {' or '.join(readings.values())}."
            raise AskError("ambiguous_date", "date_order", message)
        return next(iter(readings.values()), orders[0])

    def _near(self, readings: dict[date, str], match: re.Match[str]) -> dict[date, str]:
        if (given := self.options.date) is not None:
            return {
                day: order for day, order in readings.items() if abs(day.year - given.year) <= _NEAR_YEARS
            }
        # Only with hyphens is the year usually first. Otherwise it is in question if the last is far off.
        this_year = datetime.now(UTC).year
        if match[2] != "-" and abs(_year(match[4]) - this_year) <= _NEAR_TODAY_YEARS:
            return {day: order for day, order in readings.items() if order != "ymd"}
        return readings

    @cached_property
    def _orders_in_table(self) -> list[str]:
        """The orders in which every date of the table exists and, if any, they all lie within a year."""
        found = (_NUMBERS.match(split_weekday(tidied(text))[1]) for text in self.texts())
        matches = {match[0]: match for match in found if match}.values()
        spans = {}
        for order in ("dmy", "mdy", "ymd"):
            dates = [_date(*_in_order(match, order)) for match in matches if order in _orders(match)]
            if dates and all(dates):
                spans[order] = max(filter(None, dates)) - min(filter(None, dates))
        if not spans and matches:
            # The table contradicts itself. Its first sure date shows which cells are the odd ones.
            sure = ([o for o in _orders(match) if _date(*_in_order(match, o))] for match in matches)
            return next((orders for orders in sure if len(orders) == 1), [])
        return [order for order, span in spans.items() if span.days < _YEAR_DAYS - 1] or list(spans)


def _orders(match: re.Match[str]) -> list[str]:
    """Nobody writes the month first with dots."""
    year_first = len(match[4]) == len(match[1]) == len(match[3]) == 2
    return ["dmy", *["mdy"] * (match[2] != "."), *["ymd"] * year_first]


def _in_order(match: re.Match[str], order: str) -> tuple[int, int, int]:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    return _year(parts["y"]), int(parts["m"]), int(parts["d"])


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) <= 2)


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
