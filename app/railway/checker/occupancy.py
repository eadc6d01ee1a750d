"""Who is on which track when, as arrays. It sifts out the few stays that need a close look."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.railway.network import Network, Place, blocks_of, is_yard
from app.railway.problem import BlockedTrack
from app.railway.timetable import Paths, Timetable, TrainPath

Numbers = NDArray[np.int64]


class Stay(NamedTuple):
    """One occupation of one track."""

    entry: int
    exit: int
    train: str
    occupation: int
    track: str | None


# Stays of one track, in order of entry, with no moment between them at which the track is free.
Crowd = tuple[Place, list[Stay]]

# Longer than any time that a path may have, so that tracks can be laid end to end on one time axis.
_AGE_S = 2**39
_MOST_KEPT_ROUTES = 4096


class _StayColumns(NamedTuple):
    """A row for each stay. Trains, places and tracks go by number."""

    entry: Numbers
    exit: Numbers
    train: Numbers
    occupation: Numbers
    place: Numbers
    track: Numbers
    comes_from: Numbers

    def rows(self, which: Numbers) -> "_StayColumns":
        return _StayColumns._make(column[which] for column in self)


class _NumberedNetwork:
    """A network's places by number. Every replan is on the same network, so the last one is kept."""

    _last: "_NumberedNetwork | None" = None

    def __init__(self, network: Network) -> None:
        self.network = network
        self.places: list[Place] = [*network.locations.values(), *network.segments.values()]
        self.locations = dict(zip(network.locations, count()))
        self.segments = dict(zip(network.segments, count(len(network.locations))))
        self.headway_s = np.array([place.headway_s for place in self.places], np.int64)
        self.blocks = np.array([blocks_of(place) for place in self.places], np.int64)
        self.has_tracks = np.array([not is_yard(place) for place in self.places], bool)
        self.route = lru_cache(_MOST_KEPT_ROUTES)(self._route)

    @classmethod
    def of(cls, network: Network) -> "_NumberedNetwork":
        last = cls._last
        if last is None or last.network is not network:
            last = cls._last = cls(network)
        return last

    def _route(self, route: tuple[str, ...]) -> Numbers:
        """Three rows: each occupation, its place, and the location that the train comes from."""
        calls = np.array([self.locations[location] for location in route], np.int64)
        occupations = np.arange(2 * len(route) - 3)
        rows = np.array([occupations, calls[(occupations + 1) // 2], calls[occupations // 2]])
        rows[1, ::2] = [self.segments[self.network.between[ends].id] for ends in pairwise(route)]
        return rows


class Occupancy:
    def __init__(self, timetable: Timetable) -> None:
        self._network, self._trains = _NumberedNetwork.of(timetable.network), timetable.trains
        self._ids, self._numbers = list(self._trains), dict(zip(self._trains, count()))
        self._tracks: dict[str | None, int] = defaultdict(count().__next__)
        self._planned = self._table(self._ids, [train.planned for train in self._trains.values()])

    def _table(self, trains: Sequence[str], paths: Sequence[TrainPath]) -> _StayColumns:
        sizes = np.array([len(path.tracks) for path in paths], np.int64)
        times = np.fromiter(chain.from_iterable(path.times for path in paths), np.int64)
        tracks = chain.from_iterable(path.tracks for path in paths)
        track = np.fromiter(map(self._tracks.__getitem__, tracks), np.int64)
        routes = np.concatenate(
            [np.empty((3, 0), np.int64), *(self._network.route(path.route) for path in paths)], 1
        )
        # A path has one more event than stays.
        event = np.arange(len(track)) + np.repeat(np.arange(len(paths)), sizes)
        train = np.repeat(np.array([self._numbers[train] for train in trains], np.int64), sizes)
        return _StayColumns(times[event], times[event + 1], train, routes[0], routes[1], track, routes[2])

    def planned_on(self, blocked: BlockedTrack) -> list[str]:
        """The trains that are planned on a blocked track during its blockage."""
        stays, place = (
            self._planned,
            (self._network.segments if blocked.on_segment else self._network.locations)[blocked.place],
        )
        there = (stays.place == place) & (stays.track == self._tracks[blocked.track])
        during = (stays.entry < blocked.end) & (stays.exit >= blocked.start)
        return [self._ids[train] for train in stays.train[there & during]]

    def planned_crowds(self, since: int | None) -> Iterator[Crowd]:
        """The crowds of the timetable in which trains may be too close, among those still present `since`."""
        stays = self._planned
        present = stays.exit + self._network.headway_s[stays.place] > (-_AGE_S if since is None else since)
        return self._crowds(
            stays.rows(np.flatnonzero(present & self._network.has_tracks[stays.place])),
            {},
            [],
            None,
        )

    def crowds(
        self, paths: Paths, absent: Collection[str], waived: Collection[str], now: int
    ) -> Iterator[Crowd]:
        """The crowds that may be too close, with a train on its path in `paths` and one not `waived`."""
        ours, planned = self._table(list(paths), list(paths.values())), self._planned
        ours = ours.rows(np.flatnonzero(self._network.has_tracks[ours.place]))
        replaced = self._flags(chain(paths, absent))
        first, last = np.full(len(self._network.places), _AGE_S), np.full(len(self._network.places), -_AGE_S)
        np.minimum.at(first, ours.place, ours.entry - self._network.headway_s[ours.place])
        np.maximum.at(last, ours.place, ours.exit + self._network.headway_s[ours.place])
        near = (planned.exit > first[planned.place]) & (planned.entry < last[planned.place])
        theirs = planned.rows(np.flatnonzero(near & ~replaced[planned.train]))
        stays = _StayColumns._make(map(np.concatenate, zip(ours, theirs, strict=True)))
        return self._crowds(stays, paths, [replaced, ~self._flags(waived)], now)

    def _flags(self, trains: Iterable[str]) -> NDArray[np.bool_]:
        flags = np.zeros(len(self._ids), bool)
        flags[[self._numbers[train] for train in trains if train in self._numbers]] = True
        return flags

    def _crowds(
        self, stays: _StayColumns, paths: Paths, watched: Sequence[NDArray[np.bool_]], now: int | None
    ) -> Iterator[Crowd]:
        """A crowd must have a train of each of the `watched` sets."""
        if not len(stays.entry):
            return
        stays = stays.rows(np.lexsort((stays.entry, stays.place << 32 | stays.track)))
        next_track = (stays.place[1:] != stays.place[:-1]) | (stays.track[1:] != stays.track[:-1])
        shift = np.concatenate([[0], np.cumsum(next_track)]) * _AGE_S
        entry, free = stays.entry + shift, stays.exit + shift + self._network.headway_s[stays.place]
        begins = np.concatenate([[True], entry[1:] >= np.maximum.accumulate(free)[:-1]])
        starts = np.flatnonzero(begins)
        doubtful = np.logical_or.reduceat(~begins & ~self._follows(stays, entry, free, now), starts)
        ends = np.append(starts[1:], len(entry))
        for trains in watched:
            doubtful &= np.logical_or.reduceat(trains[stays.train], starts)
        for crowd in np.flatnonzero(doubtful):
            rows = range(starts[crowd], ends[crowd])
            yield self._network.places[stays.place[rows[0]]], [self._stay(stays, row, paths) for row in rows]

    def _follows(
        self, stays: _StayColumns, entry: Numbers, free: Numbers, now: int | None
    ) -> NDArray[np.bool_]:
        """Whether a stay follows the one before as blocks allow. A crowd in which all do keeps the rule."""
        headway_s, row = self._network.headway_s[stays.place], np.arange(len(entry))
        spaced = np.minimum(entry - entry[row - 1], free - free[row - 1]) >= headway_s
        block_ahead = row - self._network.blocks[stays.place]
        has_room = (block_ahead < 0) | (entry >= free[np.maximum(block_ahead, 0)])
        follows: NDArray[np.bool_] = spaced & has_room & (stays.comes_from == stays.comes_from[row - 1])
        # Trains that were together before `now` have a rule of their own.
        return follows if now is None else follows & (stays.entry > now)

    def _stay(self, stays: _StayColumns, row: int, paths: Paths) -> Stay:
        train, occupation = self._ids[stays.train[row]], int(stays.occupation[row])
        path = paths.get(train) or self._trains[train].planned
        return Stay(
            path.times[occupation], path.times[occupation + 1], train, occupation, path.tracks[occupation]
        )
