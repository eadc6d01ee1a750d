"""The railway's fixed parts: locations, segments and their tracks; and what can be wrong with them."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Annotated, Literal
from unicodedata import normalize

from pydantic import Field

from app.railway.document import Document, Id, Metres, Seconds, Text
from app.railway.errors import Fault, did_you_mean

# The engine keeps a place's tracks as the bits of one integer.
MAX_TRACKS = 60

TrainKind = Literal["passenger", "freight"]
Headway = Annotated[int, Field(ge=1, le=24 * 3600)]
Equipment = Annotated[tuple[Id, ...], Field(max_length=50)]

_OFFERS = "What it has, in the words of a train's `needs`. Null if unknown, and then any train may use it."
_INFERRED = "True if its tracks, or a yard's room, are only inferred from the trains. A plan warns of that."


class StationTrack(Document):
    id: Id
    kinds: tuple[TrainKind, ...] = Field(
        ("passenger", "freight"), description="The kinds of train that may be sent onto it."
    )
    hold: bool = Field(False, description="Whether a train may wait here without limit: a siding.")
    platform: bool = False
    length_m: Metres | None = Field(None, description="Its usable length. Without it, every train fits.")
    hold_toward: Id | None = Field(None, description="Holds only trains whose next location is this one.")
    offers: Equipment | None = Field(None, description=_OFFERS)


class SegmentTrack(Document):
    id: Id
    direction: Literal["both", "forward", "backward"] = Field(
        "both", description="`forward` is from the segment's `from` to its `to`."
    )
    offers: Equipment | None = Field(None, description=_OFFERS)


class Location(Document):
    """A station, which has tracks, or a yard, which has unlimited room."""

    id: Id
    name: Text | None = None
    kind: Literal["station", "yard"] = "station"
    km: float | None = Field(None, ge=-1e6, le=1e6, description="Only places the location on a graph.")
    headway_s: Headway = 60
    tracks: tuple[StationTrack, ...] = Field((), max_length=MAX_TRACKS)
    inferred: bool | None = Field(None, description=_INFERRED)

    @property
    def label(self) -> str:
        return self.name or self.id

    def track(self, track_id: str | None) -> StationTrack:
        return next(track for track in self.tracks if track.id == track_id)


class Segment(Document):
    """The line between two neighbouring locations."""

    id: Id
    from_: Id = Field(alias="from")
    to: Id
    headway_s: Headway = 120
    blocks: int = Field(1, ge=1, le=1000, description="How many trains may follow each other on one track.")
    tracks: tuple[SegmentTrack, ...] = Field((), max_length=MAX_TRACKS)
    freight_run_s: Seconds | None = Field(
        None, description="The running time of a freight train that is sent this way off its planned route."
    )
    inferred: bool | None = Field(None, description=_INFERRED)

    def track(self, track_id: str | None) -> SegmentTrack:
        return next(track for track in self.tracks if track.id == track_id)


Place = Location | Segment


def is_yard(place: Place) -> bool:
    return isinstance(place, Location) and place.kind == "yard"


def blocks_of(place: Place) -> int:
    """How many trains may follow each other on one of its tracks."""
    return place.blocks if isinstance(place, Segment) else 1


class Network:
    """Locations and segments, by id and by their ends."""

    def __init__(self, locations: Sequence[Location], segments: Sequence[Segment]) -> None:
        self.locations = {location.id: location for location in locations}
        self.segments = {segment.id: segment for segment in segments}
        self.between: dict[tuple[str, str], Segment] = {}
        self.neighbours: dict[str, list[str]] = {location.id: [] for location in locations}
        for segment in segments:
            for here, there in ((segment.from_, segment.to), (segment.to, segment.from_)):
                self.between[here, there] = segment
                self.neighbours[here].append(there)
        places: list[Place] = [*locations, *segments]
        self.longest_headway_s = max((place.headway_s for place in places), default=0)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Network)
            and self.locations == other.locations
            and self.segments == other.segments
        )

    def named(self, name: str) -> list[str]:
        """The ids of the locations that a person may mean: by id, or by id or name in any letter case."""
        if name in self.locations:
            return [name]
        folded = _folded(name)
        places = self.locations.values()
        return [it.id for it in places if folded in (_folded(it.id), _folded(it.name or it.id))]

    def location_id(self, name: str) -> str:
        """The id of the one location that `name` fits. Without such a one, `name` itself."""
        found = self.named(name)
        return found[0] if len(found) == 1 else name

    def hint(self, name: str) -> str:
        """A sentence to append to the message that `name` is no location's id; empty if nothing is near."""
        if len(found := self.named(name)) > 1:
            return f" It fits several: give one of the ids {found}."
        places = self.locations.values()
        begins = [it for it in places if _folded(it.label).startswith(_folded(name) + " ")]
        if begins:
            return f" Did you mean {' or '.join(f'{it.label!r} ({it.id})' for it in begins[:6])}?"
        return did_you_mean(name, [*self.locations, *(it.name for it in places if it.name)])

    def hops_from(self, locations: set[str]) -> dict[str, int]:
        """How many segments away each location is that can be reached, nearest first."""
        hops: dict[str, int] = {}
        for distance in count():
            if not locations:
                break
            hops |= dict.fromkeys(sorted(locations), distance)
            locations = {there for here in locations for there in self.neighbours[here] if there not in hops}
        return hops

    def place(self, route: Sequence[str], occupation: int) -> Place:
        """Where a train on `route` is during an occupation: even ones are runs, odd ones are calls."""
        call = (occupation + 1) // 2
        if occupation % 2:
            return self.locations[route[call]]
        return self.between[route[call], route[call + 1]]


def _folded(name: str) -> str:
    return " ".join(normalize("NFC", name).casefold().split())


def structure_faults(locations: Sequence[Location], segments: Sequence[Segment]) -> Iterator[Fault]:
    """Whatever keeps these from being a `Network`."""
    yield from duplicate_ids([location.id for location in locations], "locations")
    yield from duplicate_ids([segment.id for segment in segments], "segments")
    lists: dict[str, Sequence[Location | Segment]] = {"locations": locations, "segments": segments}
    for field, places in lists.items():
        for index, place in enumerate(places):
            ids = [track.id for track in place.tracks]
            yield from duplicate_ids(ids, f"{field}[{index}].tracks", f" of {place.id!r}")
    yield from _segment_faults({location.id for location in locations}, segments)


def duplicate_ids(ids: Sequence[str], field: str, owner: str = "") -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            yield Fault(
                code="duplicate_id",
                message=f"Two {field.rpartition('.')[2]}{owner} have the id {name!r}: "
                f"{field}[{first[name]}] and {field}[{index}]. Give each its own.",
                field=f"{field}[{index}].id",
                train=name if field == "trains" else None,
                location=name if field == "locations" else None,
            )


def _segment_faults(locations: set[str], segments: Sequence[Segment]) -> Iterator[Fault]:
    joined: dict[frozenset[str], Segment] = {}
    for index, segment in enumerate(segments):
        field = f"segments[{index}]"
        for end, name in (("from", segment.from_), ("to", segment.to)):
            if name not in locations:
                message = f"Segment {segment.id!r} runs {end} {name!r}, which is not among the locations."
                message += did_you_mean(name, locations)
                yield Fault(code="unknown_location", message=message, field=f"{field}.{end}", location=name)
        other = joined.setdefault(frozenset((segment.from_, segment.to)), segment)
        if segment.from_ == segment.to:
            message = f"Segment {segment.id!r} joins {segment.to!r} to itself. Name two different locations."
            yield Fault(code="segment_loop", message=message, field=f"{field}.to", location=segment.to)
        elif other is not segment:
            message = (
                f"Segments {other.id!r} and {segment.id!r} both join {segment.from_!r} and {segment.to!r}. "
                "Keep one, which serves both directions, and list all the tracks in it."
            )
            yield Fault(code="duplicate_segment", message=message, field=field, location=segment.from_)


def siding_faults(network: Network) -> Iterator[Fault]:
    for index, location in enumerate(network.locations.values()):
        for number, track in enumerate(location.tracks):
            if track.hold_toward is None or (location.id, track.hold_toward) in network.between:
                continue
            yield Fault(
                code="bad_hold_toward",
                message=f"Track {track.id!r} at {location.id!r} holds toward {track.hold_toward!r}, which is "
                f"not a next location from there. Name one of {network.neighbours[location.id][:20]}.",
                field=f"locations[{index}].tracks[{number}].hold_toward",
                location=location.id,
            )
