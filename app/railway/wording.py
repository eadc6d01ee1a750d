"""Times, durations, places and lists as a dispatcher says them."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypedDict

from app.railway.clock import occurs_twice, spoken, to_time
from app.railway.network import Location, Network, Place
from app.railway.notice import Notice
from app.railway.occupations import Occupation
from app.railway.timetable import Timetable, TimetableSource

_MOST_NAMES = 6


class PlaceFields(TypedDict):
    location: str | None
    segment: str | None


def place_fields(place: Place) -> PlaceFields:
    if isinstance(place, Location):
        return {"location": place.id, "segment": None}
    return {"location": None, "segment": place.id}


def place_name(network: Network, place: Place) -> str:
    if isinstance(place, Location):
        return place.label
    return f"the line between {network.locations[place.from_].label} and {network.locations[place.to].label}"


def track_name(network: Network, place: Place, track: str | None) -> str:
    name = place_name(network, place)
    if track is None:
        return name
    return f"track {track} {'at' if isinstance(place, Location) else 'of'} {name}"


def duration(seconds: int, exact: bool = False) -> str:
    """From an hour up, seconds are noise, and are rounded away unless it is to be `exact`."""
    if seconds >= 3600 and not exact:
        seconds = (seconds + 30) // 60 * 60
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def listed(names: Sequence[str], joint: str = "and") -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {joint} {names[-1]}"


def notice(
    timetable: Timetable,
    code: str,
    message: str,
    trains: Sequence[str],
    place: Place,
    period: tuple[int, int],
    track: str | None = None,
) -> Notice:
    start, end = (to_time(time, timetable.zone) for time in period)
    return Notice(
        code=code,
        message=message,
        trains=tuple(trains),
        track=track,
        start=start,
        end=end,
        **place_fields(place),
    )


class Wording:
    """Speaks in one timetable's names and zone, on the day of `now`, and to the nearest minute."""

    def __init__(self, source: TimetableSource, now: int) -> None:
        self._network = source.network
        self._zone = source.zone
        self._now = now

    def time(self, seconds: int) -> datetime:
        return to_time(seconds, self._zone)

    def clock(self, seconds: int) -> str:
        return self._clock(seconds, self._now)

    def apart(self, one: int, other: int) -> tuple[str, str]:
        """Two times, with their seconds if they would otherwise read the same."""
        exact = self.clock(one) == self.clock(other)
        return self._clock(one, self._now, exact), self._clock(other, self._now, exact)

    def until(self, end: int, open_ended: bool = False) -> str:
        return self._until(end, self._now, open_ended)

    def period(self, start: int, end: int, open_ended: bool = False) -> str:
        """A day that both times share comes first, so that a day after a time is always that time's own."""
        first, last = self.time(start), self.time(end)
        until = self._until(end, start, open_ended)
        if first.date() == last.date() != self.time(self._now).date():
            return f"on {first.day} {first:%B} from {self._clock(start, start)} {until}"
        return f"from {self.clock(start)} {until}"

    def name(self, location: str) -> str:
        return self._network.locations[location].label

    def where(self, occupation: Occupation) -> str:
        here = self.name(occupation.route[occupation.call])
        return (
            f"at {here}"
            if occupation.is_dwell
            else f"between {here} and {self.name(occupation.next_location)}"
        )

    def about(self, occupation: Occupation, code: str, message: str, *others: str) -> Notice:
        """A notice with the fields of an occupation."""
        return Notice(
            code=code,
            message=message,
            trains=(occupation.train, *others),
            track=occupation.track,
            start=self.time(occupation.entry),
            end=self.time(occupation.exit),
            **place_fields(occupation.place),
        )

    def _until(self, end: int, today: int, open_ended: bool) -> str:
        return f"until {'at least ' if open_ended else ''}{self._clock(end, today)}"

    def _clock(self, seconds: int, today: int, exact: bool = False) -> str:
        seconds = seconds if exact else (seconds + 30) // 60 * 60
        time, text = self.time(seconds), spoken(seconds, self._zone, today)
        return f"{text} ({time.tzname()})" if occurs_twice(time) else text
