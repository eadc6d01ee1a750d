"""A table of trains, with one row a call or one row an event. Several may share a number."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import pairwise

from app.formats.common import values
from app.formats.draft import DAY_S, Clock, DraftCall, DraftTrain, Origin, call_fault
from app.formats.tables.dates import DateReader
from app.formats.tables.line import location_kind
from app.formats.tables.table import Table, UnknownValueError
from app.railway.network import Location, TrainKind
from app.railway.timetable_json.parse import read_zone

_HOUR_S = 3600


def separate_runs(calls: list[DraftCall], sequence: Sequence[float]) -> Iterator[list[DraftCall]]:
    """`calls` are the rows of one number in the file's order, and `sequence` their numbering, if any."""
    for call, following in pairwise(calls):
        following.day = call.day if following.day is None else following.day
    places = dict(zip(map(id, calls), sequence, strict=False))
    calls = _in_order(calls, places)
    run, visited = [calls[0]], {calls[0].location}
    for call in calls[1:]:
        renumbered = bool(places) and places[id(call)] < places[id(run[-1])]
        if renumbered or (len(visited) > 1 and _starts_anew(run, visited, call)):
            yield from _repeats(run)
            run, visited = [], set()
        run.append(call)
        visited.add(call.location)
    yield from _repeats(run)


def _in_order(calls: list[DraftCall], places: dict[int, float]) -> list[DraftCall]:
    if places:
        keys = {id(call): (_day(call), places[id(call)], call.arrival is None) for call in calls}
        if len({key[1:] for key in keys.values()}) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)][1:])
        if len(set(keys.values())) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)])
    return sorted(calls, key=lambda call: call.day or 0)


def _day(call: DraftCall) -> int:
    return call.day or 0


def _starts_anew(run: list[DraftCall], visited: set[str], call: DraftCall) -> bool:
    last = run[-1]
    before, after = _moment(last, last.departure, last.arrival), _moment(call, call.arrival, call.departure)
    gap = 0 if before is None or after is None else after - before
    apart = not 0 <= gap <= _HOUR_S
    # The last row only arrives, and this one only departs.
    if (
        last.departure is None
        and last.arrival is not None
        and call.arrival is None
        and call.departure is not None
    ):
        if call.location == last.location:
            return gap > DAY_S // 2 and _date(last, before) != _date(call, after)
        return call.location in visited or (gap % DAY_S > _HOUR_S if call.day == last.day else apart)
    at_origin = call.location == run[0].location != last.location
    if call.day != last.day:
        return gap > DAY_S // 2 or (at_origin and apart)
    return at_origin and run[0].arrival is not None and gap > DAY_S // 2


def _moment(call: DraftCall, first: int | None, second: int | None) -> int | None:
    """Near enough to compare with the row before."""
    time = second if first is None else first
    return time + _day(call) * DAY_S if isinstance(time, Clock) else time


def _date(call: DraftCall, moment: int | None) -> int:
    return (moment or 0) // DAY_S if call.day is None else call.day


def _repeats(run: list[DraftCall]) -> Iterator[list[DraftCall]]:
    """Where every row has both times, only a route that is given over again shows a second train."""
    route = [call.location for call in run]
    period = route.index(route[0], 1) if route.count(route[0]) > 1 else 0
    unmarked = run[0].arrival is not None and run[-1].departure is not None
    if unmarked and period > 2 and route == route[:period] * (len(route) // period):
        yield from (run[start : start + period] for start in range(0, len(run), period))
    else:
        yield run


_DETAILS: dict[str, Callable[[str], float]] = {
    "length_m": values.metres,
    "weight": partial(values.whole, low=0, high=1_000_000),
    "brake_s": values.seconds,
    "start_s": values.seconds,
}
_EVENTS = {
    "arrival": ("arrival", "arr", "a", "arrive", "arrives", "in"),
    "departure": ("departure", "dep", "d", "depart", "departs", "out"),
    "pass": ("pass", "passing", "passes", "through", "p"),
}
_seconds = lru_cache(4096)(values.seconds)


@dataclass
class _TrainRows:
    """The rows that share a train number."""

    calls: list[DraftCall] = field(default_factory=list)
    sequence: list[float] = field(default_factory=list)
    # By row, where a row gives one.
    kinds: dict[int | None, TrainKind] = field(default_factory=dict)
    details: dict[int | None, tuple[tuple[str, float], ...]] = field(default_factory=dict)
    sound: bool = True


def read_trains(table: Table) -> None:
    draft = table.draft
    texts = partial(table.column_texts, "arrival", "departure", "time", "date")
    dates = DateReader(texts, draft.options.date_order, table.sheet.day_zero, draft.offsets)
    day, details = lru_cache(1024)(dates.day), {c: lru_cache(256)(r) for c, r in _DETAILS.items()}
    numbers: dict[str, _TrainRows] = defaultdict(_TrainRows)
    for row in table.rows():
        draft.count_calls(1)
        number = numbers[table.get("train", values.name, needed=True) or ""]
        number.calls.append(_call(table, row, dates, table.get("date", day)))
        if (place := table.get("sequence", _sequence, needed="sequence" in table.titles)) is not None:
            number.sequence.append(place)
        if kind := table.get("kind", _kind):
            number.kinds[row] = kind
        if given := tuple((c, v) for c, read in details.items() if (v := table.get(c, read)) is not None):
            number.details[row] = given
        _read_setting(table, number.calls[-1].location)
        number.sound &= table.sound
    time = {c: table.titles["time"] for c in ("arrival", "departure") if "time" in table.titles}
    origin = Origin(table.sheet.label, time | table.titles)
    for name, number in numbers.items():
        for calls in separate_runs(number.calls, number.sequence) if number.sound else ():
            _add_train(table, DraftTrain(name, "passenger", calls, origin), number)


def _call(table: Table, row: int, dates: DateReader, day: int | None) -> DraftCall:
    call = DraftCall(
        location=table.get("location", values.name, needed=True) or "",
        arrival=table.get("arrival", dates.time),
        departure=table.get("departure", dates.time),
        row=row,
        day=day,
        track=table.get("track", values.name),
        segment_track=table.get("segment_track", values.name),
        min_run_s=table.get("min_run_s", _seconds),
        min_dwell_s=table.get("min_dwell_s", _seconds),
        stops=table.get("stops", _flag),
        cancelled=bool(table.get("cancelled", _flag)),
    )
    if "arrival" not in table.titles:
        event, time = table.get("event", _event, needed=True), table.get("time", dates.time)
        call.arrival = None if event == "departure" else time
        call.departure = None if event == "arrival" else time
        call.stops = False if event == "pass" else call.stops
    return call


def _read_setting(table: Table, location: str) -> None:
    """The columns that tell of the location and the time zone, and not of the train."""
    draft = table.draft
    if draft.zone is None:
        draft.zone = table.get("timezone", read_zone)
    known = draft.locations.get(location)
    for column, name, read in (
        ("location_name", "name", values.name),
        ("location_kind", "kind", location_kind),
    ):
        if column in table.titles and (known is None or name not in known.model_fields_set):
            value = table.get(column, read)
            if value and location:
                draft.describe(Location.model_validate({"id": location, name: value}))


def _add_train(table: Table, train: DraftTrain, number: _TrainRows) -> None:
    kinds = [(call, number.kinds[call.row]) for call in train.calls if call.row in number.kinds]
    if not number.kinds:
        message = "its kind is empty. Write freight or passenger, on its first row at least."
        table.draft.fault(call_fault("missing_value", train, train.calls[0], "kind", message))
        return
    train.kind = kinds[0][1] if kinds else next(iter(number.kinds.values()))
    if odd := next((call for call, kind in kinds if kind != train.kind), None):
        message = f"it was a {train.kind} train on row {kinds[0][0].row}. Give a train one kind."
        table.draft.fault(call_fault("bad_value", train, odd, "kind", message))
        return
    for call in train.calls:
        for column, value in number.details.get(call.row, ()):
            # A train whose length changes on the way must fit as its longest.
            train.details[column] = max(value, train.details.get(column, value))
    table.draft.trains.append(train)


@lru_cache(maxsize=256)
def _kind(text: str) -> TrainKind:
    if kind := values.train_kind(text):
        return kind
    raise UnknownValueError(f"{text[:40]!r} is not known as freight or passenger")


@lru_cache(maxsize=64)
def _event(text: str) -> str:
    for event, words in _EVENTS.items():
        if values.folded(text) in words:
            return event
    raise UnknownValueError(f"{text[:40]!r} is not known as arrival, departure or pass")


@lru_cache(maxsize=64)
def _flag(text: str) -> bool:
    try:
        return values.flag(text)
    except ValueError as error:
        raise UnknownValueError(str(error)) from None


def _sequence(text: str) -> float:
    return values.number(text, -1e12, 1e12)
