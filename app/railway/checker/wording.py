"""How violations and conflicts name places, times and trains."""

from collections.abc import Sequence

from app.railway.checker.stays import Place
from app.railway.clock import to_time
from app.railway.network import Location, Network
from app.railway.notice import Notice
from app.railway.timetable import Timetable

_MOST_NAMED = 5


def place_name(network: Network, place: Place) -> str:
    if isinstance(place, Location):
        return place.label
    return f"the line between {network.locations[place.from_].label} and {network.locations[place.to].label}"


def track_name(network: Network, place: Place, track: str | None) -> str:
    name = place_name(network, place)
    if track is None:
        return name
    return f"track {track} {'at' if isinstance(place, Location) else 'of'} {name}"


def duration(seconds: int) -> str:
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def notice(
    timetable: Timetable,
    code: str,
    message: str,
    trains: Sequence[str],
    place: Place,
    period: tuple[int, int],
    track: str | None = None,
) -> Notice:
    at_location = isinstance(place, Location)
    return Notice(
        code=code,
        message=message,
        trains=tuple(trains),
        location=place.id if at_location else None,
        segment=None if at_location else place.id,
        track=track,
        start=to_time(period[0], timetable.zone),
        end=to_time(period[1], timetable.zone),
    )
