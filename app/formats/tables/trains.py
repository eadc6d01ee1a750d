"""A table of trains, with one row a call, an event or a section. Several trains may share a number."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import accumulate, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from app.formats.common import values
from app.formats.draft import DAY_S, DraftCall, DraftTrain, Origin, call_fault, file_fault
from app.formats.normalise.zero_times import drop_zero_times
from app.formats.tables.calendar import RunningDays, TableCalendar
from app.formats.tables.dates import DateReader
from app.formats.tables.layout import location_kind
from app.formats.tables.runs import RunSplitter
from app.formats.tables.table import Table, UnknownValueError
from app.formats.tables.times import MarkedTime, TimeReader
from app.railway.errors import InputError
from app.railway.network import Location, TrainKind
from app.railway.timetable_json.parse import read_zone

EVENTS = {
    word: event
    for event, words in {
        "arrival": "arrival arr a arrive arrives in ank ankomst saapuu saap tulo an ankunft",
        "departure": "departure dep d depart departs out avg avgång avgang lähtee lähtö läht ab abf abfahrt",
        "pass": "pass passing passes through p passage passering ohitus ohi durch durchfahrt",
    }.items()
    for word in words.split()
}
_CANCELLED = {
    "cancelled",
    "canceled",
    "deleted",
    "inställt",
    "inställd",
    "innstilt",
    "peruttu",
    "ausfall",
    "fälltaus",
}
_DETAILS: dict[str, Callable[[str], Any]] = {
    "length_m": values.metres,
    "weight": partial(values.whole, low=0, high=1_000_000),
    "brake_s": values.seconds,
    "start_s": values.seconds,
    "needs": values.words,
}
_TIMES = ("arrival", "departure", "pass", "time")
_NO_TIME = (None, False)
# No real train weighs less, in tonnes.
_TONNES = 100

_Details = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class SheetDefaults:
    """What a sheet's name says of its trains, where their rows do not."""

    kind: TrainKind | None = None
    day: int | None = None
    service: RunningDays | None = None


@dataclass
class _TrainRows:
    """The rows that share a train number."""

    calls: list[DraftCall] = field(default_factory=list)
    sequence: list[float] = field(default_factory=list)
    # By row, where a row gives one.
    kinds: dict[int | None, TrainKind] = field(default_factory=dict)
    details: dict[int | None, _Details] = field(default_factory=dict)
    services: dict[int | None, RunningDays] = field(default_factory=dict)
    sound: bool = True


def time_reader(table: Table) -> TimeReader:
    dated = (*_TIMES, "date", "arrival_date", "departure_date", "valid_from", "valid_to")
    dates = DateReader(partial(table.column_texts, *dated), table.draft.options, table.sheet.day_zero)
    return TimeReader(partial(table.column_texts, *_TIMES), dates, table.draft.offsets)


class TrainTable:
    """A grid comes as a table with a column `run`, which tells its trains apart."""

    def __init__(self, table: Table, defaults: SheetDefaults) -> None:
        self.table, self.draft, self.defaults = table, table.draft, defaults
        self.times = time_reader(table)
        self.by_section = self._has_sections()
        self.calendar = TableCalendar(table, self.times.dates, _flag)
        self.titles = table.titles
        self.read_number = values.name if table.header.is_ours else values.train_number
        fields = {
            "track": values.name,
            "segment_track": values.name,
            "min_run_s": _seconds,
            "min_dwell_s": _seconds,
            "stops": _flag,
        }
        self.fields = [(column, read) for column, read in fields.items() if column in self.titles]
        self.detail_places = [table.header.places[column] for column in _DETAILS if column in self.titles]
        # Most rows repeat these cells, so each combination is read once.
        self._details: dict[tuple[str | None, ...], _Details] = {}
        self.zones: dict[str, ZoneInfo] = {}
        self.zone: ZoneInfo | None = None
        self.numbers: dict[tuple[str, str | None], _TrainRows] = defaultdict(_TrainRows)
        self._above: tuple[str, DraftCall] | None = None
        self._described: set[tuple[str, str]] = set()

    def _has_sections(self) -> bool:
        """Beside `location`, a column "To" is the next station only if the arrival is the later time."""
        table = self.table
        if "location" not in table.titles:
            return True
        ends = table.titles.keys() & {"from", "to"}
        later = [self._arrives_later(*texts) for texts in table.first_rows("departure", "arrival")]
        if 2 * sum(later) <= len(later):
            table.rename("from", None)
            table.rename("to", None)
            return False
        if len(ends) != 1:
            message = (
                "each arrival is later than the departure beside it. If a row is a section, name the column "
                "of its other end `to`, or say so in `mapping`. If not, swap the titles of the two times."
            )
            label, row = table.sheet.label, table.header.row
            raise InputError(file_fault("missing_column", message, label, row, field="mapping"))
        table.rename("location", "to" if ends == {"from"} else "from")
        return True

    def _arrives_later(self, *texts: str | None) -> bool:
        with suppress(ValueError):
            departure, arrival = (self.times.read(text)[0] if text else None for text in texts)
            if departure and arrival and type(departure) is type(arrival):
                overnight = arrival < departure < DAY_S
                return 0 < arrival - departure + DAY_S * overnight < DAY_S // 2
        return False

    def read(self) -> None:
        table = self.table
        for row in table.rows():
            self._read_row(row)
        numbers = {key: number for key, number in self.numbers.items() if number.sound}
        if not table.header.is_ours:
            drop_zero_times(
                [(name, each.calls) for (name, _), each in numbers.items()], table.sheet.label, self.draft
            )
        splitter = RunSplitter(
            [each.calls for each in numbers.values()], table.sheet.label, self.draft, self.by_section
        )
        origin = self._origin()
        for (name, run), number in numbers.items():
            for calls in [number.calls] if run else splitter.runs(name, number.calls, number.sequence):
                # A train may go on in another column of a grid, as it may on another sheet.
                self._add(DraftTrain(name, "passenger", calls, replace(origin) if run else origin), number)
        self._report(numbers)
        self._check_numbers(numbers)

    def _check_numbers(self, numbers: dict[tuple[str, str | None], _TrainRows]) -> None:
        """A train that never arrives, followed by one that never sets out, is one with a mistyped number."""
        for ((name, run), rows), ((other, _), following) in pairwise(numbers.items()):
            first, last, call = rows.calls[0], rows.calls[-1], following.calls[0]
            open_ends = first.arrival is None and last.departure is not None and call.arrival is not None
            if (
                open_ends
                and not run
                and following.calls[-1].departure is None
                and call.row == (last.row or 0) + 1
            ):
                message = (
                    f"{self.table.sheet.label}, row {call.row}: train {name!r} ends with a departure, and "
                    f"train {other!r} begins with an arrival. If they are one, give them one number."
                )
                self.draft.warn_capped("train_number_changes", message, trains=(name, other))

    def _origin(self) -> Origin:
        titles = self.titles
        time = {column: titles["time"] for column in ("arrival", "departure") if "time" in titles}
        return Origin(
            self.table.sheet.label,
            time | titles,
            written_by_us=self.table.header.is_ours,
            elapsed_hours=(titles["train"], titles.get("arrival")) == ("trip_id", "arrival_time"),
        )

    def _read_row(self, row: int) -> None:
        table, titles = self.table, self.titles
        name = table.get("train", self.read_number, needed=True) or ""
        calls = self._section(row) if self.by_section else [self._call(row)]
        self.draft.count_calls(len(calls))
        if self._above and name != self._above[0] and self._is_retyped(name, calls[0]):
            name = self._above[0]
        self._above = name, calls[-1]
        number = self.numbers[name, table.get("run", str) if "run" in titles else None]
        if not number.calls and "date" in titles:
            self.calendar.date_train(name, calls)
        number.calls += calls
        if "sequence" in titles and (place := table.get("sequence", _sequence, needed=True)) is not None:
            number.sequence += (place + 1e-3 * end for end in range(len(calls)))
        if kind := table.get("kind", _kind):
            number.kinds[row] = kind
        if self.detail_places:
            number.details[row] = self._read_details()
        if self.calendar.has_services and (service := self.calendar.service()):
            number.services[row] = service
        number.sound &= table.sound

    def _read_details(self) -> _Details:
        table = self.table
        if (found := self._details.get(cells := table.cells(self.detail_places))) is None:
            found = tuple(
                (c, value) for c, read in _DETAILS.items() if (value := table.get(c, read)) is not None
            )
            if table.sound:
                self._details[cells] = found
        return found

    def _is_retyped(self, name: str, call: DraftCall) -> bool:
        """Whether the train of the row above goes on, with its number in another spelling."""
        above, last = self._above or ("", call)
        goes_on = last.departure is not None and call.arrival is not None and "run" not in self.titles
        return goes_on and not self.table.header.is_ours and values.spelling(name) == values.spelling(above)

    def _call(self, row: int) -> DraftCall:
        table, titles, read = self.table, self.titles, self.times.read
        call = self._at("location", row)
        if "arrival" in titles:
            call.arrival, passes = table.get("arrival", read) or _NO_TIME
            call.departure, passes_too = table.get("departure", read) or _NO_TIME
            passes |= passes_too
        else:
            event = table.get("event", _event, needed="event" in titles)
            time, passes = table.get("time", read) or _NO_TIME
            call.arrival = None if event == "departure" else time
            call.departure = None if event == "arrival" else time
            passes |= event == "pass"
        if "pass" in titles:
            time, marked = table.get("pass", self._passing) or _NO_TIME
            passes |= marked or time is not None
            if call.arrival is None and call.departure is None:
                call.arrival = call.departure = time
            elif time not in (None, call.arrival, call.departure):
                table.refuse(
                    "bad_time", "pass", "the train both passes and stops here. Keep one or the other."
                )
        if passes and (call.arrival is None or call.departure is None or call.arrival == call.departure):
            call.arrival = call.departure = call.departure if call.arrival is None else call.arrival
            call.stops = False
        self._complete(call, call)
        return call

    def _section(self, row: int) -> list[DraftCall]:
        start, end = self._at("from", row), self._at("to", row)
        start.departure, _ = self.table.get("departure", self.times.read) or _NO_TIME
        end.arrival, _ = self.table.get("arrival", self.times.read) or _NO_TIME
        self._complete(start, end)
        return [start, end]

    def _passing(self, text: str) -> MarkedTime:
        """A column of that name holds passing times, or says whether the train passes."""
        if not any(map(str.isdigit, text)) or (text in ("0", "1") and not self._has_bare_times):
            return None, values.folded(text) == "pass" or _flag(text)
        return self.times.read(text)

    @cached_property
    def _has_bare_times(self) -> bool:
        """Among numbers such as 2350, a 1 is a minute past midnight, and no "yes"."""
        return any(len(cell) > 1 and cell.isdigit() for cell in self.table.column_texts(*_TIMES))

    def _at(self, column: str, row: int) -> DraftCall:
        call = DraftCall(self.table.get(column, values.name, needed=True) or "", row=row)
        call.day = self.calendar.day() if "date" in self.titles else self.defaults.day
        if "timezone" in self.titles:
            # An empty cell is the location's zone on an earlier row, or else that of the row above.
            if zone := self.table.get("timezone", _zone):
                self.zones[call.location], self.draft.zone = zone, self.draft.zone or zone
            call.zone = self.zone = self.zones.get(call.location, self.zone)
        return call

    def _complete(self, start: DraftCall, end: DraftCall) -> None:
        """The other columns. In a row of a section, those of a run go with its end."""
        table, titles = self.table, self.titles
        for column, read in self.fields:
            if (value := table.get(column, read)) is not None:
                setattr(end if column in ("segment_track", "min_run_s") else start, column, value)
        if "cancelled" in titles or "status" in titles:
            start.cancelled = end.cancelled = bool(
                table.get("cancelled", _flag) or table.get("status", _is_off)
            )
        if "arrival_date" in titles or "departure_date" in titles:
            end.arrival = self.calendar.dated(end.arrival, "arrival_date")
            start.departure = self.calendar.dated(start.departure, "departure_date")
        for column, name, read_place in _OF_LOCATION:
            if column in titles and start.location and (start.location, name) not in self._described:
                known = self.draft.locations.get(start.location)
                if value := table.get(column, read_place):
                    self._described.add((start.location, name))
                    if known is None or name not in known.model_fields_set:
                        self.draft.describe(Location.model_validate({"id": start.location, name: value}))

    def _add(self, train: DraftTrain, number: _TrainRows) -> None:
        kinds = [(call, number.kinds[call.row]) for call in train.calls if call.row in number.kinds]
        kind = kinds[0][1] if kinds else next(iter(number.kinds.values()), self.defaults.kind)
        if kind is None:
            message = "its kind is empty. Write freight or passenger, on its first row at least."
            self.draft.fault(call_fault("missing_value", train, train.calls[0], "kind", message))
            return
        if odd := next((call for call, other in kinds if other != kind), None):
            message = f"it was a {kind} train on row {kinds[0][0].row}. Give a train one kind."
            self.draft.fault(call_fault("bad_value", train, odd, "kind", message))
            return
        for calls in self._each_day(train, number):
            self.draft.trains.append(replace(train, kind=kind, calls=calls, details=_details(calls, number)))

    def _each_day(self, train: DraftTrain, number: _TrainRows) -> Iterator[list[DraftCall]]:
        if not (self.calendar.has_services or self.defaults.service):
            return iter([train.calls])
        given = [number.services.get(call.row) for call in train.calls]
        first = next(filter(None, given), self.defaults.service or RunningDays())
        services = list(accumulate(given, lambda above, own: own or above, initial=first))[1:]
        return self.calendar.each_day(train.number, train.calls, [service or first for service in services])

    def _report(self, numbers: dict[tuple[str, str | None], _TrainRows]) -> None:
        label = self.table.sheet.label
        self.calendar.report()
        if self.times.example:
            text, clock = self.times.example
            message = (
                f"{label} has bare numbers for times. They were read as on a clock: {text} is "
                f"{clock // 3600:02}:{clock // 60 % 60:02}."
            )
            self.draft.assume("numbers_as_times", message)
        if "weight" in self.titles and not self.table.header.is_ours:
            rows = (row for number in numbers.values() for row in number.details.values())
            heaviest = max((value for row in rows for column, value in row if column == "weight"), default=0)
            if heaviest >= _TONNES:
                message = (
                    f"{label}: {self.titles['weight']!r} was taken as the weight of a train's delay, so "
                    f"that one counts {heaviest:,} times. If it is in tonnes, map the column to `ignore`."
                )
                self.draft.warn("weight_is_priority", message)


def _details(calls: Sequence[DraftCall], number: _TrainRows) -> dict[str, Any]:
    """A train that changes on the way must fit as its longest, and needs all that it needs anywhere."""
    details: dict[str, Any] = {}
    for given in dict.fromkeys(number.details.get(call.row, ()) for call in calls) if number.details else ():
        for column, value in given:
            known: Any = details.get(column, value)
            details[column] = tuple(dict.fromkeys(known + value)) if column == "needs" else max(value, known)
    return details


def _kind(text: str) -> TrainKind:
    if kind := values.train_kind(text):
        return kind
    raise UnknownValueError(f"{text[:40]!r} is not known as freight or passenger")


@lru_cache(maxsize=64)
def _event(text: str) -> str:
    if event := EVENTS.get(values.folded(text)):
        return event
    raise UnknownValueError(f"{text[:40]!r} is not known as arrival, departure or pass")


@lru_cache(maxsize=64)
def _flag(text: str) -> bool:
    try:
        return values.flag(text)
    except ValueError as error:
        if values.folded(text) in _CANCELLED:
            return True
        raise UnknownValueError(str(error)) from None


@lru_cache(maxsize=64)
def _is_off(status: str) -> bool:
    return values.folded(status) in _CANCELLED


def _sequence(text: str) -> float:
    return values.number(text, -1e12, 1e12)


_seconds = lru_cache(4096, typed=True)(values.seconds)
_zone = lru_cache(64)(read_zone)
_OF_LOCATION = (("location_name", "name", values.name), ("location_kind", "kind", location_kind))
