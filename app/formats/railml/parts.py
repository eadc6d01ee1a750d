"""Train parts, the stretches that trains are made of, and their kind and length from the rolling stock."""

from dataclasses import dataclass, field, replace

from app.formats.common import values
from app.formats.common.safe_xml import Element
from app.formats.draft import DAY_S
from app.formats.railml.attributes import Source, clock, day_offset, decimal, duration, integer
from app.railway.network import TrainKind


@dataclass
class Stock:
    source: Source
    _elements: dict[tuple[str, str], Element] = field(default_factory=dict)
    _lengths: dict[str, float] = field(default_factory=dict)

    def add(self, element: Element) -> None:
        if element.tag == "vehicle":
            element.children = [replace(each, children=[]) for each in element.all("engine", "propulsion")]
        self._elements[element.tag, element.get("id")] = element

    def _find(self, tag: str, id_: str) -> Element:
        return self._elements.get((tag, id_)) or Element(tag, {}, 0)

    def kind(self, part: Element, sequence: Element) -> TrainKind | None:
        """None if nothing in the file or the user's mapping says."""
        category = self._find("category", sequence.get("categoryRef") or part.get("categoryRef"))
        formation = self._find("formation", part.find("formationTT").get("formationRef"))
        names = [e.get(name) for e in (category, formation) for name in ("code", "name", "id") if e.get(name)]
        own = {k.casefold(): v for k, v in self.source.draft.options.mapping.values.get("kind", {}).items()}
        if word := next((own[name.casefold()] for name in names if name.casefold() in own), None):
            return values.train_kind(word)
        parent = self._find("category", category.get("parentRef"))
        usage = category.get("trainUsage") or parent.get("trainUsage")
        if usage == "mixed" or self.source.is_true(category, "deadrun"):
            return "passenger"
        if usage and (kind := values.train_kind(usage[:200])):
            return kind
        kinds = [
            values.train_kind(text[:200]) for text in (*names, category.get("description")) if len(text) > 1
        ]
        return "freight" if "freight" in kinds else next((kind for kind in kinds if kind), None)

    def needs(self, part: Element) -> tuple[str, ...]:
        """Of all that a train may need, railML itself knows only whether its engines are electric."""
        if (own := self.source.words(part, "needs")) is not None:
            return own
        formation = self._find("formation", part.find("formationTT").get("formationRef"))
        vehicles = (
            self._find("vehicle", each.get("vehicleRef"))
            for each in formation.all("trainOrder", "vehicleRef")
        )
        powers = {engine.get("powerType") for vehicle in vehicles for engine in vehicle.children}
        return ("electric",) if powers == {"electric"} else ()

    def category_name(self, part: Element, sequence: Element) -> str | None:
        category = self._find("category", sequence.get("categoryRef") or part.get("categoryRef"))
        return self.source.first(category, "code", "name", "id")

    def length_m(self, part: Element) -> float:
        """0 if it is not known."""
        used = part.find("formationTT")
        id_ = used.get("formationRef")
        if id_ not in self._lengths:
            self._lengths[id_] = self._formation_length(self._find("formation", id_))
        return self.source.read(used, "length", decimal) or self._lengths[id_]

    def _formation_length(self, formation: Element) -> float:
        read = self.source.read
        lengths = [
            (read(self._find("vehicle", vehicle.get("vehicleRef")), "length", decimal) or 0)
            * (read(vehicle, "vehicleCount", integer) or 1)
            for vehicle in formation.all("trainOrder", "vehicleRef")
        ]
        return read(formation, "length", decimal) or (sum(lengths) if all(lengths) else 0)


# Times for operation come first. Actual and wished-for times are no timetable.
_SCOPES = ("scheduled", "calculated", "published", "")
_ROUNDING_S = 180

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
    cancelled: bool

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
    read = [_point(point, scope, source) for point in points]
    for other in _SCOPES[_SCOPES.index(scope) + 1 :]:
        if other in scopes:
            _fall_back(read, [_times(point, other) for point in points], source)
    return Part(element, read, source.is_true(element, "cancellation"))


def _times(point: Element, scope: str) -> Element:
    """Some programs write the arrival and the departure each in an element of its own."""
    found = [times for times in point.children if times.tag == "times" and times.get("scope") == scope]
    if len(found) == 1:
        return found[0]
    attributes = {name: value for times in reversed(found) for name, value in times.attributes.items()}
    return Element("times", attributes, found[0].line if found else point.line)


def _fall_back(points: list[Point], others: list[Element], source: Source) -> None:
    """Give each point the times that it has only in another scope.

    Published times are rounded, so one may lie a little before or after a scheduled one that it should not.
    """
    moments = [moment for point in points for moment in (point.arrival, point.departure)]
    for index, times in enumerate(others):
        for slot, name in enumerate(("arrival", "departure"), 2 * index):
            # A passing point has one time, and the same one rounded must not make it a stop.
            passes = moments[slot ^ 1] is not None and points[index].stops is False
            if moments[slot] is not None or passes or (moment := _moment(times, name, source)) is None:
                continue
            seconds, offset = moment
            before = next((each[0] for each in reversed(moments[max(slot - 40, 0) : slot]) if each), seconds)
            after = next((each[0] for each in moments[slot + 1 : slot + 40] if each), seconds)
            if 0 < before - seconds <= _ROUNDING_S or 0 < seconds - after <= _ROUNDING_S:
                seconds = before if before > seconds else after
            moments[slot] = seconds, offset
            points[index] = replace(
                points[index], arrival=moments[2 * index], departure=moments[2 * index + 1]
            )


def _point(element: Element, scope: str, source: Source) -> Point:
    times, section = _times(element, scope), element.find("sectionTT")
    return Point(
        line=element.line,
        reference=element.get("ocpRef"),
        arrival=_moment(times, "arrival", source),
        departure=_moment(times, "departure", source),
        stops={"stop": True, "begin": True, "end": True, "pass": False}.get(element.get("ocpType").lower()),
        track_reference=element.get("trackRef"),
        track_info=source.first(element, "trackInfo"),
        min_dwell_s=source.read(element.find("stopDescription", "stopTimes"), "minimalTime", duration),
        section_references=tuple(track.get("ref") for track in section.all("trackRef")),
        section_info=source.first(section, "trackInfo"),
        section_min_s=source.read(section.find("runTimes"), "minimalTime", duration),
    )


def _moment(times: Element, name: str, source: Source) -> Moment | None:
    if (time := source.read(times, name, clock)) is None:
        return None
    return time[0] + DAY_S * (source.read(times, f"{name}Day", day_offset) or 0), time[1]
