"""Fits trains into one repeating day, each round those before it, so that none conflicts with another."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from app.examples.families.layout import FREIGHT_KMH, Layout, ServicePattern
from app.examples.families.track_bookings import TrackBookings
from app.railway.network import Location, Segment, StationTrack
from app.railway.timetable import Train, TrainPath

# Planned runs are this much slower than the fastest possible, as timetables leave room to catch up.
_ALLOWANCE = 1.06
_STOP_S, _STOP_LOSS_S = 60, 45
_LONGEST_WAIT_S = {"passenger": 8 * 60, "freight": 40 * 60}

_Choice = tuple[str | None, TrackBookings]


@dataclass(frozen=True)
class _Untimed:
    """One occupation before it has a time: its length, and its tracks for passing and for waiting."""

    length_s: int
    least_s: int
    passing: Sequence[_Choice]
    waiting: Sequence[_Choice] = ()


class Pathfinder:
    def __init__(self, layout: Layout) -> None:
        self.network, self._length_km = layout.network(), layout.length_km
        self._diaries: dict[tuple[str, str], TrackBookings] = {}

    def add(self, id_: str, service: ServicePattern, start: int, length_m: int | None) -> Train:
        """Book the first path that sets out at or after `start`, in seconds of the day."""
        legs = self._legs(service, length_m)
        times, choices = _fit(legs, start, _LONGEST_WAIT_S[service.kind])
        for entry, exit_, (_, bookings) in zip(times, times[1:], choices, strict=False):
            bookings.book(entry, exit_ - entry)
        path = TrainPath(service.route, tuple(times), tuple(track for track, _ in choices))
        stops = (True, *(times[dwell + 1] > times[dwell] for dwell in range(1, len(legs), 2)), True)
        return Train(id_, service.kind, path, tuple(leg.least_s for leg in legs), stops, length_m)

    def _legs(self, service: ServicePattern, length_m: int | None) -> list[_Untimed]:
        route, legs = service.route, []
        for call in range(1, len(route)):
            segment = self.network.between[route[call - 1], route[call]]
            track = "2" if len(segment.tracks) > 1 and segment.to != route[call] else "1"
            stops = service.kind == "passenger" and call % service.stop_every == 0
            least_s = self._length_km[segment.id] * 3600 // service.kmh + _STOP_LOSS_S * stops
            legs.append(_Untimed(ceil(least_s * _ALLOWANCE), least_s, self._choices(segment, [track])))
            if call + 1 < len(route):
                location = self.network.locations[route[call]]
                sidings = [one.id for one in location.tracks if takes(one, length_m, route[call + 1])]
                sidings = sidings if service.kind == "freight" else []
                legs.append(self._call(location, segment, track, sidings, stops))
        return legs

    def _call(
        self, station: Location, segment: Segment, track: str, sidings: list[str], stops: bool
    ) -> _Untimed:
        mains = [one.id for one in station.tracks if not one.hold]
        # On double track a train keeps to its side, but at a junction; on single track it takes either.
        single = len(segment.tracks) == 1
        passing = mains if single or len(mains) > 2 else [track]
        waiting = sidings + (passing if single or stops else [])
        dwell_s = _STOP_S * stops
        return _Untimed(
            dwell_s, dwell_s // 2, self._choices(station, passing), self._choices(station, waiting)
        )

    def _choices(self, place: Location | Segment, tracks: Sequence[str]) -> list[_Choice]:
        for track in tracks:
            if (place.id, track) not in self._diaries:
                self._diaries[place.id, track] = TrackBookings(place.headway_s, self._following_s(place))
        return [(track, self._diaries[place.id, track]) for track in tracks]

    def _following_s(self, place: Location | Segment) -> int | None:
        """Entries so far apart that even behind the slowest trains a block is free."""
        if isinstance(place, Location) or place.blocks == 1:
            return None
        slowest_s = ceil((self._length_km[place.id] * 3600 / FREIGHT_KMH + _STOP_LOSS_S) * _ALLOWANCE)
        return max(place.headway_s, ceil((slowest_s + place.headway_s) / place.blocks))


def takes(track: StationTrack, length_m: float | None, toward: str) -> bool:
    """Whether a track is a siding for a train of this length that goes on to `toward`."""
    fits = track.length_m is None or length_m is None or length_m <= track.length_m
    return track.hold and fits and track.hold_toward in (None, toward)


def _fit(legs: Sequence[_Untimed], start: int, longest_wait_s: int) -> tuple[list[int], list[_Choice]]:
    """Run forward; where a track is taken, leave the last place where the train can wait that much later."""
    not_before = [start] + [0] * len(legs)
    times, choices = [start], list[_Choice]()
    while len(choices) < len(legs):
        if times[0] > start + 24 * 3600:
            raise ValueError("the line has no room for another train at any time of day")
        occupation = len(choices)
        leg, entry = legs[occupation], times[-1]
        length_s = max(leg.length_s, not_before[occupation + 1] - entry)
        tracks = leg.waiting if length_s > leg.length_s else leg.passing
        waits = [bookings.wait_s(entry, length_s) for _, bookings in tracks]
        late_s = max(min(waits), length_s - leg.length_s - longest_wait_s)
        if late_s <= 0:
            choices.append(tracks[waits.index(0)])
            times.append(entry + length_s)
            continue
        event = next((dwell + 1 for dwell in range(occupation - 1, 0, -1) if legs[dwell].waiting), 0)
        not_before[event] = times[event] + late_s
        times = times[:event] or [not_before[0]]
        del choices[len(times) - 1 :]
    return times, choices
