"""The least waiting of trains that must arrive some time apart.

This is single-machine scheduling with release dates and equal processing times, by dynamic programming.
Any train may take any other's arrival time, so the result is a lower bound.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from app.engine.kernel.records import NEVER

# Beyond this the dynamic program would take a good part of a second, and a weaker, quicker one is run.
MOST_WORK = 300_000


class _Total(NamedTuple):
    """The sum of some arrival times, and those of them that are exempt from the spacing."""

    seconds: int
    exempt: tuple[int, ...]


class _Prefix(NamedTuple):
    """A state of the dynamic program: the first arrivals of a sequence."""

    last: int
    total: _Total


@dataclass(frozen=True)
class QueuedTrain:
    """A train bound for the yard, which pays `weight` for each second after its soonest arrival."""

    train: int
    weight: int
    times: Sequence[tuple[int, int]]
    # Its planned arrival, if it can still make it. Two trains that both do are exempt from the spacing.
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


def least_waiting(queue: Sequence[QueuedTrain], spacing_s: int, lanes: int, room: int = 0) -> int:
    """The least weighted waiting, with `lanes` arrivals in any `spacing_s`, and `room` for diversions."""
    added = below = 0
    # A weight is a stack of layers, and each layer is a queue of the trains that reach it.
    for weight in sorted({one.weight for one in queue}):
        layer = [one for one in queue if one.weight >= weight]
        waiting_s = (
            _with_diversions(layer, spacing_s, room) if lanes == 1 else _in_lanes(layer, spacing_s, lanes)
        )
        added += (weight - below) * waiting_s
        below = weight
    return added


def best_left_on_time(queue: Sequence[QueuedTrain], spacing_s: int) -> list[int]:
    """The trains that the least waiting in one lane leaves on time, and closer together than the spacing."""
    times = _in_one_lane(queue, _ArrivalTimes(queue), spacing_s).exempt
    return [one.train for one in queue if one.on_time in times]


def overfull(queue: Sequence[QueuedTrain], spacing_s: int) -> list[int]:
    """Trains that cannot all arrive in time, one after another; none if this does not show."""
    bound = [one for one in queue if one.on_time is None and one.elsewhere is None]
    for deadline in sorted({one.latest for one in bound if one.latest < NEVER // 2}):
        due = sorted((one for one in bound if one.latest <= deadline), key=lambda one: one.earliest)
        possible = _ArrivalTimes(due)
        time = -NEVER
        for count, one in enumerate(due, start=1):
            time = possible.first_from(max(one.earliest, time + spacing_s))
            if time > deadline:
                return [one.train for one in due[:count]]
    return []


def _with_diversions(queue: Sequence[QueuedTrain], spacing_s: int, room: int) -> int:
    """However many are diverted, at best the queue loses its latest, and other yards get the earliest."""
    elsewhere = sorted(one.elsewhere for one in queue if one.elsewhere is not None)
    if (1 + min(room, len(elsewhere))) * len(queue) ** 2 > MOST_WORK:
        queue = without_exemptions(queue, spacing_s)
        elsewhere = sorted(one.elsewhere for one in queue if one.elsewhere is not None)
    possible = _ArrivalTimes(queue)
    order = sorted(queue, key=lambda one: (one.elsewhere is not None, one.earliest))
    totals = (
        _in_one_lane(order[: len(order) - count], possible, spacing_s).seconds + sum(elsewhere[:count])
        for count in range(min(room, len(elsewhere)) + 1)
    )
    return max(0, min(totals) - sum(one.soonest for one in queue))


class _ArrivalTimes:
    """The times at which at least one of the trains can arrive."""

    def __init__(self, queue: Sequence[QueuedTrain]) -> None:
        self.on_time = sorted(one.on_time for one in queue if one.on_time is not None)
        self._starts: list[int] = []
        self._ends: list[int] = []
        for lo, hi in sorted(span for one in queue for span in one.times):
            if self._ends and lo <= self._ends[-1] + 1:
                self._ends[-1] = max(hi, self._ends[-1])
            else:
                self._starts.append(lo)
                self._ends.append(hi)

    def first_from(self, time: int) -> int:
        at = bisect_left(self._ends, time)
        return max(time, self._starts[at]) if at < len(self._ends) else time


def _in_one_lane(queue: Sequence[QueuedTrain], possible: _ArrivalTimes, spacing_s: int) -> _Total:
    """The least sum of arrivals, by dynamic programming over the number of trains that have arrived.

    The next arrival is the first that the spacing allows, or a train on time that may then be exempt.
    """
    releases = sorted(one.earliest for one in queue)
    planned = possible.on_time
    close = {at for at, (one, other) in enumerate(pairwise(planned)) if other - one < spacing_s}
    exemptible = [time for at, time in enumerate(planned) if at in close or at - 1 in close]
    states = [_Prefix(-NEVER, _Total(0, ()))]
    # By exemptible train, the least sum of the arrivals that end with its own.
    exempt: list[_Total | None] = [None] * len(exemptible)
    for release in releases:
        following = _spaced(states, possible, release, spacing_s)
        exempt = _exempt(states, exempt, exemptible, release, spacing_s)
        on_time = (_Prefix(time, total) for time, total in zip(exemptible, exempt, strict=True) if total)
        states = _undominated([*following, *on_time])
    return min(state.total for state in states)


def _spaced(
    states: Sequence[_Prefix], possible: _ArrivalTimes, release: int, spacing_s: int
) -> list[_Prefix]:
    arrivals = ((possible.first_from(max(release, it.last + spacing_s)), it.total) for it in states)
    return [_Prefix(time, _Total(total.seconds + time, total.exempt)) for time, total in arrivals]


def _exempt(
    states: Sequence[_Prefix],
    exempt: Sequence[_Total | None],
    times: Sequence[int],
    release: int,
    spacing_s: int,
) -> list[_Total | None]:
    """A train on time follows any arrival by the spacing, or another on time as closely as it likes."""
    totals: list[_Total | None] = []
    best: _Total | None = None
    at = 0
    for time, ending_here in zip(times, exempt, strict=True):
        while at < len(states) and states[at].last + spacing_s <= time:
            best = states[at].total if best is None else min(best, states[at].total)
            at += 1
        totals.append(
            None if best is None or time < release else _Total(best.seconds + time, (*best.exempt, time))
        )
        if ending_here is not None:
            best = ending_here if best is None else min(best, ending_here)
    return totals


def _undominated(states: Iterable[_Prefix]) -> list[_Prefix]:
    kept: list[_Prefix] = []
    for state in sorted(states):
        if not kept or state.total.seconds < kept[-1].total.seconds:
            kept.append(state)
    return kept


def _in_lanes(queue: Sequence[QueuedTrain], spacing_s: int, lanes: int) -> int:
    """The k-th arrival follows the k-th release, and the arrival `lanes` before it by the spacing."""
    counted = without_exemptions(queue, spacing_s)
    possible = _ArrivalTimes(counted)
    releases = sorted(one.earliest for one in counted)
    arrivals: list[int] = []
    for release in releases:
        spaced = arrivals[-lanes] + spacing_s if len(arrivals) >= lanes else release
        arrivals.append(possible.first_from(max(release, spaced)))
    return sum(arrivals) - sum(releases)


def without_exemptions(queue: Sequence[QueuedTrain], spacing_s: int) -> list[QueuedTrain]:
    """Of two trains that may be exempt from each other, only one. Leaving trains out keeps a bound valid."""
    counted = []
    on_time = -NEVER
    for one in sorted(queue, key=lambda one: one.on_time or 0):
        if one.on_time is None or one.on_time >= on_time + spacing_s:
            counted.append(one)
            on_time = one.on_time or on_time
    return counted
