"""Fills in the tracks that a timetable leaves out: those of its trains, and those of its places."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import count, islice
from typing import TypeVar

from app.railway.errors import Fault, InputError
from app.railway.network import MAX_TRACKS, Location, Network, Segment, SegmentTrack, StationTrack
from app.railway.notice import Notice
from app.railway.occupations import call_of, is_arrival
from app.railway.timetable import Train
from app.railway.track_assignment.beam_search import TrackSearch
from app.railway.track_assignment.candidates import (
    Effort,
    Options,
    Visit,
    is_wait,
    segment_options,
    station_options,
)

# What a search may spend: a reserve for the whole timetable, and more for each occupation.
_STEPS, _STEPS_EACH = 1_000_000, 40

_Place = TypeVar("_Place", Location, Segment)
# Whether it is a segment, and its id.
_PlaceKey = tuple[bool, str]


def fill_tracks(
    network: Network, trains: Mapping[str, Train], waits_on_sidings: bool = False
) -> tuple[Network, dict[str, Train], list[Notice]]:
    """Give every run and every call at a station a track, without conflicts where that is possible.

    Sidings are left free, except for freight trains that are planned to wait if `waits_on_sidings`.
    """
    uses = _uses(network, trains)
    so_far = {name: list(train.planned.tracks) for name, train in trains.items() if uses}
    filling = _Filling(so_far, Effort(_STEPS), waits_on_sidings)
    locations = [filling.finished(place, uses.get((False, id_))) for id_, place in network.locations.items()]
    segments = [filling.finished(place, uses.get((True, id_))) for id_, place in network.segments.items()]
    filled = dict(trains)
    for name, tracks in filling.tracks.items():
        filled[name] = replace(trains[name], planned=replace(trains[name].planned, tracks=tuple(tracks)))
    return Network(locations, segments), filled, filling.warnings


@dataclass
class _Use:
    """How trains use one place."""

    occupations: list[tuple[Train, int]] = field(default_factory=list)
    named_tracks: dict[str, None] = field(default_factory=dict)


def _uses(network: Network, trains: Mapping[str, Train]) -> dict[_PlaceKey, _Use]:
    """Of the places that list no tracks, or where some train names none. Yards need none."""

    @cache
    def places_on(route: tuple[str, ...]) -> list[_PlaceKey]:
        return [(not is_arrival(at), network.place(route, at).id) for at in range(2 * len(route) - 3)]

    keys = {(True, id_) for id_, segment in network.segments.items() if not segment.tracks}
    keys |= {(False, id_) for id_, location in network.locations.items() if not location.tracks}
    for route, tracks in {(train.planned.route, train.planned.tracks) for train in trains.values()}:
        if None in tracks:
            keys.update(key for key, track in zip(places_on(route), tracks, strict=True) if track is None)
    keys -= {(False, id_) for id_, location in network.locations.items() if location.kind == "yard"}
    uses = {key: _Use() for key in keys}
    for train in trains.values() if uses else ():
        route, tracks = train.planned.route, train.planned.tracks
        for occupation, use in enumerate(map(uses.get, places_on(route))):
            if use is not None:
                use.occupations.append((train, occupation))
                if (track := tracks[occupation]) is not None:
                    use.named_tracks[track] = None
        for location, track in zip((route[0], route[-1]), train.end_tracks, strict=True):
            if track is not None and (use := uses.get((False, location))):
                use.named_tracks[track] = None
    return uses


@dataclass
class _Filling:
    # By train, the track of each occupation so far.
    tracks: dict[str, list[str | None]]
    effort: Effort
    waits_on_sidings: bool
    warnings: list[Notice] = field(default_factory=list)

    def finished(self, place: _Place, use: _Use | None) -> _Place:
        if use is None:
            return place
        if place.tracks:
            self._fill(place, use)
            return place
        track = SegmentTrack if isinstance(place, Segment) else StationTrack
        tracks = tuple(track(id=id_) for id_ in self._lay_tracks(place, use))
        return place.model_copy(update={"tracks": tracks, "inferred": True})

    def _fill(self, place: Location | Segment, use: _Use) -> None:
        self.effort.steps = max(self.effort.steps, 0) + _STEPS_EACH * len(use.occupations)
        if isinstance(place, Segment):
            found = _on_segment(place, use)
        else:
            found = _at_station(place, use, self.waits_on_sidings)
        misfits = {
            train.id: None
            for (train, occupation), (_, suits) in zip(use.occupations, found, strict=True)
            if not suits and train.planned.tracks[occupation] is None
        }
        ids, options = [track.id for track in place.tracks], [options for options, _ in found]
        if max(map(len, options), default=1) == 1:
            # Most of a railway is single track, or has one track each way: there is nothing to choose.
            for (train, occupation), ((track, _),) in zip(use.occupations, options, strict=True):
                tracks = self.tracks[train.id]
                tracks[occupation] = tracks[occupation] or ids[track]
        else:
            likeness = [track.model_dump_json(exclude={"id"}) for track in place.tracks]
            self._assign(place, use, ids, options, likeness)
        if misfits:
            message = (
                f"No track of {place.id!r} suits {', '.join(islice(misfits, 5))}"
                f"{' and others' if len(misfits) > 5 else ''} by kind, length or direction, "
                "so the nearest match was planned. Check its tracks."
            )
            self.warnings.append(_notice("no_suitable_track", message, place, tuple(islice(misfits, 100))))

    def _lay_tracks(self, place: Location | Segment, use: _Use) -> list[str]:
        """For a place that lists none: the tracks that trains name, and as many more as they need."""
        named = sorted(use.named_tracks, key=lambda id_: (len(id_), id_))
        if len(named) > MAX_TRACKS:
            message = (
                f"Trains name {len(named)} tracks at {place.id!r}, and a place has at most {MAX_TRACKS}. "
                "Make it a location of kind `yard`, which has unlimited room."
            )
            raise InputError(Fault(code="too_many_tracks", message=message, location=place.id))
        spare = (str(number) for number in count(1) if str(number) not in use.named_tracks)
        ids = [*named, *islice(spare, MAX_TRACKS - len(named))]
        options = tuple((track, 0) for track in range(MAX_TRACKS))
        # With this many tracks, first fit cannot fail, and a conflict among named tracks cannot be mended.
        used = self._assign(place, use, ids, [options] * len(use.occupations), None)
        ids = ids[: max(len(named), max(used, default=0) + 1)]
        what = "Segment" if isinstance(place, Segment) else "Station"
        message = (
            f"{what} {place.id!r} lists no tracks, so it has those that its trains need: {', '.join(ids)}."
            + (" None is a siding." if isinstance(place, Location) else "")
        )
        self.warnings.append(_notice("tracks_assumed", message, place))
        return ids

    def _assign(
        self,
        place: Location | Segment,
        use: _Use,
        ids: Sequence[str],
        options: Sequence[Options],
        likeness: Sequence[str] | None,
    ) -> set[int]:
        visits = sorted(_visits(place, use, ids, options))
        blocks = place.blocks if isinstance(place, Segment) else 1
        search = TrackSearch(place.headway_s, blocks, likeness or ids, self.effort if likeness else Effort(0))
        chosen = list(search.choose(visits))
        for visit, track in zip(visits, chosen, strict=True):
            self.tracks[visit.train][visit.occupation] = ids[track]
        return set(chosen)


def _on_segment(segment: Segment, use: _Use) -> list[tuple[Options, bool]]:
    by_start = {segment.from_: segment_options(segment, True), segment.to: segment_options(segment, False)}
    return [by_start[train.planned.route[call_of(occupation)]] for train, occupation in use.occupations]


def _at_station(station: Location, use: _Use, waits_on_sidings: bool) -> list[tuple[Options, bool]]:
    options, found = cache(partial(station_options, station)), []
    for train, occupation in use.occupations:
        stops, times = train.stops[call_of(occupation)], train.planned.times
        waits = waits_on_sidings and is_wait(train.kind, stops, times[occupation + 1] - times[occupation])
        found.append(options(train.kind, train.length_m, stops, waits))
    return found


def _visits(
    place: Location | Segment, use: _Use, ids: Sequence[str], options: Sequence[Options]
) -> Iterator[Visit]:
    only = {id_: ((number, 0),) for number, id_ in enumerate(ids)}
    start = place.from_ if isinstance(place, Segment) else None
    for (train, occupation), free in zip(use.occupations, options, strict=True):
        path = train.planned
        track, forward = path.tracks[occupation], path.route[call_of(occupation)] == start
        entry, exit_ = path.times[occupation], path.times[occupation + 1]
        yield Visit(entry, exit_, train.id, occupation, forward, free if track is None else only[track])


def _notice(code: str, message: str, place: Location | Segment, trains: tuple[str, ...] = ()) -> Notice:
    if isinstance(place, Segment):
        return Notice(code=code, message=message, trains=trains, segment=place.id)
    return Notice(code=code, message=message, trains=trains, location=place.id)
