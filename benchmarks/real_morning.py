"""A real Finnish morning, with the trains where they really were."""

from collections import Counter
from datetime import datetime, timedelta
from functools import cache

from app.formats.files import File
from app.formats.importer import import_timetable
from app.formats.options import ImportOptions
from app.formats.positions import read_positions
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import Timetable
from benchmarks import reference

YARDS = 6
STARTS = [datetime.fromisoformat("2025-02-17T00:30+02:00") + timedelta(minutes=30 * n) for n in range(12)]


def capture(name: str = "trains.json.gz") -> File:
    return File(name, (reference.folder() / "real" / "digitraffic" / name).read_bytes())


@cache
def timetable() -> Timetable:
    return import_timetable([capture(), capture("stations.json")], ImportOptions()).timetable


def busiest_destinations(trains: Timetable, count: int) -> list[str]:
    ends = Counter(train.planned.route[-1] for train in trains.trains.values() if train.kind == "freight")
    return [yard for yard, _ in ends.most_common(count)]


@cache
def _options(now: datetime) -> JobOptions:
    reports = read_positions(capture(), timetable(), int(now.timestamp()))
    # The capture's estimates were made at its end, so an earlier hour did not have them.
    return JobOptions(scope="closure", now=now, positions=reports.positions)


def request(rank: int, start: datetime) -> Request:
    """The freight destination of this rank, closed for four hours."""
    yard = busiest_destinations(timetable(), YARDS)[rank]
    closure = Closure(yard=yard, start=start, end=start + timedelta(hours=4), arrival_gap_s=600)
    return Request(timetable(), (closure,), _options(start))
