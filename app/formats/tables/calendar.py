"""On which days the trains of a table run: by a date, a day's number, or their running days."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from app.formats.common.values import TimeNumber, folded
from app.formats.draft import DAY_S, Clock, DraftCall, Wall
from app.formats.tables import marks
from app.formats.tables.columns import WEEKDAY_COLUMNS
from app.formats.tables.dates import DateReader
from app.formats.tables.running_days import EVERY_DAY, DaysReader, Weekdays
from app.formats.tables.table import AskError, Table

_DAY_NUMBER = re.compile(r"(?i)(?:(?:d|day|dag|tag) ?)?\+?([0-7])(?:\.0)?")
_COLUMNS = {"days", "valid_from", "valid_to", *WEEKDAY_COLUMNS}


@dataclass(frozen=True)
class RunningDays:
    """When a train runs. Days are counted from 1970."""

    weekdays: Weekdays = EVERY_DAY
    first: int | None = None
    last: int | None = None

    def runs(self, day: int) -> bool:
        return (day + 3) % 7 in self.weekdays and (self.first or day) <= day <= (self.last or day)


class TableCalendar:
    def __init__(self, table: Table, dates: DateReader, flag: Callable[[str], bool]) -> None:
        self.table, self._flag, self._date = table, flag, lru_cache(1024, typed=True)(dates.day)
        self.start = table.draft.first_day
        # The number that stands for `date`, if the column of that name holds numbers of days.
        self._first_number: int | None = None
        self._empty_day: int | None = None
        self._type_dates()
        self.has_services = bool(table.titles.keys() & _COLUMNS)
        self._days = lru_cache(256, typed=True)(DaysReader(table.column_texts("days")).read)
        self._left_out: list[str] = []
        self._date_above: int | None = None
        self._dated_from_above: list[str] = []
        self._overnight: list[str] = []

    def _type_dates(self) -> None:
        """A column such as "Day" may hold dates, the numbers of a journey's days, or running days."""
        table = self.table
        first = next((text for text in table.column_texts("date") if not marks.means_nothing(text)), None)
        if first is None or isinstance(first, TimeNumber):
            return
        if not _DAY_NUMBER.fullmatch(first):
            if "days" not in table.titles and DaysReader([first]).readings(first):
                table.rename("date", "days")
            return
        texts = set(table.column_texts("date"))
        numbers = {int(match[1]) for text in texts if (match := _DAY_NUMBER.fullmatch(text))}
        (top,) = next(table.first_rows("date"), (None,))
        if empty := top is None or marks.means_nothing(top):
            self._empty_day = self.start
        if (
            empty
            or 0 in numbers
            or "offset" in folded(table.titles["date"])
            or any("+" in text for text in texts)
        ):
            self._first_number = 0
        elif min(numbers) == 1:
            self._first_number = 1
        else:
            return
        message = (
            f"{table.sheet.label}: {table.titles['date']!r} was taken to count the days of a journey, with "
            f"{self._first_number} for `date`. If it holds running days, name it `days`."
        )
        table.draft.assume("days_counted", message)

    def day(self) -> int | None:
        """Of the current row."""
        day = self.table.get("date", self._date if self._first_number is None else self._numbered)
        return self._empty_day if day is None else day

    def date_train(self, number: str, first_row: Sequence[DraftCall]) -> None:
        """A date may stand only beside the first train of its day."""
        call = first_row[0]
        if call.day is not None or self._first_number is not None:
            self._date_above = call.day
        elif self._date_above is not None and (
            isinstance(call.departure, Clock) or isinstance(call.arrival, Clock)
        ):
            self._dated_from_above.append(number)
            for call in first_row:
                call.day = self._date_above

    def _numbered(self, text: str) -> int:
        if not (match := _DAY_NUMBER.fullmatch(text)):
            raise ValueError(f"{text[:40]!r} is not the number of a day, as others in its column are")
        if self.start is None:
            raise AskError("missing_date", "date", "it counts days, and from no date. Give `date`.")
        return self.start + int(match[1]) - (self._first_number or 0)

    def dated(self, time: int | None, column: str) -> int | None:
        """A time of the current row, on the day that a column of its own gives it."""
        if not isinstance(time, Clock):
            return time

        def on(text: str) -> int:
            if re.fullmatch(r"\+?[0-7]", text):
                return Clock(time + max(int(text) - (not self._counts_from_zero), 0) * DAY_S)
            return Wall(self._date(text) * DAY_S + time)

        found = self.table.get(column, on)
        return time if found is None else found

    @cached_property
    def _counts_from_zero(self) -> bool:
        """Otherwise the first train sets out on day 1."""
        top = next(self.table.first_rows("departure_date", "arrival_date"), (None, None))
        return "1" not in top

    def service(self) -> RunningDays | None:
        """Of the current row, if it says."""
        table = self.table
        weekdays = table.get("days", self._days)
        ticks = [table.get(column, self._flag) for column in WEEKDAY_COLUMNS if column in table.titles]
        if any(tick is not None for tick in ticks):
            present = (day for day, column in enumerate(WEEKDAY_COLUMNS) if column in table.titles)
            weekdays = frozenset(day for day, tick in zip(present, ticks, strict=True) if tick)
        first, last = table.get("valid_from", self._date), table.get("valid_to", self._date)
        if weekdays is None and first is None and last is None:
            return None
        return RunningDays(EVERY_DAY if weekdays is None else weekdays, first, last)

    def each_day(
        self, number: str, calls: list[DraftCall], services: Sequence[RunningDays]
    ) -> Iterator[list[DraftCall]]:
        """The calls that a train makes on each day of the import."""
        first, draft = calls[0], self.table.draft
        time = first.arrival if first.departure is None else first.departure
        own_date = (first.day is not None and self._first_number is None) or not isinstance(time, Clock)
        if own_date or self.start is None:
            day = first.day if isinstance(time, Clock) else time // DAY_S if isinstance(time, Wall) else None
            if day is not None and not services[0].runs(day):
                message = (
                    f"Train {number!r} has a date that is not among its running days. The date was taken."
                )
                draft.warn_capped("date_not_a_running_day", message, trains=(number,))
            yield calls
            return
        later = _days_later(calls)
        days = range(self.start, self.start + draft.options.days)
        if later[-1] and services[0].runs(self.start - 1):
            self._overnight.append(number)
        ran = False
        for day in days:
            # A row after midnight may give the train's own running days, or those on which it is there.
            made = [
                replace(call, day=(call.day or self.start) - self.start + day)
                for index, (call, service) in enumerate(zip(calls, services, strict=True))
                if service.runs(day + later[index] * _is_moved(service, services[0], later[index]))
            ]
            if len({call.location for call in made}) > 1 or len(made) == len(calls):
                draft.count_calls(len(made) * ran)
                ran = True
                yield made
        if not ran:
            self._left_out.append(number)

    def report(self) -> None:
        draft = self.table.draft
        if self._dated_from_above:
            message = f"{self.table.sheet.label}: a train that has no date was given that of the train above."
            draft.assume("date_from_above", message, trains=self._dated_from_above)
        if self._left_out:
            draft.left_out_by_date = True
            message = (
                f"{self.table.sheet.label}: by their running days, some trains do not run on the days of "
                f"`date` and `days`. Left out: {len(self._left_out)}. A holiday counts as any other day."
            )
            draft.assume("running_days", message, trains=list(dict.fromkeys(self._left_out)))
        draft.warn_of_overnight(self._overnight)


def _days_later(calls: Sequence[DraftCall]) -> list[int]:
    """How many midnights the train has passed as it leaves each call."""
    later: list[int] = []
    days = previous = 0
    for call in calls:
        for time in (call.arrival, call.departure):
            if time is not None:
                days += time % DAY_S < previous and bool(later)
                previous = time % DAY_S
        later.append(days)
    return later


def _is_moved(service: RunningDays, first: RunningDays, days: int) -> bool:
    return service != first and service.weekdays == {(day + days) % 7 for day in first.weekdays}
