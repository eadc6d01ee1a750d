"""On which days an operating period runs. Days are counted from 1970."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from app.formats.common.safe_xml import Element
from app.formats.railml.attributes import Source, day, day_offset, integer

_LONGEST = 3 * 366


@dataclass(frozen=True)
class _Span:
    """Both ends are included, and either may be open."""

    first: int | None
    last: int | None

    def __contains__(self, day: int) -> bool:
        return (self.first is None or self.first <= day) and (self.last is None or day <= self.last)

    def __and__(self, other: "_Span") -> "_Span":
        firsts = [day for day in (self.first, other.first) if day is not None]
        lasts = [day for day in (self.last, other.last) if day is not None]
        return _Span(max(firsts, default=None), min(lasts, default=None))


@dataclass(frozen=True)
class _Week:
    span: _Span
    code: str
    # The codes that replace `code` so many days after a holiday, by rank.
    deviances: tuple[tuple[int, str], ...]

    def runs(self, day: int, holidays: frozenset[int]) -> bool:
        code = next((code for offset, code in self.deviances if day - offset in holidays), self.code)
        weekday = (day + 3) % 7
        return day in self.span and code[weekday : weekday + 1] == "1"


@dataclass(frozen=True)
class Period:
    """By default, every day."""

    span: _Span = _Span(None, None)
    mask: str = ""
    mask_start: int = 0
    weeks: tuple[_Week, ...] = ()
    holidays: frozenset[int] = frozenset()
    # Days that are added (True) or taken away (False).
    specials: tuple[tuple[_Span, bool], ...] = ()
    day_offset: int = 0
    # Days that one train part adds or takes away, whatever the rest says.
    exceptions: tuple[tuple[_Span, bool], ...] = ()

    def runs(self, day: int) -> bool:
        if day not in self.span:
            return False
        for span, included in reversed(self.exceptions):
            if day in span:
                return included
        # Where there is a bit mask it is the result of the other rules.
        if self.mask:
            return 0 <= day - self.mask_start < len(self.mask) and self.mask[day - self.mask_start] == "1"
        for span, included in reversed(self.specials):
            if day in span:
                return included
        if self.weeks:
            return any(week.runs(day, self.holidays) for week in self.weeks)
        return not any(included for _, included in self.specials)

    def days(self) -> Iterator[int] | None:
        """None if the file does not say from when to when it runs."""
        first, last = self.span.first, self.span.last
        if first is None or last is None or last - first > _LONGEST:
            return None
        return (day for day in range(first, last + 1) if self.runs(day))


@dataclass
class Calendar:
    source: Source
    _timetable_periods: dict[str, tuple[_Span, frozenset[int]]] = field(default_factory=dict)
    _elements: dict[str, Element] = field(default_factory=dict)
    _periods: dict[str, Period] = field(default_factory=dict)

    def add(self, element: Element) -> None:
        if element.tag == "operatingPeriod":
            self._elements[element.get("id")] = element
            return
        holidays = (self.source.read(each, "holidayDate", day) for each in element.all("holidays", "holiday"))
        known = frozenset(holiday for holiday in holidays if holiday is not None)
        self._timetable_periods[element.get("id")] = (self._span(element), known)

    def period(self, part: Element) -> Period:
        """Of a train part. Both it and its <operatingPeriodRef> may narrow the period down."""
        reference = part.find("operatingPeriodRef")
        period = self._referred_to(reference, part.get("timetablePeriodRef"))
        span, exceptions = period.span & self._span(part) & self._span(reference), self._specials(reference)
        if reference.get("bitMask"):
            frame = self._elements.get(reference.get("ref"), part).get("timetablePeriodRef")
            own = self._period(
                replace(reference, attributes={"timetablePeriodRef": frame} | reference.attributes)
            )
            period = replace(period, mask=own.mask, mask_start=own.mask_start)
        return (
            replace(period, span=span, exceptions=exceptions) if exceptions or span != period.span else period
        )

    def _referred_to(self, reference: Element, timetable_period: str) -> Period:
        if not (id_ := reference.get("ref")):
            return Period(_Span(None, None) if reference.attributes else self._frame(timetable_period)[0])
        if id_ not in self._elements:
            self.source.refuse(
                "unknown_reference", reference, "ref", f"no operating period has the id {id_!r}."
            )
            return Period()
        if id_ not in self._periods:
            self._periods[id_] = self._period(self._elements[id_])
        return self._periods[id_]

    def _frame(self, id_: str) -> tuple[_Span, frozenset[int]]:
        if not id_ and len(self._timetable_periods) == 1:
            return next(iter(self._timetable_periods.values()))
        return self._timetable_periods.get(id_, (_Span(None, None), frozenset()))

    def _period(self, element: Element) -> Period:
        frame, holidays = self._frame(element.get("timetablePeriodRef"))
        own, mask = self._span(element), element.get("bitMask")
        first = frame.first if own.first is None else own.first
        last = frame.last if own.last is None else own.last
        # The mask counts from the start of the timetable period, even where its own dates are narrower.
        fits_own = own.first is not None and own.last is not None and len(mask) == own.last - own.first + 1
        start = own.first if frame.first is None or fits_own else frame.first
        if mask.strip("01") or (mask and start is None):
            message = "a bit mask is a row of 0 and 1, and needs a timetable period with a start date."
            self.source.refuse("bad_value", element, "bitMask", message)
        return Period(
            span=_Span(first, start + len(mask) - 1 if last is None and mask and start is not None else last),
            mask=mask,
            mask_start=start or 0,
            weeks=tuple(self._week(week) for week in element.all("operatingDay")),
            holidays=holidays,
            specials=self._specials(element),
            day_offset=self.source.read(element, "dayOffset", day_offset) or 0,
        )

    def _specials(self, element: Element) -> tuple[tuple[_Span, bool], ...]:
        return tuple(
            (self._span(each), self.source.read(each, "type", _includes) is not False)
            for each in element.all("specialService")
        )

    def _week(self, element: Element) -> _Week:
        read = self.source.read
        ranked = sorted(element.all("operatingDayDeviance"), key=lambda e: read(e, "ranking", integer) or 0)
        deviances = tuple(
            (read(e, "holidayOffset", integer) or 0, read(e, "operatingCode", _code) or "") for e in ranked
        )
        return _Week(self._span(element), read(element, "operatingCode", _code) or "", deviances)

    def _span(self, element: Element) -> _Span:
        read = self.source.read
        if (single := read(element, "singleDate", day)) is not None:
            return _Span(single, single)
        return _Span(read(element, "startDate", day), read(element, "endDate", day))


def _includes(text: str) -> bool:
    if text.lower() not in ("include", "exclude"):
        raise ValueError(f"{text[:40]!r} is neither include nor exclude")
    return text.lower() == "include"


def _code(text: str) -> str:
    if len(text) != 7 or text.strip("01"):
        raise ValueError(f"{text[:40]!r} is not seven digits 0 or 1, for Monday to Sunday")
    return text
