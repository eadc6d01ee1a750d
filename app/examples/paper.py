"""Cases I, II and III of the paper, rebuilt from its description: a line from yard A to yard B.

It gives the numbers of trains, stations and tracks, and the intervals and long stops of Case III. It gives
no running time, no headway and no time of day, so those are ours.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import count, pairwise
from zoneinfo import ZoneInfo

from app.railway.clock import to_time
from app.railway.closure import Closure
from app.railway.network import Location, Network, Segment, SegmentTrack, StationTrack, TrainKind
from app.railway.options import JobOptions
from app.railway.timetable import Timetable, Train, TrainPath

_ZONE = ZoneInfo("Europe/Stockholm")
_MIDNIGHT = int(datetime(2027, 3, 1, tzinfo=_ZONE).timestamp())
_SEGMENT_KM = 6
_HEADWAY_S = 60
# A freight train can make up this share of its planned running time.
_ALLOWANCE = 0.05


@dataclass(frozen=True)
class Wish:
    """A train to be planned. It leaves later, or waits longer, where the line is taken."""

    id: str
    kind: TrainKind
    toward_b: bool
    # After midnight on the first day.
    departure_s: int
    run_s: int
    # At each station, from A to B.
    dwells_s: tuple[int, ...]


def corridor(name: str, stations: int, wishes: Iterable[Wish]) -> Timetable:
    """Trains are planned in the order given, so the earlier wishes are met first."""
    planner = _Planner(_network(stations))
    trains = {wish.id: planner.plan(wish) for wish in wishes}
    last_start = max(train.planned.times[0] for train in trains.values())
    return Timetable(name, _ZONE, planner.network, trains, last_start)


def _network(stations: int) -> Network:
    """Four tracks at each station, of which freight trains take the two side tracks, and double track."""
    tracks = (
        *(StationTrack(id=id_, kinds=("passenger",), platform=True) for id_ in "12"),
        *(StationTrack(id=id_, kinds=("freight",), hold=True) for id_ in "34"),
    )
    locations = [
        Location(id="A", name="Yard A", kind="yard", km=0),
        *(
            Location(id=f"S{n}", name=f"Station {n}", km=n * _SEGMENT_KM, headway_s=_HEADWAY_S, tracks=tracks)
            for n in range(1, stations + 1)
        ),
        Location(id="B", name="Yard B", kind="yard", km=(stations + 1) * _SEGMENT_KM),
    ]
    line = {"headway_s": _HEADWAY_S, "tracks": (SegmentTrack(id="1"), SegmentTrack(id="2"))}
    segments = [
        Segment.model_validate({"id": f"{a.id}-{b.id}", "from": a.id, "to": b.id, **line})
        for a, b in pairwise(locations)
    ]
    return Network(locations, segments)


class _Planner:
    """Plans each train on the tracks of its own direction, as early as those before it allow."""

    def __init__(self, network: Network) -> None:
        self.network = network
        # By direction, occupation and track: the entries and exits so far, in order.
        self._taken: dict[tuple[bool, int, str], list[tuple[int, int]]] = defaultdict(list)
        # Like trains leave in turn, so on a full line none tries again the times that failed the one before.
        self._last_departure: dict[tuple[bool, int], int] = {}

    def plan(self, wish: Wish) -> Train:
        step = 1 if wish.toward_b else -1
        route, dwells_s = tuple(self.network.locations)[::step], wish.dwells_s[::step]
        line_track = "1" if wish.toward_b else "2"
        call_track = line_track if wish.kind == "passenger" else {"1": "3", "2": "4"}[line_track]
        tracks = (line_track, *(call_track, line_track) * len(dwells_s))
        service = wish.toward_b, wish.run_s
        earliest = max(_MIDNIGHT + wish.departure_s, self._last_departure.get(service, 0))
        times = next(filter(None, (self._times(wish, dwells_s, tracks, at) for at in count(earliest, 60))))
        self._last_departure[service] = times[0]
        for occupation, stay in enumerate(pairwise(times)):
            insort(self._taken[wish.toward_b, occupation, tracks[occupation]], stay)
        least_run_s = round(wish.run_s * (1 - _ALLOWANCE)) if wish.kind == "freight" else wish.run_s
        minimums = (least_run_s, *(seconds for dwell_s in dwells_s for seconds in (dwell_s, least_run_s)))
        stops = (True, *(left > came for came, left in zip(times[1::2], times[2::2], strict=False)), True)
        return Train(wish.id, wish.kind, TrainPath(route, times, tracks), minimums, stops)

    def _times(
        self, wish: Wish, dwells_s: tuple[int, ...], tracks: tuple[str, ...], departure: int
    ) -> tuple[int, ...] | None:
        """None if the train would have to wait on a track that another one needs."""
        times: list[int] = []
        for run, dwell_s in zip(count(0, 2), (0, *dwells_s)):
            leaves = times[-1] + dwell_s if times else departure
            while free_from := self._clash((wish.toward_b, run, tracks[run]), leaves, leaves + wish.run_s):
                leaves = free_from
            if times and self._clash((wish.toward_b, run - 1, tracks[run - 1]), times[-1], leaves):
                return None
            times += [leaves, leaves + wish.run_s]
        return tuple(times)

    def _clash(self, track: tuple[bool, int, str], entry: int, exit_: int) -> int | None:
        """If a train is in the way of this stay, when it has cleared the track."""
        stays = self._taken[track]
        ahead = bisect_right(stays, entry - _HEADWAY_S, key=lambda stay: stay[1])
        if ahead < len(stays) and stays[ahead][0] < exit_ + _HEADWAY_S:
            return stays[ahead][1] + _HEADWAY_S
        return None


_MINUTE, _HOUR = 60, 3600
# For one segment of 6 km.
_FAST_RUN_S, _SLOW_RUN_S, _FREIGHT_RUN_S = 180, 240, 300


@dataclass(frozen=True)
class Case:
    """A timetable, with the closure and the options that an experiment starts from."""

    timetable: Timetable
    closure: Closure
    options: JobOptions


def case1(stations: int = 3, passenger_trains: int = 20, freight_trains: int = 5) -> Case:
    """Like passenger trains every 15 minutes each way. Four in five freight trains run to yard B."""
    stopping = (_MINUTE,) * stations
    wishes = [
        Wish(name, "passenger", toward_b, 6 * _HOUR + turn * 15 * _MINUTE, _FAST_RUN_S, stopping)
        for name, toward_b, turn in _passengers(passenger_trains)
    ]
    timetable = corridor("Case I", stations, [*wishes, *_freight_for_b(stations, freight_trains)])
    return _case(timetable, closed_s=30 * _MINUTE, recovery_s=_HOUR, window_s=50 * _MINUTE)


def case2(stations: int = 3, passenger_trains: int = 20, freight_trains: int = 5) -> Case:
    """As Case I, but expresses that stop nowhere take turns with slower trains that stop everywhere."""
    services = [(_FAST_RUN_S, (0,) * stations), (_SLOW_RUN_S, (_MINUTE,) * stations)]
    wishes = [
        Wish(name, "passenger", toward_b, 6 * _HOUR + turn * 15 * _MINUTE, *services[turn % 2])
        for name, toward_b, turn in _passengers(passenger_trains)
    ]
    wishes.sort(key=lambda wish: wish.run_s)
    timetable = corridor("Case II", stations, [*wishes, *_freight_for_b(stations, freight_trains)])
    return _case(timetable, closed_s=30 * _MINUTE, recovery_s=_HOUR, window_s=_HOUR)


def case3(stations: int = 75, passenger_trains: int = 120, freight_trains: int = 30) -> Case:
    """Passenger trains every 40 minutes each way; freight trains every 2 hours to B and every 4 from it.

    All stop at the station before the middle, which is number 37 of 75: for 10 minutes, or freight for 20.
    """
    long_stop = max(stations // 2, 1)

    def stop(minutes: int) -> tuple[int, ...]:
        return tuple(minutes * _MINUTE * (station == long_stop) for station in range(1, stations + 1))

    wishes = [
        Wish(name, "passenger", toward_b, turn * 40 * _MINUTE, _FAST_RUN_S, stop(10))
        for name, toward_b, turn in _passengers(passenger_trains)
    ]
    for name, toward_b, turn in _freight(freight_trains, from_b=freight_trains // 3):
        departure_s = 5 * _MINUTE + turn * (2 if toward_b else 4) * _HOUR
        wishes.append(Wish(name, "freight", toward_b, departure_s, _FREIGHT_RUN_S, stop(20)))
    timetable = corridor("Case III", stations, wishes)
    return _case(timetable, closed_s=3 * _HOUR, recovery_s=3 * _HOUR, window_s=3 * _HOUR)


def _passengers(trains: int) -> Iterator[tuple[str, bool, int]]:
    """Each train's name, whether it runs to B, and its turn in that direction."""
    return ((f"P{number + 1}", number % 2 == 0, number // 2) for number in range(trains))


def _freight(trains: int, from_b: int) -> Iterator[tuple[str, bool, int]]:
    yield from ((f"F{2 * turn + 1}", True, turn) for turn in range(trains - from_b))
    yield from ((f"F{2 * turn + 2}", False, turn) for turn in range(from_b))


def _freight_for_b(stations: int, trains: int) -> Iterator[Wish]:
    """One to B every 15 minutes from 06:20 on, and one from B every hour from 06:50 on."""
    for name, toward_b, turn in _freight(trains, from_b=trains // 5):
        minute = 20 + 15 * turn if toward_b else 50 + 60 * turn
        yield Wish(name, "freight", toward_b, 6 * _HOUR + minute * _MINUTE, _FREIGHT_RUN_S, (0,) * stations)


def _case(timetable: Timetable, closed_s: int, recovery_s: int, window_s: int) -> Case:
    """Yard B closes a third of the way through its trains, with none of them past its last siding."""
    paths = [train.planned for train in timetable.trains.values() if train.kind == "freight"]
    inbound = sorted((path.times[-3], path.times[-1]) for path in paths if path.route[-1] == "B")
    *taken, (at_last_siding, _) = inbound[: len(inbound) // 3 + 1]
    start = max([at_last_siding - 2 * _MINUTE, *(arrival + _MINUTE for _, arrival in taken)])
    zone = timetable.zone
    closure = Closure(yard="B", start=to_time(start, zone), end=to_time(start + closed_s, zone))
    # The paper's model may send a passenger train onto another track.
    options = JobOptions(recovery_s=recovery_s, arrival_window_s=window_s, retrack_passenger=True)
    return Case(timetable, closure, options)
