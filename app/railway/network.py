"""The railway's fixed parts: locations, the segments between them, and their tracks."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from app.railway.document import Document, Id, Metres, Seconds, Text

# The engine keeps a place's tracks as the bits of one integer.
MAX_TRACKS = 60

TrainKind = Literal["passenger", "freight"]
Headway = Annotated[int, Field(ge=1, le=24 * 3600)]


class StationTrack(Document):
    id: Id
    kinds: tuple[TrainKind, ...] = Field(
        ("passenger", "freight"), description="The kinds of train that may be sent onto it."
    )
    hold: bool = Field(False, description="Whether a train may wait here without limit: a siding.")
    platform: bool = False
    length_m: Metres | None = Field(None, description="Its usable length. Without it, every train fits.")
    hold_toward: Id | None = Field(None, description="Holds only trains whose next location is this one.")


class SegmentTrack(Document):
    id: Id
    direction: Literal["both", "forward", "backward"] = Field(
        "both", description="`forward` is from the segment's `from` to its `to`."
    )


class Location(Document):
    """A station, which has tracks, or a yard, which has unlimited room."""

    id: Id
    name: Text | None = None
    kind: Literal["station", "yard"] = "station"
    km: float | None = Field(None, ge=-1e6, le=1e6, description="Only places the location on a graph.")
    headway_s: Headway = 60
    tracks: tuple[StationTrack, ...] = Field((), max_length=MAX_TRACKS)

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

    def place(self, route: Sequence[str], occupation: int) -> Place:
        """Where a train on `route` is during an occupation: even ones are runs, odd ones are calls."""
        call = (occupation + 1) // 2
        if occupation % 2:
            return self.locations[route[call]]
        return self.between[route[call], route[call + 1]]
