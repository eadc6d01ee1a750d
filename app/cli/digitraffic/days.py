"""Whole days from Digitraffic, as files for an import."""

import gzip
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

import orjson

from app.cli import console
from app.cli.digitraffic.live_trains import PolledTrain
from app.cli.digitraffic.source import Digitraffic
from app.cli.inputs import bad_flag
from app.formats.digitraffic import ZONE
from app.formats.files import File
from app.railway.clock import FIRST_YEAR, LAST_YEAR

_MOST_DAYS = 7
_DAY = timedelta(days=1)


def read_day(text: str) -> date:
    today = datetime.now(ZONE).date()
    named = {"yesterday": today - _DAY, "today": today, "tomorrow": today + _DAY}
    try:
        day = named.get(text.lower()) or date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise bad_flag("--digitraffic", f"{text[:40]!r} is not a day. Write today, tomorrow or 2027-03-01.")
    return day


def fetch_days(source: Digitraffic, first: date, count: int) -> list[File]:
    """With the night trains of the day before, which would otherwise leave the early hours empty."""
    if count > _MOST_DAYS:
        raise bad_flag("--days", f"at most {_MOST_DAYS} can be fetched at once.")
    files = []
    for day in (first + n * _DAY for n in range(count)):
        if not (trains := source.insist(partial(source.trains_of, day), _tell)):
            raise bad_flag("--digitraffic", f"Digitraffic has no trains on {day}.")
        files.append(_file(f"Finland {day}", trains))
    midnight = datetime.combine(first, time(), ZONE).timestamp()
    before = source.insist(partial(source.trains_of, first - _DAY), _tell)
    if night := [it for it in before if (record := PolledTrain.of(it)) and record.last_time >= midnight]:
        files.append(_file(f"Finland {first - _DAY}", night))
    return [*files, _file("stations", source.insist(source.stations, _tell))]


def _tell(message: str) -> None:
    console.say([message], err=True)


def _file(name: str, content: list[Any]) -> File:
    return File(name, gzip.compress(orjson.dumps(content), 1))
