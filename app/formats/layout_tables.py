"""What a user's tables say of stations and sections. It is applied once the trains are known."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.railway.errors import Fault
from app.railway.network import Location

Offers = tuple[str, ...] | None


class ListedTrack(NamedTuple):
    # None where the table gives only a count.
    id: str | None
    length_m: float | None = None
    offers: Offers = None


@dataclass(frozen=True)
class ListedTracks:
    """A station's tracks. What is None is left to other files, or is inferred."""

    through: tuple[ListedTrack, ...] | None = None
    sidings: tuple[ListedTrack, ...] | None = None
    # Of every track that has none of its own.
    offers: Offers = None
    # Whether a train on any other track is a mistake, as it is beside a table of the line.
    binding: bool = False


@dataclass
class StationRow:
    row: int
    location: Location
    line: str | None
    tracks: ListedTracks
    # In a table of the line: the fields of the segment from the row before.
    segment: dict[str, Any]
    # Words that may be the names of tracks, each with the fault that it is unless a train names it too.
    doubtful: dict[str, Fault] = field(default_factory=dict)


@dataclass
class StationTable:
    label: str
    # The file's own names for our columns.
    columns: dict[str, str]
    rows: list[StationRow]


@dataclass(frozen=True)
class SectionRow:
    start: str
    end: str
    tracks: int | None
    offers: Offers
    blocks: int | None
    headway_s: int | None
    line: str | None = field(compare=False)
    label: str = field(compare=False)
    row: int = field(compare=False)
