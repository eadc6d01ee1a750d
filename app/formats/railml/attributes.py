"""The XML Schema types that railML's attributes have."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import TypeVar
from zoneinfo import ZoneInfo

from app.formats.common import values
from app.formats.common.safe_xml import Element
from app.formats.draft import EPOCH, ImportDraft, file_fault
from app.formats.tables.times import offset_s
from app.railway.document import YEAR_S

T = TypeVar("T")

# Of the attributes `needs` and `offers`, which railML lacks.
NAMESPACE = "urn:yardhold:railml"

_TIME = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d{1,12})?))?(Z|[+-]\d\d:\d\d)?")
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,3})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,6})M)?(?:([\d.]{1,20})S)?)?"
)


@dataclass
class Source:
    """A railML file that is being read into a draft."""

    label: str
    draft: ImportDraft
    # Whether Yardhold wrote it. Its names are then taken to the letter.
    written_by_us: bool = False
    # The zone of its times, if it names one.
    zone: ZoneInfo | None = None

    def read(self, element: Element, name: str, convert: Callable[[str], T]) -> T | None:
        """An attribute, if it is there. One that cannot be read is noted as a fault."""
        if name not in element.attributes or not (text := element.get(name)):
            return None
        try:
            return convert(text)
        except ValueError as error:
            self.refuse("bad_time" if convert in (clock, day) else "bad_value", element, name, f"{error}.")
            return None

    def first(self, element: Element, *names: str) -> str | None:
        """The first of these attributes that is there, as a name."""
        for name in names:
            if not (text := element.attributes.get(name)):
                continue
            if self.written_by_us:
                with suppress(ValueError):
                    return values.exact_name(text)
            if element.get(name):
                return self.read(element, name, label)
        return None

    def is_true(self, element: Element, name: str) -> bool:
        return bool(self.read(element, name, values.flag))

    def words(self, element: Element, name: str) -> tuple[str, ...] | None:
        """An attribute in Yardhold's own namespace, under whatever prefix."""
        own = next((each for each in element.attributes if each.endswith(f":{name}")), None)
        return None if own is None else self.read(element, own, values.words) or ()

    def refuse(self, code: str, element: Element, name: str, message: str) -> None:
        self.draft.fault(file_fault(code, f"in <{element.tag}>, {message}", self.label, element.line, name))


def label(text: str) -> str:
    return values.name(text[:180])


@lru_cache(maxsize=1024)
def integer(text: str) -> int:
    return values.whole(text, -100_000, 100_000)


@lru_cache(maxsize=64)
def day_offset(text: str) -> int:
    return values.whole(text, -366, 366)


def decimal(text: str) -> float:
    return values.number(text, -1e9, 1e9, thousands=False)


def day(text: str) -> int:
    """Counted from 1970."""
    try:
        return date.fromisoformat(text[:10]).toordinal() - EPOCH
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a date; write it like 2027-03-01") from None


def clock(text: str) -> tuple[int, int | None]:
    """Seconds from midnight, and the offset from UTC if it has one."""
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"{text[:40]!r} is not a time; write it like 06:08:00")
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(float(match[3] or 0) + 0.5)
    return seconds, offset_s(match[4].lower()) if match[4] else None


def duration(text: str) -> int:
    if text not in ("P", "PT") and (match := _DURATION.fullmatch(text)):
        days, hours, minutes, seconds = (decimal(part or "0") for part in match.groups())
        if (total := round(((days * 24 + hours) * 60 + minutes) * 60 + seconds)) <= YEAR_S:
            return total
    raise ValueError(f"{text[:40]!r} is not a duration of up to a year; write it like PT1M30S")
