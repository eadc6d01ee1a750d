"""Cases I, II and III of the paper, rebuilt from its description.

It gives the numbers of trains, stations and tracks, and the intervals and long stops of Case III. It gives
no running time, no headway and no time of day, so those are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from app.examples.paper_corridor import Wish, corridor
from app.railway.clock import to_time
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.timetable import Timetable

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
