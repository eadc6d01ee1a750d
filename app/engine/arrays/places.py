"""Locations and segments as numbered places, with their tracks as bit sets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from app.engine.kernel.records import NONE, PLACE, Array
from app.railway.network import Location, Network, Segment

# The cache of paths is dropped at this size, which bounds a long-lived worker's memory.
MOST_KEPT_PATHS = 20_000


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))


@dataclass(frozen=True)
class RouteSteps:
    """A route's place and direction at each step, and the tracks that hold a train going that way."""

    place: Array
    forward: Array
    hold: Array


class Places:
    """Locations come first, then segments. A yard has one nameless track with room for all."""

    _last: ClassVar["Places | None"] = None

    def __init__(self, network: Network) -> None:
        self.network = network
        self.all: list[Location | Segment] = [*network.locations.values(), *network.segments.values()]
        self.location = {location: index for index, location in enumerate(network.locations)}
        self.segment = {segment: len(self.location) + index for index, segment in enumerate(network.segments)}
        self.track_ids: list[list[str | None]] = [
            [None] if _is_yard(place) else [track.id for track in place.tracks] for place in self.all
        ]
        self._numbers = [{track: local for local, track in enumerate(ids)} for ids in self.track_ids]
        self._ways: dict[tuple[str, ...], RouteSteps] = {}
        self._tracks: dict[tuple[tuple[str, ...], tuple[str | None, ...]], Array] = {}
        self.records = np.zeros(len(self.all), PLACE)
        counts = [len(ids) for ids in self.track_ids]
        self.track_count = sum(counts)
        self.records["first_track"] = np.cumsum([0, *counts])[:-1]
        self.records["headway_s"] = [place.headway_s for place in self.all]
        self.records["blocks"] = [
            place.blocks if isinstance(place, Segment) else int(not _is_yard(place)) for place in self.all
        ]

    @classmethod
    def of(cls, network: Network) -> "Places":
        """Job after job and trial after trial is on one network, so the last one's tables are kept."""
        last = cls._last
        if last is None or last.network is not network or len(last._tracks) > MOST_KEPT_PATHS:
            last = cls._last = cls(network)
        return last

    def way(self, route: tuple[str, ...]) -> RouteSteps:
        if route not in self._ways:
            rows = []
            for here, there in pairwise(route):
                segment = self.network.between[here, there]
                rows.append((self.location[here], False, self._holding(here, there)))
                rows.append((self.segment[segment.id], segment.from_ == here, 0))
            columns = np.array([*rows[1:], (self.location[route[-1]], False, 0)], np.int64)
            self._ways[route] = RouteSteps(*columns.T)
        return self._ways[route]

    def tracks(self, route: tuple[str, ...], tracks: tuple[str | None, ...]) -> Array:
        """The tracks' numbers within their places, with NONE for an unknown one and for the last event."""
        if (route, tracks) not in self._tracks:
            numbers = [
                self._numbers[place].get(track, self._numbers[place].get(None, NONE))
                for place, track in zip(self.way(route).place.tolist(), tracks, strict=False)
            ]
            self._tracks[route, tracks] = np.array([*numbers, NONE], np.int64)
        return self._tracks[route, tracks]

    def _holding(self, here: str, there: str) -> int:
        location = self.network.locations[here]
        if location.kind == "yard":
            return 1
        return _bits(track.hold and track.hold_toward in (None, there) for track in location.tracks)

    @cached_property
    def open_to(self) -> Array:
        """By place, freight or not, and forward or not: the tracks that a train may be sent onto."""
        table = np.ones((len(self.all), 2, 2), np.int64)
        for index, place in enumerate(self.all):
            if isinstance(place, Segment):
                for forward, barred in enumerate(("forward", "backward")):
                    table[index, :, forward] = _bits(track.direction != barred for track in place.tracks)
            elif not _is_yard(place):
                for freight, kind in enumerate(("passenger", "freight")):
                    table[index, freight] = _bits(kind in track.kinds for track in place.tracks)
        return table

    @cached_property
    def platforms(self) -> Array:
        stations = [
            place if isinstance(place, Location) and not _is_yard(place) else None for place in self.all
        ]
        return np.array([_bits(t.platform for t in s.tracks) if s else 0 for s in stations], np.int64)

    def long_enough(self, lengths: Sequence[float]) -> Array:
        """By place and train length: the tracks that such a train fits on."""
        table = np.full((len(self.all), len(lengths)), -1, np.int64)
        metres = np.array(lengths)
        for index, location in enumerate(self.network.locations.values()):
            for local, track in enumerate(() if _is_yard(location) else location.tracks):
                if track.length_m is not None:
                    table[index, metres > track.length_m] &= ~(1 << local)
        return table

    def equipped(self, needs: Sequence[frozenset[str]]) -> Array:
        """By place and set of needs: the tracks that offer all of them, or are not known to lack one."""
        table = np.full((len(self.all), len(needs)), -1, np.int64)
        for index, local, offers in self._offers:
            table[index, [not wanted <= offers for wanted in needs]] &= ~(1 << local)
        return table

    @cached_property
    def _offers(self) -> list[tuple[int, int, frozenset[str]]]:
        return [
            (index, local, frozenset(offers))
            for index, place in enumerate(self.all)
            for local, offers in enumerate([track.offers for track in place.tracks])
            if offers is not None and not _is_yard(place)
        ]


def _is_yard(place: Location | Segment) -> bool:
    return isinstance(place, Location) and place.kind == "yard"
