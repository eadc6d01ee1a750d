"""The command line's closures, and the times in which they are given."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.cli.inputs import bad_flag, validated
from app.railway.clock import to_seconds, to_time
from app.railway.closure import Closure
from app.railway.errors import InputError
from app.railway.timetable import Timetable

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DATED = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")


@dataclass(frozen=True)
class Times:
    """Reads a command line's times: in the timetable's zone and on its day, unless they say otherwise."""

    timetable: Timetable
    date: str | None = None

    def read(self, text: str, flag: str, after: dt.datetime | None = None) -> dt.datetime:
        """A clock time that is earlier than `after` is on the next day, if that is within 12 hours."""
        zone = self.timetable.zone
        try:
            return to_time(to_seconds(self._time(text.strip(), flag, after), zone), zone)
        except InputError:
            raise
        except ValueError as error:
            raise bad_flag(flag, f"{error}.", "bad_time") from None

    def _time(self, text: str, flag: str, after: dt.datetime | None) -> dt.datetime:
        if _DATED.match(text):
            return dt.datetime.fromisoformat(text.upper())
        if not (match := _CLOCK.fullmatch(text)):
            raise ValueError(f"{text[:40]!r} is not a time; write 2027-03-01T07:00, or 07:00")
        clock = dt.timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=int(match[3] or 0))
        time = dt.datetime.combine(after.date() if after else self._day(flag), dt.time()) + clock
        overnight = after and after.replace(tzinfo=None) - time >= dt.timedelta(hours=12)
        return time + dt.timedelta(days=1) if overnight else time

    def _day(self, flag: str) -> dt.date:
        if self.date:
            return dt.date.fromisoformat(self.date)
        trains, zone = self.timetable.trains.values(), self.timetable.zone
        days = Counter(to_time(train.planned.times[0], zone).date() for train in trains)
        day, count = days.most_common(1)[0]
        if count < 0.8 * len(trains):
            message = f"the timetable runs from {min(days)} to {max(days)}, so give the date too, or `date`."
            raise bad_flag(flag, message, "missing_date")
        return day


def read_closures(
    timetable: Timetable,
    yards: Sequence[str] | None,
    starts: Sequence[str] | None,
    ends: Sequence[str] | None,
    gaps: Sequence[int] | None = None,
    affects: Sequence[str] | None = None,
    date: str | None = None,
) -> tuple[Closure, ...]:
    """Each flag is given once for all closures, or once for each."""
    given: dict[str, Sequence[Any]] = {"--yard": yards or (), "--start": starts or (), "--end": ends or ()}
    if not any(given.values()) and not gaps and not affects:
        return ()
    given |= {"--arrival-gap-s": gaps or [0], "--affects": affects or ["arrivals"]}
    count = max(map(len, given.values()))
    for flag, values in given.items():
        if not values:
            raise bad_flag(flag, "it is missing. A closure needs --yard, --start and --end.", "missing_field")
        if len(values) not in (1, count):
            raise bad_flag(
                flag, f"it is given {len(values)} times for {count} closures. Give it once, or for each."
            )
    times = Times(timetable, date)
    return tuple(_closure({f: v[n % len(v)] for f, v in given.items()}, times) for n in range(count))


def _closure(flags: Mapping[str, Any], times: Times) -> Closure:
    start = times.read(flags["--start"], "--start")
    fields = {
        "yard": flags["--yard"],
        "arrival_gap_s": flags["--arrival-gap-s"],
        "affects": flags["--affects"],
    }
    fields |= {"start": start, "end": times.read(flags["--end"], "--end", start)}
    return validated(Closure, fields, f"The closure of {flags['--yard'][:200]!r}")
