"""From local times, with or without dates, to seconds since 1970."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from itertools import pairwise
from statistics import median_low
from zoneinfo import ZoneInfo

from app.formats.draft import (
    DAY_S,
    NO_ZONE,
    Clock,
    DraftCall,
    DraftTrain,
    ImportDraft,
    Wall,
    call_fault,
)
from app.railway.clock import FIRST_YEAR, LAST_YEAR

# A clock time that is earlier than the one before is on the next day only if that makes it this near.
_OVERNIGHT_S = 12 * 3600
_FIRST, _LAST = (int(datetime(year, 1, 2, tzinfo=UTC).timestamp()) for year in (FIRST_YEAR, LAST_YEAR))


@dataclass(slots=True)
class _Event:
    call: DraftCall
    column: str
    # What its time can mean: one instant or, as the clocks go back, an earlier and a later one.
    early: int
    late: int


class _UnreadableError(Exception):
    def __init__(
        self, code: str, call: DraftCall, column: str, message: str, option: str | None = None
    ) -> None:
        super().__init__(message)
        self.code, self.call, self.column, self.option = code, call, column, option


def resolve_times(draft: ImportDraft) -> None:
    """Trains with a time that cannot be read are taken out, each with a fault."""
    undecided: list[tuple[DraftTrain, list[_Event]]] = []
    sound = []
    _settle_zones(draft)
    for train in draft.trains:
        if _is_settled(train):
            sound.append(train)
            continue
        try:
            events = list(_events(train, draft))
            if any(event.early != event.late for event in events):
                undecided.append((train, events))
            else:
                _settle(events, [event.early for event in events], draft)
            sound.append(train)
        except _UnreadableError as error:
            _note(error, train, draft)
    doubtful = {id(train) for train, _ in undecided}
    usual = _usual_runs([train for train in sound if id(train) not in doubtful]) if undecided else {}
    for train, events in undecided:
        try:
            _settle(events, _choose(events, usual, draft), draft)
            doubtful.remove(id(train))
        except _UnreadableError as error:
            _note(error, train, draft)
    draft.trains = [train for train in sound if id(train) not in doubtful]


def _settle_zones(draft: ImportDraft) -> None:
    """`timezone` overrides the one zone of the files. Where they have several, each time is in its own."""
    zoned = [train for train in draft.trains if any(call.zone for call in train.calls)]
    zones = {call.zone or draft.zone for train in zoned for call in train.calls} - {None}
    if len(zones) > 1:
        listed = ", ".join(sorted(str(zone) for zone in zones))
        message = f"Each time was read in its own zone, of {listed}. Orders are in {draft.zone}."
        draft.assume("several_timezones", message)
    elif zones and draft.options.timezone:
        for train in zoned:
            for call in train.calls:
                call.zone = None


def _is_settled(train: DraftTrain) -> bool:
    """Whether its times are already seconds since 1970, and in order, as a data feed's are."""
    times = [time for call in train.calls for time in (call.arrival, call.departure) if time is not None]
    return (
        set(map(type, times)) == {int} and times == sorted(times) and _FIRST <= times[0] <= times[-1] <= _LAST
    )


def _note(error: _UnreadableError, train: DraftTrain, draft: ImportDraft) -> None:
    fault = call_fault(error.code, train, error.call, error.column, str(error), error.option)
    if error.option == "date":
        draft.ask_for_date(fault)
    else:
        (draft.ask_once if error.option else draft.fault)(fault)


def _events(train: DraftTrain, draft: ImportDraft) -> Iterator[_Event]:
    days, noted = _Days(draft), False
    for call in train.calls:
        zone = call.zone or draft.zone
        if zone is not days.zone:
            days.enter(zone)
        for column, time in (("arrival", call.arrival), ("departure", call.departure)):
            if time is None:
                continue
            if isinstance(time, Clock):
                clock, time = time, days.dated(time, call, column)
                if (
                    (clock >= DAY_S or train.origin.elapsed_hours)
                    and zone
                    and _FIRST <= time - clock <= time <= _LAST
                ):
                    time, noted = _past_clock_change(train, clock, time, zone, draft, noted)
            if not _FIRST <= time <= _LAST:
                message = f"its {column} is not in the years {FIRST_YEAR} to {LAST_YEAR - 1}."
                raise _UnreadableError("bad_time", call, column, message)
            event = (
                _local(call, column, time, zone)
                if isinstance(time, Wall)
                else _Event(call, column, time, time)
            )
            days.previous = time
            yield event


def _past_clock_change(
    train: DraftTrain, clock: int, wall: Wall, zone: ZoneInfo, draft: ImportDraft, noted: bool
) -> tuple[int, bool]:
    """27:05 is 03:05 on the clock, or 27 hours on. They differ on a night when the clocks change."""
    at_noon = _offsets((wall - clock + DAY_S // 2) // 60, zone)[0]
    if _offsets(wall // 60, zone) == (at_noon, at_noon):
        return wall, noted
    if not noted:
        how = "as time elapsed, as GTFS has them" if train.origin.elapsed_hours else "as the clock shows them"
        message = f"The clocks change on the day of train {train.number}. Its hours were read {how}."
        draft.assume("clock_change", message, trains=(train.number,))
    return wall - at_noon if train.origin.elapsed_hours else wall, True


@dataclass
class _Days:
    """Follows one train from day to day."""

    draft: ImportDraft
    previous: int | None = None
    zone: ZoneInfo | None = None
    _given: int | None = None
    _midnights: int = 0

    def enter(self, zone: ZoneInfo | None) -> None:
        """Across a border the clock may step back over midnight."""
        if isinstance(self.previous, Wall) and self.zone is not None:
            self.previous -= _offsets(self.previous // 60, self.zone)[0]
        self.zone = zone
        if self._given is not None and (previous := self._previous_wall()) is not None:
            self._midnights = previous // DAY_S - self._given

    def dated(self, clock: Clock, call: DraftCall, column: str) -> Wall:
        previous = self._previous_wall()
        if self._given is None or call.day not in (None, self._given):
            self._given, self._midnights = self._first_day(call, column, previous), 0
        wall = (self._given + (self._midnights if clock < DAY_S else 0)) * DAY_S + clock
        if previous is None or clock >= DAY_S:
            return Wall(wall)
        # More than one day on if the times before were written with their dates, or as 48:15.
        days = (previous - wall + DAY_S - 1) // DAY_S if wall < previous else 0
        if days and wall + days * DAY_S - previous <= _OVERNIGHT_S:
            self._midnights += days
            return Wall(wall + days * DAY_S)
        # 23:55 after 00:10 is a step back across midnight, and not a run of nearly a day.
        return Wall(wall - DAY_S if self._midnights and wall - previous > DAY_S - 3 * 3600 else wall)

    def _previous_wall(self) -> int | None:
        if self.previous is None or isinstance(self.previous, Wall) or self.zone is None:
            return self.previous
        return int(datetime.fromtimestamp(self.previous, self.zone).replace(tzinfo=UTC).timestamp())

    def _first_day(self, call: DraftCall, column: str, previous: int | None) -> int:
        if call.day is not None:
            return call.day
        if previous is not None:
            return previous // DAY_S
        if (day := self.draft.first_day) is None:
            message = "its times have no date. Give `date`, or add a column of that name."
            raise _UnreadableError("missing_date", call, column, message, "date")
        return day


def _local(call: DraftCall, column: str, wall: int, zone: ZoneInfo | None) -> _Event:
    if zone is None:
        raise _UnreadableError("missing_timezone", call, column, NO_ZONE, "timezone")
    early, late = _offsets(wall // 60, zone)
    if early < late:
        message = f"{_written(wall, UTC)} does not exist in {zone.key}: the clocks skip it. Mend the time."
        raise _UnreadableError("skipped_time", call, column, message)
    return _Event(call, column, wall - early, wall - late)


@lru_cache(maxsize=8192)
def _offsets(minute: int, zone: ZoneInfo) -> tuple[int, int]:
    time = datetime.fromtimestamp(minute * 60, UTC)
    early, late = (minute * 60 - int(time.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    return early, late


def _written(seconds: int, zone: tzinfo | None) -> str:
    return f"{datetime.fromtimestamp(seconds, zone or UTC):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _settle(events: Sequence[_Event], times: Sequence[int], draft: ImportDraft) -> None:
    for (_, earlier), (event, later) in pairwise(zip(events, times, strict=True)):
        if later < earlier:
            message = (
                f"time runs backwards: its {event.column} at {_written(later, draft.zone)} is before its "
                f"previous time, {_written(earlier, draft.zone)}. Mend one, or put the rows in order."
            )
            raise _UnreadableError("time_runs_backwards", event.call, event.column, message)
    for event, time in zip(events, times, strict=True):
        setattr(event.call, event.column, time)


def _choose(events: Sequence[_Event], usual: Mapping[frozenset[str], int], draft: ImportDraft) -> list[int]:
    """Find where along the train's run the clocks go back: before which of the times that occur twice."""
    twice = [index for index, event in enumerate(events) if event.early != event.late]
    turns = [*twice, twice[-1] + 1]
    backwards = [i for i in range(1, len(events)) if events[i].early < events[i - 1].early]
    turns = [turn for turn in turns if turn in backwards[:1]] if backwards else turns
    if len(turns) > 1:
        turns = [turn for turn in turns if _plausible(events, turn, usual)] or turns
    if len(turns) > 1:
        first = events[twice[0]]
        offsets = " or ".join(
            datetime.fromtimestamp(t, draft.zone).isoformat() for t in (first.early, first.late)
        )
        message = f"its {first.column} occurs twice, as the clocks go back, and both fit. Write {offsets}."
        raise _UnreadableError("ambiguous_time", first.call, first.column, message)
    turn = turns[0] if turns else len(events)
    return [event.early if index < turn else event.late for index, event in enumerate(events)]


def _plausible(events: Sequence[_Event], turn: int, usual: Mapping[frozenset[str], int]) -> bool:
    """Whether the runs and dwells make sense if the clocks go back just before event `turn`."""
    for index, (before, after) in enumerate(pairwise(events), 1):
        if not (extra_s := max(before.late - before.early, after.late - after.early)):
            continue
        taken_s = (after.late if index >= turn else after.early) - (
            before.late if index > turn else before.early
        )
        usual_s = usual.get(frozenset((before.call.location, after.call.location)))
        if usual_s is not None and abs(taken_s - usual_s) >= extra_s / 2:
            return False
        # With nothing to compare it with, it cannot hold the extra hour if that would more than double it.
        if usual_s is None and index == turn and extra_s <= taken_s < 2 * extra_s:
            return False
    return True


def _usual_runs(trains: Sequence[DraftTrain]) -> dict[frozenset[str], int]:
    runs = defaultdict(list)
    for train in trains:
        for before, after in pairwise(train.calls):
            if (
                before.departure is not None
                and after.arrival is not None
                and before.location != after.location
            ):
                runs[frozenset((before.location, after.location))].append(after.arrival - before.departure)
    return {ends: median_low(times) for ends, times in runs.items()}
