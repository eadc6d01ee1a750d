"""Where the trains are, from a file: Digitraffic's live train JSON, or our own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import chain, count, cycle
from operator import itemgetter

from pydantic import Field, ValidationError

from app.formats import digitraffic
from app.formats.common.charset import read_any_json
from app.formats.digitraffic import DigitrafficTrain, Row
from app.formats.draft import ImportDraft
from app.formats.files import File
from app.formats.options import ImportOptions
from app.railway.clock import to_time
from app.railway.document import YEAR_S, Document
from app.railway.errors import InputError, faults_of, refuse
from app.railway.notice import Notice
from app.railway.occupations import call_of, is_arrival
from app.railway.options import Estimate, Position
from app.railway.timetable import Timetable, Train
from app.railway.validation import validated
from app.railway.wording import listed

# Further on, an estimate is news only if it adds this much. Less is only the feed's forecast.
_FORESEEN_DELAY_S = 180
_PLANNED_EVENT = itemgetter("station_short_code", "scheduled_s", "type")


class Reports(Document):
    """Fields of a job, which takes the whole of this as it is."""

    now: datetime | None = Field(None, description="As asked for, or else the latest actual time.")
    positions: tuple[Position, ...]
    estimates: tuple[Estimate, ...] = ()
    warnings: tuple[Notice, ...] = Field((), description="What the file says, and the fields cannot.")


def read_positions(file: File, timetable: Timetable, now: int | None = None) -> Reports:
    """Of Digitraffic's data: each train's last actual time up to `now`, and its estimates."""
    content = digitraffic.unwrapped(read_any_json(file), file.label)
    if not digitraffic.holds(content, "timeTableRows"):
        try:
            return validated(Reports, {"positions": content} if isinstance(content, list) else content)
        except ValidationError as error:
            raise InputError(*faults_of(error.errors(), Reports)) from None
    draft = ImportDraft(ImportOptions())
    records = list(digitraffic.records(DigitrafficTrain, content, file.label, draft))
    refuse(draft.faults)
    now = latest_actual_time(records) if now is None else now
    live, unknown = match_trains(records, timetable.trains.values(), now or 0)
    return Reports(
        now=None if now is None else to_time(now, timetable.zone),
        positions=tuple(filter(None, (it.position(timetable) for it in live))),
        estimates=tuple(estimate for it in live for estimate in it.estimates()),
        warnings=(*(notice for it in live for notice in it.warnings(timetable)), *_unknown_trains(unknown)),
    )


def latest_actual_time(records: Iterable[DigitrafficTrain]) -> int | None:
    actual = (row.get("actual_s") for record in records for row in record.time_table_rows)
    return max(filter(None, actual), default=None)


class LiveTrain:
    """What one record says of one train of the timetable, as it was known at `now`."""

    def __init__(self, record: DigitrafficTrain, train: Train, now: int) -> None:
        self.record = record
        self.train = train
        route, times = train.planned.route, train.planned.times
        # Each location but the first and the last has two events: an arrival, and then a departure.
        locations = (route[0], *chain.from_iterable(zip(route[1:], route[1:], strict=True)))
        events = dict(zip(zip(locations, times, cycle(("DEPARTURE", "ARRIVAL")), strict=False), count()))
        found = map(events.get, map(_PLANNED_EVENT, record.time_table_rows))
        # The record's row for each planned event.
        self.rows: dict[int, Row] = {
            event: row for event, row in zip(found, record.time_table_rows, strict=True) if event is not None
        }
        self._actual = {
            event: time
            for event, row in self.rows.items()
            if (time := row.get("actual_s")) and not row.get("cancelled")
        }
        self.next_event = 1 + max([-1, *(event for event, time in self._actual.items() if time <= now)])
        self._rows_ahead = sorted([it for it in self.rows.items() if it[0] >= self.next_event])

    @property
    def has_ended(self) -> bool:
        """A finished train whose last points went unrecorded would otherwise stand on the line for ever."""
        unfinished = 0 < self.next_event < len(self.train.planned.times)
        return unfinished and self.record.running_currently is False and max(self._actual) < self.next_event

    def position(self, timetable: Timetable) -> Position | None:
        if self.next_event == 0 or self.has_ended:
            return None
        event = self.next_event - 1
        call, time = call_of(event), to_time(self._actual[event], timetable.zone)
        arrival, departure = (time, None) if is_arrival(event) else (None, time)
        location = self.train.planned.route[call]
        return Position(
            train=self.train.id, location=location, call=call, arrival=arrival, departure=departure
        )

    def estimates(self) -> Iterator[Estimate]:
        """For the place where the train stands, and for any further on where it is to lose more time."""
        planned = self.train.planned
        last = self.next_event - 1
        known_s = max(0, self._actual[last] - planned.times[last]) if last >= 0 else 0
        for event, row in () if self.has_ended else self._rows_ahead:
            # An actual time after `now` shows that the estimate was made later.
            if (estimate := row.get("estimate_s")) is None or row.get("actual_s") or row.get("cancelled"):
                continue
            location = planned.route[call_of(event)]
            # An estimate names a location, and so can only be for the train's next call there.
            if event != self._next_departures.get(location):
                continue
            delay_s = estimate - planned.times[event]
            if delay_s > (0 if event == self.next_event else known_s + _FORESEEN_DELAY_S):
                known_s = max(known_s, delay_s)
                yield Estimate(train=self.train.id, location=location, delay_s=min(delay_s, YEAR_S))

    @cached_property
    def _next_departures(self) -> dict[str, int]:
        route, ahead = self.train.planned.route, reversed(self._rows_ahead)
        return {route[call_of(event)]: event for event, _ in ahead if not is_arrival(event)}

    @cached_property
    def cancelled_events(self) -> list[int]:
        """Those that are still to come."""
        whole = self.record.cancelled or self.record.deleted
        return [event for event, row in self._rows_ahead if whole or row.get("cancelled")]

    @property
    def unknown_delay_event(self) -> int | None:
        waiting = (
            event for event, row in self._rows_ahead if row.get("unknown_delay") and not row.get("actual_s")
        )
        return next(waiting, None)

    def warnings(self, timetable: Timetable) -> Iterator[Notice]:
        def notice(code: str, event: int, text: str) -> Notice:
            place = timetable.network.locations[self.train.planned.route[call_of(event)]]
            message = f"{self.train.id} {text.format(place.label)}"
            return Notice(code=code, message=message, trains=(self.train.id,), location=place.id)

        if cancelled := self.cancelled_events:
            what = (
                "is cancelled"
                if self.record.cancelled or self.record.deleted
                else "is partly cancelled, from {},"
            )
            yield notice(
                "train_cancelled", cancelled[0], f"{what} in the live data, but is planned for as if it ran."
            )
        elif (waiting := self.unknown_delay_event) is not None:
            text = "has an unknown delay at {}. It is planned for with only the delay that is known."
            yield notice("unknown_delay", waiting, text)


def match_trains(
    records: Sequence[DigitrafficTrain], trains: Iterable[Train], now: int
) -> tuple[list[LiveTrain], list[DigitrafficTrain]]:
    """The latest version of each record, matched by number and times; and the records that match no train."""
    by_number = defaultdict(list)
    for train in trains:
        by_number[train.id.partition("_")[0]].append(train)
    latest = {(it.train_number, it.departure_date): it for it in sorted(records, key=lambda it: it.version)}
    live, unknown = [], []
    for record in latest.values():
        matches = [
            it for train in by_number[record.train_number] if (it := LiveTrain(record, train, now)).rows
        ]
        live += matches
        if not matches and not (record.cancelled or record.deleted):
            unknown.append(record)
    return live, unknown


def _unknown_trains(records: Sequence[DigitrafficTrain]) -> Iterator[Notice]:
    if numbers := [
        it.train_number for it in records if not all(row.get("cancelled") for row in it.time_table_rows)
    ]:
        message = (
            f"The timetable lacks {listed(numbers)}, which the live data has, so no plan keeps clear of "
            f"{'it' if len(numbers) == 1 else 'them'}. Import the timetable again, or give `extra_trains`."
        )
        yield Notice(code="unknown_trains", message=message, trains=tuple(numbers))
