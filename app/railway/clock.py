"""Times are whole seconds since 1970 inside the program, and RFC 3339 at its edges."""

from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from app.railway.errors import Fault, InputError

FIRST_YEAR, LAST_YEAR = 1971, 2200


def to_seconds(time: datetime, zone: ZoneInfo) -> int:
    """Read a time, in `zone` if it has no offset. A ValueError says why it cannot be read."""
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"{time.isoformat()} is not in the years {FIRST_YEAR} to {LAST_YEAR}")
    if time.tzinfo is None:
        first, second = time.replace(tzinfo=zone, fold=0), time.replace(tzinfo=zone, fold=1)
        if first.timestamp() < second.timestamp():
            raise ValueError(
                f"{time.isoformat()} occurs twice in {zone.key}, as the clocks go back; give its offset"
            )
        if first.timestamp() > second.timestamp():
            raise ValueError(f"{time.isoformat()} does not exist in {zone.key}: the clocks skip it")
        time = first
    return int(time.timestamp())


def field_seconds(time: datetime, zone: ZoneInfo, field: str) -> int:
    """`to_seconds` for a request's field, which an InputError names."""
    try:
        return to_seconds(time, zone)
    except ValueError as error:
        raise InputError(Fault(code="bad_time", message=f"{field}: {error}.", field=field)) from None


def to_time(seconds: int, zone: ZoneInfo | None = None) -> datetime:
    return datetime.fromtimestamp(seconds, zone or UTC)


def occurs_twice(time: datetime) -> bool:
    """As the clocks go back. Such a time needs its offset."""
    return time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()


@lru_cache(maxsize=4096)
def spoken(seconds: int, zone: ZoneInfo, today: int | None = None) -> str:
    """A time as a dispatcher says it: with seconds only if it has any, and its day if not `today`'s."""
    time = to_time(seconds, zone)
    text = time.time().isoformat("seconds" if time.second else "minutes")
    if today is not None and time.date() != to_time(today, zone).date():
        text += f" on {time.day} {time:%B}"
    return text
