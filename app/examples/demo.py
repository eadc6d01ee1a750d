"""The demo: an invented double-track main line into a marshalling yard, joined by a single-track branch.

WHY - WH - ALD - BIR - COR - DUN - ELM - EMY - EM
     NFY - HEA - GLE ---'
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from app.railway.closure import Closure
from app.railway.timetable_json.schema import TimetableDocument

_ZONE = "Europe/Stockholm"
_YARD = "EMY"
_LAST_START_H = 14


class _Place(NamedTuple):
    name: str
    km: int
    # The length of each siding. A yard has none, as its room is unlimited.
    sidings_m: tuple[int, ...] | None


_PLACES = {
    "WHY": _Place("Westhaven Yard", 0, None),
    "WH": _Place("Westhaven", 4, ()),
    "ALD": _Place("Alderby", 16, (750,)),
    "BIR": _Place("Birkmoor", 31, (750,)),
    "COR": _Place("Corran Junction", 45, (550,)),
    "DUN": _Place("Dunholt", 60, (750,)),
    "ELM": _Place("Elmsworth", 73, ()),
    "EMY": _Place("Eastmere Yard", 84, None),
    "EM": _Place("Eastmere", 90, ()),
    "NFY": _Place("Northfell Yard", 9, None),
    "HEA": _Place("Heathcote", 19, (750,)),
    "GLE": _Place("Glenside", 33, ()),
}
_MAIN_LINE = ("WHY", "WH", "ALD", "BIR", "COR", "DUN", "ELM", "EMY", "EM")
_BRANCH = ("NFY", "HEA", "GLE", "COR")


class _IntervalService(NamedTuple):
    """Trains that run one route at a fixed interval. Odd numbers run east, towards the yard."""

    prefix: str
    first_number: int
    route: Sequence[str]
    first_minute: int
    every_min: int
    length_m: int | None = None


_SERVICES = (
    _IntervalService("IC", 101, _MAIN_LINE[1:], 5 * 60, 30),
    _IntervalService("IC", 102, _MAIN_LINE[:0:-1], 5 * 60 + 10, 30),
    _IntervalService("R", 301, _BRANCH[1:], 5 * 60 + 20, 60),
    _IntervalService("F", 4101, _MAIN_LINE[:-1], 5 * 60 + 2, 60, 690),
    _IntervalService("F", 5201, _BRANCH + _MAIN_LINE[5:-1], 5 * 60 + 39, 60, 520),
    _IntervalService("F", 4102, _MAIN_LINE[-2::-1], 5 * 60 + 48, 60, 690),
)


def demo_timetable() -> TimetableDocument:
    """One morning, with no conflicts as planned."""
    return TimetableDocument.model_validate(
        {
            "name": "Demo: the Eastmere line",
            "timezone": _ZONE,
            "locations": [_location(location) for location in _PLACES],
            "segments": [*_segments(_MAIN_LINE, double=True), *_segments(_BRANCH, double=False)],
            "trains": [train for service in _SERVICES for train in _trains(service)],
        }
    )


def demo_closure() -> Closure:
    """It begins while every train bound for the yard can still reach a siding."""
    return _closure(7 * 60 + 15, 9 * 60 + 45, "Hump brake failure")


def trapping_closure() -> Closure:
    """It begins with F4103 past its last siding, so there is no plan unless the yard admits that train."""
    return _closure(7 * 60, 9 * 60 + 45, "Hump brake failure, with a train past its last siding")


def _closure(start_minute: int, end_minute: int, reason: str) -> Closure:
    return Closure(yard=_YARD, start=_at(start_minute), end=_at(end_minute), arrival_gap_s=600, reason=reason)


def _at(minute: int) -> datetime:
    return datetime(2027, 3, 1, tzinfo=ZoneInfo(_ZONE)) + timedelta(minutes=minute)


def _location(location: str) -> dict[str, Any]:
    name, km, sidings_m = _PLACES[location]
    if sidings_m is None:
        return {"id": location, "name": name, "kind": "yard", "km": km}
    tracks: list[dict[str, Any]] = [{"id": "1", "platform": True}, {"id": "2", "platform": True}]
    for number, length_m in enumerate(sidings_m, start=3):
        tracks.append({"id": str(number), "kinds": ["freight"], "hold": True, "length_m": length_m})
    return {"id": location, "name": name, "km": km, "tracks": tracks}


def _segments(line: Sequence[str], *, double: bool) -> Iterator[dict[str, Any]]:
    both_ways = [{"id": "1", "direction": "forward"}, {"id": "2", "direction": "backward"}]
    for here, there in pairwise(line):
        tracks, blocks = (both_ways, 3) if double else ([{"id": "1"}], 1)
        yield {"id": f"{here}-{there}", "from": here, "to": there, "tracks": tracks, "blocks": blocks}


def _trains(service: _IntervalService) -> Iterator[dict[str, Any]]:
    freight = service.prefix == "F"
    for index, minute in enumerate(range(service.first_minute, _LAST_START_H * 60, service.every_min)):
        yield {
            "id": f"{service.prefix}{service.first_number + 2 * index}",
            "kind": "freight" if freight else "passenger",
            "length_m": service.length_m,
            "calls": list(_calls(service.route, minute, freight=freight)),
        }


def _calls(route: Sequence[str], minute: int, *, freight: bool) -> Iterator[dict[str, Any]]:
    """Times are whole minutes, as in a printed timetable. Passenger trains stop at every station."""
    track = "1" if _PLACES[route[0]].km < _PLACES[route[-1]].km else "2"
    yield {"location": route[0], "departure": _at(minute)}
    for here, there in pairwise(route):
        km = abs(_PLACES[there].km - _PLACES[here].km)
        minute += round(km * 60 / (80 if freight else 125))
        call: dict[str, Any] = {"location": there, "arrival": _at(minute), "segment_track": track}
        if there != route[-1]:
            station = _PLACES[there].sidings_m is not None
            minute += station and not freight
            call |= {"departure": _at(minute), "track": track if station else None}
        yield call
