"""Lays out lines, and lists the services that are to run on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from app.railway.network import Location, Network, Segment, SegmentTrack, StationTrack, TrainKind

FREIGHT_KMH = 90
LONGEST_TRAIN_M = 740
_DOUBLE = (SegmentTrack(id="1", direction="forward"), SegmentTrack(id="2", direction="backward"))


@dataclass(frozen=True)
class Style:
    """How a line is built."""

    double: bool = True
    blocks: int = 1
    spacing_km: tuple[int, int] = (4, 9)
    # The share of its stations that have a siding, and of those sidings that are too short for long trains.
    sidings: float = 0.5
    short: float = 0.2


@dataclass(frozen=True)
class ServicePattern:
    """Trains of one kind on one route."""

    route: tuple[str, ...]
    kind: TrainKind
    per_day: int
    kmh: int = FREIGHT_KMH
    # A passenger train stops at every so many stations.
    stop_every: int = 1


class Layout:
    def __init__(self, dice: Random) -> None:
        self.dice = dice
        self.services: list[ServicePattern] = []
        self.length_km: dict[str, int] = {}
        self._locations: dict[str, Location] = {}
        self._segments: list[Segment] = []

    def network(self) -> Network:
        return Network(list(self._locations.values()), self._segments)

    def yard(self, id_: str) -> str:
        self._locations[id_] = Location(id=id_, name=f"Yard {id_}", kind="yard")
        return id_

    def junction(self, id_: str) -> str:
        """A station where lines meet: four platforms and two long sidings."""
        tracks = [*map(_platform, "1234"), *(_siding(number, LONGEST_TRAIN_M + 10) for number in "56")]
        self._locations[id_] = Location(id=id_, name=f"Junction {id_}", tracks=tuple(tracks))
        return id_

    def line(self, start: str, end: str, stations: int, style: Style) -> list[str]:
        """Join two locations through new stations. Returns the route from `start` to `end`."""
        first = len(self._locations)
        route = [start, *(f"S{first + index}" for index in range(stations)), end]
        for index, id_ in enumerate(route[1:-1]):
            tracks = (*map(_platform, "12"), *self._sidings(style, (route[index], route[index + 2])))
            self._locations[id_] = Location(id=id_, name=f"Station {id_[1:]}", tracks=tracks)
        for here, there in pairwise(route):
            self._segment(here, there, style)
        return route

    def spur(self, station: str, yard: str) -> str:
        """A new yard beside a station."""
        self.line(station, self.yard(yard), 0, Style(spacing_km=(2, 3)))
        return yard

    def passenger(self, route: Sequence[str], per_day: int, *, express: bool = False) -> None:
        """So many trains in each direction."""
        kmh, stop_every = (150, 7) if express else (120, 2)
        for way in (tuple(route), tuple(route[::-1])):
            self.services.append(ServicePattern(way, "passenger", per_day, kmh, stop_every))

    def freight(self, route: Sequence[str], there: int, back: int = 0) -> None:
        self.services += [
            ServicePattern(tuple(route), "freight", there),
            ServicePattern(tuple(route[::-1]), "freight", back),
        ]

    def _sidings(self, style: Style, neighbours: tuple[str, str]) -> list[StationTrack]:
        dice, sidings = self.dice, []
        for number in "34":
            if dice.random() >= (style.sidings if number == "3" else style.sidings / 2):
                break
            length_m = dice.choice([450, 550, 650]) if dice.random() < style.short else LONGEST_TRAIN_M + 10
            one_sided = style.double and dice.random() < 0.25
            sidings.append(_siding(number, length_m, dice.choice(neighbours) if one_sided else None))
        return sidings

    def _segment(self, here: str, there: str, style: Style) -> None:
        id_ = f"{here}-{there}"
        km = self.length_km[id_] = self.dice.randint(*style.spacing_km)
        fields = {
            "id": id_,
            "from": here,
            "to": there,
            "headway_s": 120 if style.double else 60,
            "blocks": style.blocks,
            "tracks": _DOUBLE if style.double else (SegmentTrack(id="1"),),
            "freight_run_s": km * 3600 // FREIGHT_KMH,
        }
        self._segments.append(Segment.model_validate(fields))


def _platform(id_: str) -> StationTrack:
    return StationTrack(id=id_, platform=True)


def _siding(id_: str, length_m: int, toward: str | None = None) -> StationTrack:
    return StationTrack(id=id_, kinds=("freight",), hold=True, length_m=length_m, hold_toward=toward)
