"""The least waiting of trains that must arrive some time apart."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from app.engine.kernel.records import NEVER

# Beyond this the dynamic program would take a good part of a second, and a weaker, quicker one is run.
MOST_WORK = 300_000

# The sum of the arrivals so far, and the planned times of those that were excused.
_Sum = tuple[int, tuple[int, ...]]
# The same, after the time of the last arrival.
_State = tuple[int, _Sum]


@dataclass(frozen=True)
class Arriver:
    """A train bound for the yard, which pays `weight` for each second after its soonest arrival."""

    train: int
    weight: int
    times: Sequence[tuple[int, int]]
    # Its planned arrival, if it can still make it. Two trains that both do are excused from the spacing.
    on_time: int | None
    # The earliest that its arrival counts as, if it can be diverted.
    elsewhere: int | None
    only_routing: int | None

    @property
    def earliest(self) -> int:
        return self.times[0][0]

    @property
    def latest(self) -> int:
        return max(hi for _, hi in self.times)

    @property
    def soonest(self) -> int:
        return self.earliest if self.elsewhere is None else min(self.earliest, self.elsewhere)


def least_waiting(queue: Sequence[Arriver], spacing_s: int, lanes: int, room: int = 0) -> int:
    """The least weighted waiting, with `lanes` arrivals in any `spacing_s`, and `room` for diversions."""
    added, below = 0, 0
    # A weight is a stack of layers, and each layer is a queue of the trains that reach it.
    for weight in sorted({arriver.weight for arriver in queue}):
        layer = [arriver for arriver in queue if arriver.weight >= weight]
        waiting_s = (
            _with_diversions(layer, spacing_s, room) if lanes == 1 else _in_lanes(layer, spacing_s, lanes)
        )
        added, below = added + (weight - below) * waiting_s, weight
    return added


def best_left_on_time(queue: Sequence[Arriver], spacing_s: int) -> list[int]:
    """The trains that the least waiting in one lane leaves on time, and closer together than the spacing."""
    times = _in_one_lane(queue, _Possible(queue), spacing_s)[1]
    return [arriver.train for arriver in queue if arriver.on_time in times]


def overfull(queue: Sequence[Arriver], spacing_s: int) -> list[int]:
    """Trains that cannot all arrive in time, one after another; none if this does not show."""
    bound = [one for one in queue if one.on_time is None and one.elsewhere is None]
    for deadline in sorted({one.latest for one in bound if one.latest < NEVER // 2}):
        due = sorted((one for one in bound if one.latest <= deadline), key=lambda one: one.earliest)
        possible, time = _Possible(due), -NEVER
        for count, one in enumerate(due, start=1):
            time = possible.first_from(max(one.earliest, time + spacing_s))
            if time > deadline:
                return [one.train for one in due[:count]]
    return []


def _with_diversions(queue: Sequence[Arriver], spacing_s: int, room: int) -> int:
    """However many are diverted, at best the queue loses its latest, and other yards get the earliest."""
    elsewhere = sorted(arriver.elsewhere for arriver in queue if arriver.elsewhere is not None)
    if (1 + min(room, len(elsewhere))) * len(queue) ** 2 > MOST_WORK:
        queue = _unexcused(queue, spacing_s)
        elsewhere = sorted(arriver.elsewhere for arriver in queue if arriver.elsewhere is not None)
    possible = _Possible(queue)
    order = sorted(queue, key=lambda arriver: (arriver.elsewhere is not None, arriver.earliest))
    totals = (
        _in_one_lane(order[: len(order) - count], possible, spacing_s)[0] + sum(elsewhere[:count])
        for count in range(min(room, len(elsewhere)) + 1)
    )
    return max(0, min(totals) - sum(arriver.soonest for arriver in queue))


class _Possible:
    """The times at which at least one of the trains can arrive."""

    def __init__(self, queue: Sequence[Arriver]) -> None:
        self.on_time = sorted(arriver.on_time for arriver in queue if arriver.on_time is not None)
        self._starts: list[int] = []
        self._ends: list[int] = []
        for lo, hi in sorted(span for arriver in queue for span in arriver.times):
            if self._ends and lo <= self._ends[-1] + 1:
                self._ends[-1] = max(hi, self._ends[-1])
            else:
                self._starts.append(lo)
                self._ends.append(hi)

    def first_from(self, time: int) -> int:
        at = bisect_left(self._ends, time)
        return max(time, self._starts[at]) if at < len(self._ends) else time


def _in_one_lane(queue: Sequence[Arriver], possible: _Possible, spacing_s: int) -> _Sum:
    """The least sum of arrivals, by dynamic programming over the number of trains that have arrived.

    The next arrival is the first that the spacing allows, or a train on time that may then be excused.
    """
    releases = sorted(arriver.earliest for arriver in queue)
    planned = possible.on_time
    close = {at for at, (one, other) in enumerate(pairwise(planned)) if other - one < spacing_s}
    excusable = [time for at, time in enumerate(planned) if at in close or at - 1 in close]
    states: list[_State] = [(-NEVER, (0, ()))]
    # By excusable train, the least sum of the arrivals that end with its own.
    excused: list[_Sum | None] = [None] * len(excusable)
    for release in releases:
        following, excused = (
            _spaced(states, possible, release, spacing_s),
            _excused(states, excused, excusable, release, spacing_s),
        )
        on_time = ((time, total) for time, total in zip(excusable, excused, strict=True) if total is not None)
        states = _undominated([*following, *on_time])
    return min(total for _, total in states)


def _spaced(states: Sequence[_State], possible: _Possible, release: int, spacing_s: int) -> list[_State]:
    arrivals = ((possible.first_from(max(release, last + spacing_s)), total) for last, total in states)
    return [(time, (total + time, excused)) for time, (total, excused) in arrivals]


def _excused(
    states: Sequence[_State],
    excused: Sequence[_Sum | None],
    times: Sequence[int],
    release: int,
    spacing_s: int,
) -> list[_Sum | None]:
    """A train on time follows any arrival by the spacing, or another on time as closely as it likes."""
    totals: list[_Sum | None] = []
    best: _Sum | None = None
    at = 0
    for time, ending_here in zip(times, excused, strict=True):
        while at < len(states) and states[at][0] + spacing_s <= time:
            best, at = states[at][1] if best is None else min(best, states[at][1]), at + 1
        totals.append(None if best is None or time < release else (best[0] + time, (*best[1], time)))
        if ending_here is not None:
            best = ending_here if best is None else min(best, ending_here)
    return totals


def _undominated(states: Iterable[_State]) -> list[_State]:
    kept: list[_State] = []
    for time, total in sorted(states):
        if not kept or total[0] < kept[-1][1][0]:
            kept.append((time, total))
    return kept


def _in_lanes(queue: Sequence[Arriver], spacing_s: int, lanes: int) -> int:
    """The k-th arrival follows the k-th release, and the arrival `lanes` before it by the spacing."""
    counted = _unexcused(queue, spacing_s)
    possible, releases, arrivals = _Possible(counted), sorted(one.earliest for one in counted), list[int]()
    for release in releases:
        spaced = arrivals[-lanes] + spacing_s if len(arrivals) >= lanes else release
        arrivals.append(possible.first_from(max(release, spaced)))
    return sum(arrivals) - sum(releases)


def _unexcused(queue: Sequence[Arriver], spacing_s: int) -> list[Arriver]:
    """Of two trains that may be excused from each other, only one. Leaving trains out keeps a bound valid."""
    counted, on_time = [], -NEVER
    for arriver in sorted(queue, key=lambda one: one.on_time or 0):
        if arriver.on_time is None or arriver.on_time >= on_time + spacing_s:
            counted.append(arriver)
            on_time = arriver.on_time or on_time
    return counted
