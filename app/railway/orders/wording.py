"""Times, durations and places as a dispatcher says them."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypedDict

from app.railway.clock import occurs_twice, spoken, to_time
from app.railway.network import Location, Segment
from app.railway.timetable import Timetable

_MOST_NAMES = 6


class Place(TypedDict):
    location: str | None
    segment: str | None


def place_fields(place: Location | Segment) -> Place:
    if isinstance(place, Location):
        return {"location": place.id, "segment": None}
    return {"location": None, "segment": place.id}


def duration(seconds: int) -> str:
    """From an hour up, seconds are noise and are rounded away."""
    if seconds >= 3600:
        hours, minutes = divmod((seconds + 30) // 60, 60)
        return f"{hours} h {minutes} min" if minutes else f"{hours} h"
    minutes, rest = divmod(seconds, 60)
    if minutes and rest:
        return f"{minutes} min {rest} s"
    return f"{minutes} min" if minutes else f"{rest} s"


def listed(names: Sequence[str], joint: str = "and") -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {joint} {names[-1]}"


class Wording:
    """Speaks in one timetable's names and zone, on the day of `now`."""

    def __init__(self, timetable: Timetable, now: int) -> None:
        self._network, self._zone, self._now = timetable.network, timetable.zone, now

    def time(self, seconds: int) -> datetime:
        return to_time(seconds, self._zone)

    def clock(self, seconds: int) -> str:
        return self._clock(seconds, self._now)

    def period(self, start: int, end: int) -> str:
        """A day that both times share comes first, so that a day after a time is always that time's own."""
        first, last = self.time(start), self.time(end)
        if first.date() == last.date() != self.time(self._now).date():
            return f"on {first.day} {first:%B} from {self._clock(start, start)} until {self._clock(end, end)}"
        return f"from {self.clock(start)} until {self._clock(end, start)}"

    def name(self, location: str) -> str:
        return self._network.locations[location].label

    def where(self, route: Sequence[str], occupation: int) -> str:
        call = (occupation + 1) // 2
        if occupation % 2:
            return f"at {self.name(route[call])}"
        return f"between {self.name(route[call])} and {self.name(route[call + 1])}"

    def _clock(self, seconds: int, today: int) -> str:
        time, text = self.time(seconds), spoken(seconds, self._zone, today)
        return f"{text} ({time.tzname()})" if occurs_twice(time) else text
