"""Who is on which track when, as arrays. It sifts out the few stays that need a close look."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.railway.network import Place, blocks_of, is_yard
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


class Occupancy:
    def __init__(self, timetable: Timetable) -> None:
        network, self._trains = timetable.network, timetable.trains
        self._places: list[Place] = [*network.locations.values(), *network.segments.values()]
        self._locations = dict(zip(network.locations, count()))
        self._segments = dict(zip(network.segments, count(len(network.locations))))
        self._between = {ends: self._segments[segment.id] for ends, segment in network.between.items()}
        self._headway_s = np.array([place.headway_s for place in self._places], np.int64)
        self._blocks = np.array([blocks_of(place) for place in self._places], np.int64)
        self._has_tracks = np.array([not is_yard(place) for place in self._places], bool)
        self._ids, self._numbers = list(self._trains), dict(zip(self._trains, count()))
        self._tracks: dict[str | None, int] = defaultdict(count().__next__)
        self._routes: dict[tuple[str, ...], Numbers] = {}
        self._planned = self._table(self._ids, [train.planned for train in self._trains.values()])

    def _table(self, trains: Sequence[str], paths: Sequence[TrainPath]) -> _StayColumns:
        sizes = np.array([len(path.tracks) for path in paths], np.int64)
        times = np.fromiter(chain.from_iterable(path.times for path in paths), np.int64)
        tracks = chain.from_iterable(path.tracks for path in paths)
        track = np.fromiter(map(self._tracks.__getitem__, tracks), np.int64)
        routes = np.concatenate([np.empty((3, 0), np.int64), *(self._route(path.route) for path in paths)], 1)
        # A path has one more event than stays.
        event = np.arange(len(track)) + np.repeat(np.arange(len(paths)), sizes)
        train = np.repeat(np.array([self._numbers[train] for train in trains], np.int64), sizes)
        return _StayColumns(times[event], times[event + 1], train, routes[0], routes[1], track, routes[2])

    def _route(self, route: tuple[str, ...]) -> Numbers:
        """Three rows: each occupation, its place, and the location that the train comes from."""
        if (rows := self._routes.get(route)) is None:
            calls = np.array([self._locations[location] for location in route], np.int64)
            occupations = np.arange(2 * len(route) - 3)
            rows = np.array([occupations, calls[(occupations + 1) // 2], calls[occupations // 2]])
            rows[1, ::2] = [self._between[ends] for ends in pairwise(route)]
            self._routes[route] = rows
        return rows

    def planned_on(self, blocked: BlockedTrack) -> list[str]:
        """The trains that are planned on a blocked track during its blockage."""
        stays, place = (
            self._planned,
            (self._segments if blocked.on_segment else self._locations)[blocked.place],
        )
        there = (stays.place == place) & (stays.track == self._tracks[blocked.track])
        during = (stays.entry < blocked.end) & (stays.exit >= blocked.start)
        return [self._ids[train] for train in stays.train[there & during]]

    def planned_crowds(self, since: int | None) -> Iterator[Crowd]:
        """The crowds of the timetable in which trains may be too close, among those still present `since`."""
        stays = self._planned
        present = stays.exit + self._headway_s[stays.place] > (-_AGE_S if since is None else since)
        return self._crowds(
            stays.rows(np.flatnonzero(present & self._has_tracks[stays.place])),
            {},
            np.ones(len(self._ids), bool),
            None,
        )

    def crowds(self, paths: Paths, absent: Collection[str], now: int) -> Iterator[Crowd]:
        """The crowds in which trains may be too close and one is on its path in `paths`."""
        ours, planned = self._table(list(paths), list(paths.values())), self._planned
        ours = ours.rows(np.flatnonzero(self._has_tracks[ours.place]))
        replaced = np.zeros(len(self._ids), bool)
        replaced[[self._numbers[train] for train in chain(paths, absent) if train in self._numbers]] = True
        first, last = np.full(len(self._places), _AGE_S), np.full(len(self._places), -_AGE_S)
        np.minimum.at(first, ours.place, ours.entry - self._headway_s[ours.place])
        np.maximum.at(last, ours.place, ours.exit + self._headway_s[ours.place])
        near = (planned.exit > first[planned.place]) & (planned.entry < last[planned.place])
        theirs = planned.rows(np.flatnonzero(near & ~replaced[planned.train]))
        return self._crowds(
            _StayColumns._make(map(np.concatenate, zip(ours, theirs, strict=True))), paths, replaced, now
        )

    def _crowds(
        self, stays: _StayColumns, paths: Paths, watched: NDArray[np.bool_], now: int | None
    ) -> Iterator[Crowd]:
        if not len(stays.entry):
            return
        stays = stays.rows(np.lexsort((stays.entry, stays.place << 32 | stays.track)))
        next_track = (stays.place[1:] != stays.place[:-1]) | (stays.track[1:] != stays.track[:-1])
        shift = np.concatenate([[0], np.cumsum(next_track)]) * _AGE_S
        entry, free = stays.entry + shift, stays.exit + shift + self._headway_s[stays.place]
        begins = np.concatenate([[True], entry[1:] >= np.maximum.accumulate(free)[:-1]])
        starts = np.flatnonzero(begins)
        doubtful = np.logical_or.reduceat(~begins & ~self._follows(stays, entry, free, now), starts)
        ends = np.append(starts[1:], len(entry))
        for crowd in np.flatnonzero(doubtful & np.logical_or.reduceat(watched[stays.train], starts)):
            rows = range(starts[crowd], ends[crowd])
            yield self._places[stays.place[rows[0]]], [self._stay(stays, row, paths) for row in rows]

    def _follows(
        self, stays: _StayColumns, entry: Numbers, free: Numbers, now: int | None
    ) -> NDArray[np.bool_]:
        """Whether a stay follows the one before as blocks allow. A crowd in which all do keeps the rule."""
        headway_s, row = self._headway_s[stays.place], np.arange(len(entry))
        spaced = np.minimum(entry - entry[row - 1], free - free[row - 1]) >= headway_s
        block_ahead = row - self._blocks[stays.place]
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
