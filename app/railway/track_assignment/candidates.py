"""What the searches for tracks work on: each occupation, and the tracks that it may take."""

from dataclasses import dataclass
from typing import NamedTuple

from app.railway.network import Location, Segment, TrainKind

# Tracks by their number in the place, each with a cost, cheapest first.
Options = tuple[tuple[int, int], ...]

# A shorter stop can be made on a through track.
WAIT_S = 180


def is_wait(kind: TrainKind, stops: bool, dwell_s: int) -> bool:
    """Whether a call is a freight train's planned wait, which is what sidings are for."""
    return kind == "freight" and stops and dwell_s >= WAIT_S


def segment_options(segment: Segment, forward: bool) -> tuple[Options, bool]:
    """The options, and whether they suit the train or are only the nearest match."""
    own = "forward" if forward else "backward"
    # Each direction keeps to its own side, which leaves the most room for changes.
    numbers = list(range(len(segment.tracks)))[:: 1 if forward else -1]
    suited = [n for direction in (own, "both") for n in numbers if segment.tracks[n].direction == direction]
    return tuple((number, 0) for number in suited or numbers), bool(suited)


def station_options(
    station: Location, kind: TrainKind, length_m: float | None, stops: bool, wants_siding: bool
) -> tuple[Options, bool]:
    """The options, and whether they suit the train or are only the nearest match."""
    tracks = list(enumerate(station.tracks))
    of_kind = [(number, track) for number, track in tracks if kind in track.kinds]
    needed_m = length_m if stops and length_m else 0
    fitting = [(number, track) for number, track in of_kind if (track.length_m or needed_m) >= needed_m]
    tracks = fitting or of_kind or tracks
    if stops and kind == "passenger":
        tracks = [(number, track) for number, track in tracks if track.platform] or tracks
    # If somebody must take a siding, let it be a freight train, and one that stops.
    siding_cost = 3 if kind == "passenger" else 1 if stops else 2
    options = [
        (number, 4 * (not track.hold) if wants_siding else siding_cost * track.hold)
        for number, track in tracks
    ]
    return tuple(sorted(options, key=lambda option: option[1])), bool(fitting)


class Visit(NamedTuple):
    """An occupation. Its options are tracks by number, each with a cost, cheapest first."""

    entry: int
    exit: int
    train: str
    occupation: int
    forward: bool
    options: tuple[tuple[int, int], ...]


@dataclass
class Effort:
    """The steps that searches may still take. It keeps a hopeless timetable from taking long."""

    steps: int
