"""Train parts: the stretches that trains are made of."""

from dataclasses import dataclass

from app.formats.common import values
from app.formats.common.safe_xml import Element
from app.formats.draft import DAY_S
from app.formats.railml.attributes import Source, clock, day_offset, duration, integer, is_true

# Times for operation come first. Actual and wished-for times are no timetable.
_SCOPES = ("scheduled", "calculated", "published", "")

# Seconds from the start of the train's day, and the offset from UTC if the file gives one.
Moment = tuple[int, int | None]


@dataclass(frozen=True, slots=True)
class Point:
    """An <ocpTT>. Its section is the run out of it."""

    line: int
    reference: str
    arrival: Moment | None
    departure: Moment | None
    stops: bool | None
    track_reference: str
    track_info: str | None
    min_dwell_s: int | None
    section_references: tuple[str, ...]
    section_info: str | None
    section_min_s: int | None


@dataclass(frozen=True)
class Part:
    # The <trainPart>, without its <ocpsTT>.
    element: Element
    points: list[Point]

    @property
    def cancelled(self) -> bool:
        return is_true(self.element, "cancellation")

    def moments(self) -> list[int]:
        return [moment[0] for point in self.points for moment in (point.arrival, point.departure) if moment]


def read_part(element: Element, source: Source) -> Part:
    points = list(element.all("ocpsTT", "ocpTT"))
    if all(point.get("sequence") for point in points):
        points.sort(key=lambda point: source.read(point, "sequence", integer) or 0)
    scopes = {
        t.get("scope") for p in points for t in p.all("times") if t.get("arrival") or t.get("departure")
    }
    scope = next((scope for scope in _SCOPES if scope in scopes), _SCOPES[0])
    element.children = [child for child in element.children if child.tag != "ocpsTT"]
    return Part(element, [_point(point, scope, source) for point in points])


def _point(element: Element, scope: str, source: Source) -> Point:
    times = next((times for times in element.all("times") if times.get("scope") == scope), element.find(""))
    section = element.find("sectionTT")
    return Point(
        line=element.line,
        reference=element.get("ocpRef"),
        arrival=_moment(times, "arrival", source),
        departure=_moment(times, "departure", source),
        stops={"stop": True, "begin": True, "end": True, "pass": False}.get(element.get("ocpType")),
        track_reference=element.get("trackRef"),
        track_info=source.read(element, "trackInfo", values.name),
        min_dwell_s=source.read(element.find("stopDescription", "stopTimes"), "minimalTime", duration),
        section_references=tuple(track.get("ref") for track in section.all("trackRef")),
        section_info=source.read(section, "trackInfo", values.name),
        section_min_s=source.read(section.find("runTimes"), "minimalTime", duration),
    )


def _moment(times: Element, name: str, source: Source) -> Moment | None:
    if (time := source.read(times, name, clock)) is None:
        return None
    return time[0] + DAY_S * (source.read(times, f"{name}Day", day_offset) or 0), time[1]
