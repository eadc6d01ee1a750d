"""Times as people and spreadsheets write them. What a bare number means is settled by the whole table."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from app.formats.common.values import Number, PaddedNumber, TimeNumber
from app.formats.draft import DAY_S, EPOCH, Clock, Wall
from app.formats.tables.dates import DateReader, split_weekday, tidied

_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_TIME = re.compile(
    r"(?:(?P<h>\d{1,3})(?P<mark>[:.h])(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d))?|(?P<H>\d\d?)(?P<M>\d\d)(?P<S>\d\d)?)"
    r"(?P<part>[.,]\d{1,9})? ?(?P<half>½|h|1/2)? ?(?P<noon>[ap]\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)}|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?"
)
_ISO = re.compile(r"2[01]\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.0+)?)?(Z|[+-]0\d:[0-5]\d)?")
_BARE = re.compile(r"\d{1,6}([.,]\d{1,20})?(e-\d\d?)?")
# No spreadsheet has had these as numbers, or it would have dropped the leading zero.
_PLAINLY_CLOCK = re.compile(r"0\d\.\d\d|0\d{3}(\d\d)?|\d{3,4}[.,]\d")
_UNIX = re.compile(r"1\d{9}(000)?")
# Programs that have no type for a time alone put one of these dates before it.
_NO_DATE = re.compile(r"(1899-12-3[01]|1900-01-0[01]|1970-01-01|3[01][./]12[./]1899|12/3[01]/1899)[t ]")
_O_CLOCK = re.compile(r"\bklo?\.? ?(?=\d)| uhr$")
_PASSING = re.compile(r"\((.+)\)|\[(.+)\]|(?:pass|p) (.+)|(.+) pass|(\d\d/\d\d(?:½|h)?)")
_PASSES = {"pass", "passes", "passing", "passage", "passerar", "passerer", "ohi", "durch", "via"}
_DAY_AFTER = re.compile(
    r"(?P<time>.*?\d[½h]?(?: ?[ap]m)?) ?[(\[]?(?:[dj] ?)?\+ ?(?P<days>\d) ?(?:d|days?)?[)\]]?"
)
_DAY_BEFORE = re.compile(r"(?:\(?\+|(?=\d days?))(?P<days>\d)(?: days?,?|d|\))? (?P<time>.+)")
_RAISED = str.maketrans("\u207a\xb9\xb2\xb3", "+123")
# A time alone stays below this many days, and a date between those.
_CLOCK_DAYS, _DATE_DAYS, _LAST_DAYS = 3, 25_000, 100_000
_CACHED = 20_000

# A `Clock`, a `Wall`, or seconds since 1970 if it has an offset; and whether it is marked as a passing time.
MarkedTime = tuple[int | None, bool]


@dataclass
class _Habits:
    """What the cells of a table's time columns show of how it writes a time."""

    formatted: bool = False
    dated: bool = False
    # 0.2556, as a share of a day
    fractions: bool = False
    # 6.08, with the hours from 3 on, and below
    dotted: bool = False
    small_dotted: bool = False
    # 6.1333
    decimal_hours: bool = False
    # 608
    hhmm: bool = False
    # 60800
    long_numbers: set[int] = field(default_factory=set)
    keeps_zeros: bool = False

    def note(self, cell: str) -> None:
        if not _BARE.fullmatch(cell):
            return
        value, (_, _, decimals) = _value(cell), cell.replace(",", ".").partition(".")
        if isinstance(cell, TimeNumber) and not _CLOCK_DAYS <= value < _DATE_DAYS:
            self.formatted = True
            self.dated |= value > _DATE_DAYS and not value.is_integer()
        elif value.is_integer() and len(decimals) != 2:
            self.hhmm |= (
                100 <= value < 10_000 or isinstance(cell, PaddedNumber) or len(cell) == 4 + len(decimals)
            )
            if value >= 10_000:
                self.long_numbers.add(int(value))
        elif value > _DATE_DAYS:
            self.dated = True
        elif len(decimals) > 2 or int(decimals.ljust(2, "0")) > 59:
            self.fractions |= value < _CLOCK_DAYS
            self.decimal_hours |= value >= _CLOCK_DAYS and len(decimals) > 2
        else:
            self.dotted |= value >= _CLOCK_DAYS
            self.small_dotted |= value < _CLOCK_DAYS
            self.keeps_zeros |= decimals[1:] == "0"


@dataclass
class TimeReader:
    texts: Callable[[], Iterator[str]]
    dates: DateReader
    offsets: set[int]
    # A bare number and the time that it was read as, once one could have meant something else.
    example: tuple[str, int] | None = None
    _known: dict[str, MarkedTime] = field(default_factory=dict)

    def read(self, cell: str) -> MarkedTime:
        if isinstance(cell, Number):
            if type(cell) is TimeNumber and _DATE_DAYS < (days := float(cell)) < _LAST_DAYS and days % 1:
                return Wall(round((days + self.dates.day_zero) * DAY_S)), False
            return self._number(cell), False
        if cell not in self._known:
            if len(self._known) > _CACHED:
                self._known.clear()
            self._known[cell] = self._marked(cell)
        return self._known[cell]

    def _marked(self, cell: str) -> MarkedTime:
        if _ISO.fullmatch(cell):
            with suppress(ValueError):
                return self._iso(datetime.fromisoformat(cell)), False
        text = tidied(cell)
        if (time := self._time(text)) is not None:
            return time, False
        if text in _PASSES:
            return None, True
        if passing := _PASSING.fullmatch(text):
            text = passing[passing.lastindex or 0].replace("/", ":" if passing[5] else "/").strip()
        text, days = _O_CLOCK.sub("", text.translate(_RAISED)), 0
        if later := _DAY_AFTER.fullmatch(text) or _DAY_BEFORE.fullmatch(text):
            text, days = later["time"], int(later["days"])
        time = self._time(text)
        if time is None or (later and not (isinstance(time, Clock) and time < DAY_S)):
            raise ValueError(f"{cell[:40]!r} is not a time; write it like 06:08 or 2027-03-01 06:08")
        return Clock(time + days * DAY_S) if days else time, bool(passing)

    def _iso(self, time: datetime) -> int:
        """The form that programs write, by a far quicker way."""
        wall = (time.toordinal() - EPOCH) * DAY_S + time.hour * 3600 + time.minute * 60 + time.second
        if (offset := time.utcoffset()) is None:
            return Wall(wall)
        self.offsets.add(offset_seconds := int(offset.total_seconds()))
        return wall - offset_seconds

    def _time(self, text: str) -> int | None:
        if _BARE.fullmatch(text) and not _PLAINLY_CLOCK.fullmatch(text):
            return self._number(text)
        weekday, text = split_weekday(text)
        if no_date := _NO_DATE.match(text):
            text = text[no_date.end() :]
        day, match = None, _TIME.fullmatch(text) if text.count("-") < 2 else None
        if match is None:
            if _UNIX.fullmatch(text):
                return int(text[:10])
            day, rest = self.dates.split(text)
            match = _TIME.fullmatch(rest)
        if match is None or (clock := _clock(match)) is None:
            return None
        if day is None and weekday is not None:
            day = self._first(weekday)
        if day is None:
            if match["zone"]:
                raise ValueError(f"{text[:40]!r} has an offset but no date; write the date before it")
            return Clock(clock)
        if not match["zone"]:
            return Wall(day * DAY_S + clock)
        self.offsets.add(offset := offset_s(match["zone"]))
        return day * DAY_S + clock - offset

    def _first(self, weekday: int) -> int | None:
        """The first such day from `date` on."""
        start = self.dates.options.date
        return None if start is None else start.toordinal() - EPOCH + (weekday - start.weekday()) % 7

    @cached_property
    def _habits(self) -> _Habits:
        habits = _Habits()
        for cell, _ in {(cell, type(cell)) for cell in self.texts() if len(cell) < 30 and ":" not in cell}:
            habits.note(cell)
        return habits

    def _number(self, text: str) -> int:
        value = _value(text)
        if isinstance(text, TimeNumber) and 0 <= value < _CLOCK_DAYS:
            return Clock(round(value * DAY_S))
        # In some languages a spreadsheet takes 06.08 for the sixth of August.
        if (
            isinstance(text, TimeNumber)
            and value > _DATE_DAYS
            and value.is_integer()
            and not self._habits.dated
        ):
            raise ValueError("the spreadsheet holds a date here, and no time; type it again, like 06:08")
        is_date = (
            isinstance(text, TimeNumber)
            or not value.is_integer()
            or (value > _DATE_DAYS and self._habits.dated)
        )
        if is_date and (days := self.dates.serial(text)) is not None:
            return Wall(round(days * DAY_S))
        if not _BARE.fullmatch(text):
            raise ValueError(f"the number {text[:40]} is not a time; write it like 06:08")
        whole, _, decimals = text.replace(",", ".").partition(".")
        if value.is_integer() and len(decimals) != 2:
            return self._whole(int(value), padded=isinstance(text, PaddedNumber))
        habits = self._habits
        if habits.decimal_hours or (
            value >= _CLOCK_DAYS and (len(decimals) > 2 or decimals.ljust(2, "0") > "59")
        ):
            raise ValueError(
                f"{text[:40]} is not hours.minutes, and decimal hours are not read; write it like 06:08"
            )
        if value < _CLOCK_DAYS and habits.fractions and not habits.dotted:
            return Clock(round(value * DAY_S))
        if value < _CLOCK_DAYS and (habits.fractions or (habits.formatted and not habits.dotted)):
            raise ValueError(f"{text[:40]} may be hours.minutes or a share of a day; write it like 06:08")
        if len(whole) > 2 or (len(decimals) == 1 and habits.keeps_zeros and not isinstance(text, Number)):
            raise ValueError(f"{text[:40]!r} is not a time; write it like 06:08")
        clock = Clock(int(whole) * 3600 + int(decimals.ljust(2, "0")) * 60)
        if len(decimals) == 1 or isinstance(text, Number):
            self.example = self.example or (text, clock)
        return clock

    def _whole(self, value: int, padded: bool) -> Clock:
        habits = self._habits
        if habits.long_numbers and not habits.dated:
            if all(number % 60 == 0 and number < DAY_S for number in habits.long_numbers):
                raise ValueError(
                    f"{value} may be hours, minutes and seconds, or only seconds; write it like 06:08"
                )
            digits = f"{value:06}"
        elif value >= 100 or value == 0 or padded:
            digits = f"{value:04}"
        elif value < _CLOCK_DAYS and (habits.fractions or habits.formatted) and not habits.dotted:
            return Clock(value * DAY_S)
        elif (dotted := habits.dotted or habits.small_dotted) != habits.hhmm:
            digits = f"{value:02}00" if dotted else f"{value:04}"
        else:
            raise ValueError(f"the number {value} may be hours or minutes; write it like 06:08")
        if not (match := _TIME.fullmatch(digits)) or (clock := _clock(match)) is None:
            raise ValueError(f"the number {value} is not hours and minutes; write it like 06:08")
        if value and not padded and (value < 100 or habits.long_numbers):
            self.example = self.example or (str(value), clock)
        return Clock(clock)


def offset_s(zone: str) -> int:
    """Of `Z`, `cet`, `+01`, `+0100` or `+01:00`."""
    if zone in _ZONES:
        return _ZONES[zone] * 3600
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    if int(digits[:2]) > 14 or int(digits[2:]) > 59:
        raise ValueError(f"there is no such offset from UTC as {zone}")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)


def _value(text: str) -> float:
    return float(text.replace(",", "."))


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
