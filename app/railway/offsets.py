"""Every time in an answer has an offset, though a request may leave it to the timetable's zone."""

from datetime import datetime
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from app.railway.clock import field_seconds, to_time

_M = TypeVar("_M", bound=BaseModel)


def in_zone(document: _M, zone: ZoneInfo, field: str = "") -> _M:
    """The document with each time, at any depth, in `zone`. An InputError names one that cannot be read."""
    prefix = f"{field}." if field else ""
    converted = {name: _in_zone(value, zone, prefix + name) for name, value in document.__dict__.items()}
    changed = {name: value for name, value in converted.items() if value is not document.__dict__[name]}
    return document.model_copy(update=changed) if changed else document


def _in_zone(value: Any, zone: ZoneInfo, field: str) -> Any:
    if isinstance(value, datetime):
        # Only the service's own clock gives fractions of a second, which tell how long a job took.
        fraction = value.microsecond if field.endswith(("_at", ".at")) or field == "at" else 0
        return to_time(field_seconds(value, zone, field), zone).replace(microsecond=fraction)
    if isinstance(value, BaseModel):
        return in_zone(value, zone, field)
    if isinstance(value, tuple) and value and isinstance(value[0], BaseModel | datetime):
        return tuple(_in_zone(item, zone, f"{field}[{index}]") for index, item in enumerate(value))
    return value
