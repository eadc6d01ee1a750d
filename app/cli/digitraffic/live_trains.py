"""A copy of Digitraffic's trains, kept up by versioned polling, and which to tell an incident of."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Self

import orjson

from app.cli.digitraffic.source import FULL_PAGE, Digitraffic
from app.formats.digitraffic import ZONE

# A train that has not set out this long after its time is no longer said to stand at its origin.
_OVERDUE_S = 6 * 3600
_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class PolledTrain:
    """One train's JSON, and what is needed to choose it. The service checks the rest."""

    key: tuple[str, date]
    version: int
    departure: float
    # Planned, estimated or actual.
    last_time: float
    cancelled: bool
    has_set_out: bool
    under_way: bool
    json: bytes

    @classmethod
    def of(cls, train: Any) -> Self | None:
        """None for what is no train."""
        try:
            rows = [row for row in train["timeTableRows"] if not row.get("cancelled")]
            cancelled = bool(train.get("cancelled") or train.get("deleted") or not rows)
            rows = rows or train["timeTableRows"]
            times = (rows[-1].get(name) for name in ("scheduledTime", "liveEstimateTime", "actualTime"))
            actual = [row["actualTime"] for row in rows if row.get("actualTime")]
            return cls(
                key=(str(train["trainNumber"]), date.fromisoformat(train["departureDate"])),
                version=int(train["version"]),
                departure=_seconds(rows[0]["scheduledTime"]),
                last_time=max(map(_seconds, [*filter(None, times), *actual[-1:]])),
                cancelled=cancelled,
                has_set_out=bool(actual),
                under_way=bool(train.get("runningCurrently") and actual and not rows[-1].get("actualTime")),
                json=orjson.dumps(train),
            )
        except (AttributeError, LookupError, TypeError, ValueError):
            return None

    def may_be_standing(self, now: float) -> bool:
        """Whether no news of it is news: the incident would otherwise take it to have moved on."""
        overdue = not self.has_set_out and self.departure <= now < self.departure + _OVERDUE_S
        return not self.cancelled and (self.under_way or overdue)


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


class LiveTrains:
    def __init__(self, source: Digitraffic) -> None:
        self._source = source
        self._records: dict[tuple[str, date], PolledTrain] = {}
        self._days: set[date] = set()
        self._version: int | None = None
        self._sent: dict[tuple[str, date], int] = {}
        self.unreadable = 0

    def catch_up(self, now: float, until: float) -> None:
        """Fetch whole each day up to `until` that is new, and then all that has changed."""
        today, last = (datetime.fromtimestamp(it, ZONE).date() for it in (now, until))
        # Today comes first. Polling from its newest version misses nothing of what is fetched after it.
        wanted = [today, today - _DAY, *(today + n * _DAY for n in range(1, (last - today).days + 1))]
        for day in wanted:
            if day not in self._days:
                trains = self._source.trains_of(day)
                self._days.add(day)
                newest = self._keep(trains)
                self._version = self._version or newest
        while True:
            trains = self._source.changes(self._version)
            before, newest = self._version or 0, self._keep(trains) or 0
            self._version = max(before, newest) or None
            if len(trains) < FULL_PAGE or newest <= before:
                break
        self._forget_before(today - 2 * _DAY)

    def news(self, now: float, since: float, until: float) -> list[PolledTrain]:
        """Those that may be standing, and those of the period with a version that has not been sent."""
        return [
            it
            for it in self._records.values()
            if it.may_be_standing(now)
            or (self._sent.get(it.key) != it.version and it.last_time >= since and it.departure <= until)
        ]

    def note_sent(self, records: list[PolledTrain]) -> None:
        self._sent |= {it.key: it.version for it in records}

    def _keep(self, trains: list[Any]) -> int | None:
        """Returns their highest version. Most changes are to the timetables of days far ahead."""
        records = [record for train in trains if (record := PolledTrain.of(train))]
        self.unreadable += len(trains) - len(records)
        for record in records:
            known = self._records.get(record.key)
            # The next day too: when it is fetched whole, that answer may be cached, and so be older.
            if record.key[1] <= max(self._days) + _DAY and (known is None or known.version < record.version):
                self._records[record.key] = record
        return max((it.version for it in records), default=None)

    def _forget_before(self, day: date) -> None:
        for key in [key for key in self._records if key[1] < day]:
            del self._records[key]
            self._sent.pop(key, None)
