"""From a family's name and a seed to a timetable, and to a job on it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import lru_cache, partial
from math import ceil
from random import Random
from typing import Any
from zoneinfo import ZoneInfo

from app.examples.families.closures import family_closure
from app.examples.families.layout import LONGEST_TRAIN_M, Layout, ServicePattern, Style
from app.examples.families.national import national
from app.examples.families.path_planner import Pathfinder
from app.examples.families.regions import corridor, junction
from app.examples.families.track_bookings import DAY_S
from app.railway.network import Network
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import Timetable, Train

_ZONE = ZoneInfo("Europe/Stockholm")
_FIRST_DAY = int(datetime(2027, 1, 11, tzinfo=_ZONE).timestamp())
_PASSENGER_HOURS = (5 * 3600, 23 * 3600)
_SINGLE = Style(double=False, spacing_km=(6, 12), sidings=0.6)
_SIGNALLED = Style(blocks=3, spacing_km=(8, 14), sidings=0.85, short=0.1)

FAMILIES: Mapping[str, Callable[[Layout, float], None]] = {
    "double": partial(corridor, stations=40, style=Style(), passenger=32, freight=44),
    "single": partial(corridor, stations=22, style=_SINGLE, passenger=10, freight=16),
    "blocks": partial(corridor, stations=25, style=_SIGNALLED, passenger=44, freight=60),
    "scarce": partial(corridor, stations=40, style=Style(sidings=0.2), passenger=24, freight=32),
    "short": partial(corridor, stations=40, style=Style(sidings=0.6, short=0.75), passenger=28, freight=40),
    "junction": junction,
    "national": national,
}


def family_timetable(family: str, *, seed: int = 0, size: float = 1, days: int = 2) -> Timetable:
    """One day without conflicts, repeated. `size` lengthens the lines, or enlarges the national network."""
    network, day = _one_day(family, seed, size)
    trains = {}
    for index in range(days):
        shift = _FIRST_DAY + index * DAY_S
        for train in day:
            id_, times = f"{train.id}/{index + 1}", tuple(time + shift for time in train.planned.times)
            trains[id_] = replace(train, id=id_, planned=replace(train.planned, times=times))
    last_start = max(train.planned.times[0] for train in trains.values())
    runs = {id_: segment.freight_run_s or 0 for id_, segment in network.segments.items()}
    return Timetable(f"Artificial: {family}, seed {seed}", _ZONE, network, trains, last_start, runs)


def family_request(family: str, hours: float, *, seed: int = 0, size: float = 1, **options: Any) -> Request:
    """Yard B closed for `hours` from about noon on the first day, with a day's traffic or more after it.

    A plan exists unless `options`, which are those of a job, forbid it.
    """
    timetable = family_timetable(family, seed=seed, size=size, days=ceil((12 + hours) / 24) + 1)
    # The largest yard of a country takes trains faster than that of one line.
    closure = family_closure(timetable, _FIRST_DAY + DAY_S // 2, hours, 300 if family == "national" else 600)
    return Request(timetable, (closure,), JobOptions(**options))


@lru_cache(maxsize=4)
def _one_day(family: str, seed: int, size: float) -> tuple[Network, list[Train]]:
    dice = Random(f"{family} {seed}")
    layout = Layout(dice)
    FAMILIES[family](layout, size)
    finder, trains = Pathfinder(layout), list[Train]()
    # The fastest get their paths first, as in a real timetable.
    for service in sorted(layout.services, key=lambda service: (-service.kmh, -len(service.route))):
        for start in _starts(dice, service):
            id_ = f"{service.kind[0].upper()}{len(trains) + 1}"
            if service.kind == "passenger":
                trains.append(finder.add(id_, service, start, None))
            else:
                train = finder.add(id_, service, start, dice.choice([420, 520, 630, 630, LONGEST_TRAIN_M]))
                trains.append(replace(train, weight=dice.choice([1, 1, 1, 2, 3])))
    return finder.network, sorted(trains, key=lambda train: train.planned.times[0])


def _starts(dice: Random, service: ServicePattern) -> Iterator[int]:
    """Passenger trains at even intervals by day; freight trains unevenly, round the clock."""
    first, last = _PASSENGER_HOURS if service.kind == "passenger" else (0, DAY_S)
    phase = dice.random()
    for index in range(service.per_day):
        offset = phase if service.kind == "passenger" else dice.random()
        yield first + int((index + offset) * (last - first) / service.per_day) // 60 * 60
