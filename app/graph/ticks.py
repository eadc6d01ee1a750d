"""Marks on the time axis. The axis is elapsed time; its labels are the clock on the wall."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.railway.clock import to_time

_DAY_S = 86400
_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


class Tick(NamedTuple):
    time: int
    label: str
    # The day where it changes, or the zone's name where the clocks do.
    note: str


def ticks(start: int, end: int, zone: ZoneInfo, most: int) -> list[Tick]:
    step_s = next((step for step in _STEPS_S if (end - start) / step <= most), None)
    if step_s is None:
        days = -(-(end - start) // (most * _DAY_S))
        return [
            Tick(int(it.timestamp()), f"{it.day} {it:%b}", "") for it in _midnights(start, end, zone, days)
        ]
    marks, previous = [], None
    # Every zone is a whole number of quarter hours from UTC.
    stride_s = step_s if 900 % step_s == 0 else 60 if step_s < 900 else 900
    for seconds in range(start + -start % stride_s, end + 1, stride_s):
        local = to_time(seconds, zone)
        if (local.hour * 3600 + local.minute * 60) % step_s == 0:
            marks.append(Tick(seconds, f"{local:%H:%M}", _note(local, previous)))
            previous = local
    return marks


def _note(local: datetime, previous: datetime | None) -> str:
    if previous is None or previous.date() != local.date():
        return f"{local:%a} {local.day} {local:%b}"
    return local.tzname() or "" if previous.utcoffset() != local.utcoffset() else ""


def _midnights(start: int, end: int, zone: ZoneInfo, days: int) -> Iterator[datetime]:
    day = to_time(start - 1, zone).date() + timedelta(days=1)
    while (midnight := datetime.combine(day, time(), zone)).timestamp() <= end:
        yield midnight
        day += timedelta(days=days)
