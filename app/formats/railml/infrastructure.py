"""Operational points, and the tracks in and between them."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Literal
from zoneinfo import ZoneInfo

from app.formats.common.safe_xml import Element
from app.formats.draft import segment_between
from app.formats.railml.attributes import Source, decimal
from app.railway.network import MAX_TRACKS, Location, SegmentTrack, StationTrack
from app.railway.timetable_json.parse import read_zone

Direction = Literal["both", "forward", "backward"]


@dataclass(frozen=True)
class _Track:
    label: str
    # The operational points along it, in order, each with its kilometre if given.
    points: list[tuple[str, float | None]]
    direction: Direction
    as_station_track: StationTrack


@dataclass
class Infrastructure:
    source: Source
    # Our id of each operational point, by its id in the file.
    ids: dict[str, str] = field(default_factory=dict)
    # The time zone of each that names one, by our id.
    zones: dict[str, ZoneInfo] = field(default_factory=dict)
    _taken: set[str] = field(default_factory=set)
    _tracks: dict[str, _Track] = field(default_factory=dict)
    _equipment: dict[str, list[str]] = field(default_factory=dict)
    _lines: dict[str, list[str]] = field(default_factory=dict)
    # Our id of each track, by its place (a location, or a segment's two ends) and its id in the file.
    _labels: dict[object, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, element: Element) -> None:
        if element.tag == "ocp":
            self._add_point(element)
        elif element.tag == "track":
            self._add_track(element)
        elif name := self.source.first(element, "name", "code", "id"):
            self._lines.setdefault(name, []).extend(track.get("ref") for track in element.all("trackRef"))

    def track_label(self, place: object, reference: str) -> str | None:
        return self._labels.get(place, {}).get(reference)

    def _add_point(self, element: Element) -> None:
        first = self.source.first
        # railML itself spells it "abbrevation".
        code = first(element, "code", "abbrevation", "abbreviation") or first(
            element.find("designator"), "entry"
        )
        name, own = None if self.source.written_by_us else first(element, "name"), first(element, "id")
        id_ = next((each for each in (code, name, own) if each and each not in self._taken), None)
        if id_ is None or not own or element.get("id") in self.ids:
            self.source.refuse("duplicate_id", element, "id", "the id is missing or is used twice.")
            return
        self._taken.add(id_)
        self.ids[element.get("id")] = id_
        self._equipment[element.get("id")] = [t.get("ref") for t in element.all("propEquipment", "trackRef")]
        fields = {"id": id_, "name": name if name and name != code else first(element, "description")}
        if self.source.written_by_us:
            # A name, unlike an id, may be long and have several lines.
            fields["name"] = element.attributes.get("name", "")[:2000]
        if zone := self.source.read(element, "timezone", read_zone):
            self.zones[id_] = zone
        if self.source.is_true(element.find("propService"), "goodsMarshalling"):
            fields["kind"] = "yard"
        self.source.draft.describe(Location.model_validate({k: v for k, v in fields.items() if v}))

    def _add_track(self, element: Element) -> None:
        read, topology = self.source.read, element.find("trackTopology")
        begin, end = topology.find("trackBegin"), topology.find("trackEnd")
        along = sorted(
            topology.all("crossSections", "crossSection"), key=lambda e: read(e, "pos", decimal) or 0
        )
        marks = [
            (begin.find("macroscopicNode"), begin),
            *((e, e) for e in along),
            (end.find("macroscopicNode"), end),
        ]
        points = {e.get("ocpRef"): read(at, "absPos", decimal) for e, at in marks if e.get("ocpRef")}
        length_m = abs((read(end, "pos", decimal) or 0) - (read(begin, "pos", decimal) or 0))
        label = self.source.first(element, "code", "name", "id") or "1"
        directions: dict[str, Direction] = {"up": "forward", "down": "backward"}
        self._tracks[element.get("id")] = _Track(
            label=label,
            points=[(point, None if metres is None else metres / 1000) for point, metres in points.items()],
            direction=directions.get(element.get("mainDir"), "both"),
            as_station_track=StationTrack(
                id=label,
                hold=element.get("type") in ("secondaryTrack", "sidingTrack") and len(points) < 2,
                platform=bool(element.find("trackElements", "platformEdges", "platformEdge").tag),
                length_m=length_m if 0 < length_m <= 100_000 and len(points) < 2 else None,
                offers=self._offers(element),
            ),
        )

    def _offers(self, track: Element) -> tuple[str, ...] | None:
        """Of all that a train may need, railML itself knows only whether a track is electrified."""
        if (own := self.source.words(track, "offers")) is not None:
            return own
        changes = track.all("trackElements", "electrificationChanges", "electrificationChange")
        types = {change.get("type") for change in changes} - {""}
        return None if not types else () if "none" in types else ("electric",)

    def finish(self) -> None:
        # Where only the points abroad name a zone, it is not the timetable's.
        if len(self.zones) == len(self.ids):
            self.source.draft.zone = self.source.draft.zone or next(iter(self.zones.values()), None)
        at_point: dict[str, dict[str, _Track]] = defaultdict(dict)
        between: dict[frozenset[str], list[tuple[str, str, str]]] = defaultdict(list)
        for reference, track in self._tracks.items():
            points = [(self.ids[point], km) for point, km in track.points if point in self.ids]
            for location, km in points:
                at_point[location][reference] = track
                if km is not None and self.source.draft.locations[location].km is None:
                    self.source.draft.describe(Location(id=location, km=km))
            for (start, _), (end, _) in pairwise(points):
                between[frozenset((start, end))].append((reference, start, end))
        for point, location in self.ids.items():
            listed = {ref: self._tracks[ref] for ref in self._equipment[point] if ref in self._tracks}
            self._lay_station(location, listed, at_point[location])
        for ends, tracks in between.items():
            self._lay_segment(ends, tracks[:MAX_TRACKS])
        for name, references in self._lines.items():
            points_on = (p for ref in references if ref in self._tracks for p, _ in self._tracks[ref].points)
            self.source.draft.lines.setdefault(name, set()).update(
                self.ids[p] for p in points_on if p in self.ids
            )

    def _lay_station(self, location: str, listed: dict[str, _Track], touching: dict[str, _Track]) -> None:
        """Line tracks alone say nothing of a station. Beside its own, those that run through it count too."""
        own = listed | {ref: track for ref, track in touching.items() if len(track.points) == 1}
        if not own:
            return
        ends = {r: [self.ids.get(t.points[end][0]) for end in (0, -1)] for r, t in touching.items()}
        through = {
            reference: track for reference, track in touching.items() if location not in ends[reference]
        }
        chosen = list((through | own).items())[:MAX_TRACKS]
        tracks = [t.as_station_track.model_copy(update={"id": self._name(location, r)}) for r, t in chosen]
        self.source.draft.describe(Location(id=location, tracks=tuple(tracks)))

    def _lay_segment(self, ends: frozenset[str], tracks: list[tuple[str, str, str]]) -> None:
        _, start, end = tracks[0]
        turned: dict[Direction, Direction] = {"forward": "backward", "backward": "forward", "both": "both"}
        laid = []
        for reference, its_start, _ in tracks:
            direction = self._tracks[reference].direction if len(tracks) > 1 else "both"
            direction = direction if its_start == start else turned[direction]
            offers = self._tracks[reference].as_station_track.offers
            laid.append(SegmentTrack(id=self._name(ends, reference), direction=direction, offers=offers))
        self.source.draft.join(segment_between(start, end, tracks=laid))

    def _name(self, place: object, reference: str) -> str:
        labels = self._labels[place]
        label = self._tracks[reference].label
        names = (f"{label[:190]} ({number})" if number > 1 else label for number in count(1))
        labels[reference] = next(name for name in names if name not in labels.values())
        return labels[reference]
