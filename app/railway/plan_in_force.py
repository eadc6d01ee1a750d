"""The plan that a job replans, and what its orders commit the trains to."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace

from app.railway.forecast import NotBefore, following, forecast
from app.railway.occupations import Traffic, TrainRun, is_arrival
from app.railway.timetable import Past, Paths, Timetable, TrainPath


@dataclass(frozen=True)
class PlanInForce:
    now: int
    paths: Paths
    # For each train with orders, the first event that they govern. None if the plan does not say.
    ordered_from: Mapping[str, int] | None = None
    # These have not set out, whatever the clock says.
    cancelled: frozenset[str] = frozenset()
    manual: frozenset[str] = frozenset()
    # The trains that it lets use a closed yard.
    admitted: frozenset[str] = frozenset()

    def first_orders(self, timetable: Timetable) -> Mapping[str, int]:
        """`ordered_from`. Without it, any difference from the timetable counts as an order, to be safe."""
        if self.ordered_from is not None:
            return {**self.ordered_from, **dict.fromkeys(self.cancelled, 0)}
        found = {}
        for train in timetable.trains.values():
            if (path := self.paths.get(train.id)) is not None:
                run = TrainRun(timetable, train, path)
                found[train.id] = first_difference(run, train.planned, bisect_left(path.times, self.now))
        return {train: event for train, event in found.items() if event is not None}


def first_difference(run: TrainRun, other: TrainPath, count: int) -> int | None:
    """The first event after `count` that the run reaches at another time, place or track than on `other`."""
    path = run.path
    for event in range(count, len(path.times) if path != other else 0):
        if event == len(other.times) or path.times[event] != other.times[event]:
            return event
        if run.planned_events[event] != event:
            return event
        other_track = event > count and path.tracks[event - 1] != other.tracks[event - 1]
        if other_track and run.occupation(event - 1).has_track:
            return event
    return len(path.times) - 1 if path.route != other.route else None


def after_notice(
    timetable: Timetable,
    pasts: Mapping[str, Past],
    ordered_from: Mapping[str, int],
    not_before: Mapping[str, NotBefore],
    period: tuple[int, int],
) -> dict[str, Past]:
    """Each past, with what the train does from `now` until a new order can reach it.

    It follows its orders, or else its forecast. But a train with orders that stands, and would be let out
    into another train, stays: that takes no more than leaving its signal at danger.
    """
    now, until = period
    paths = {}
    for train in timetable.trains.values():
        run, past = TrainRun(timetable, train, pasts[train.id].path), pasts[train.id]
        path = _unaltered(run, past, ordered_from.get(train.id), now, not_before.get(train.id, {}))
        paths[train.id] = past.path if path == past.path else path
    traffic = Traffic(timetable, paths)
    extended = {}
    for train_id, path in paths.items():
        past = pasts[train_id]
        count = max(past.count, bisect_left(path.times, until))
        stands = not is_arrival(past.count)
        if stands and ordered_from.get(train_id, count + 1) <= count > past.count:
            run = TrainRun(timetable, timetable.trains[train_id], path)
            if _runs_into_traffic(run, range(past.count, count), traffic, until):
                extended[train_id] = past
                continue
        extended[train_id] = Past(path, count, count - past.count)
    return extended


def carried_forward(
    run: TrainRun, past: Past, first_order: int | None, not_before: NotBefore, period: tuple[int, int]
) -> Past:
    """A past that is known up to the period's start, and what the train is taken to do until its end."""
    path = _unaltered(run, past, first_order, period[0], not_before)
    return Past(replace(path), max(past.count, bisect_left(path.times, period[1])))


def _unaltered(
    run: TrainRun, past: Past, first_order: int | None, now: int, not_before: NotBefore
) -> TrainPath:
    """The path that the train takes if nobody tells it anything."""
    count = past.count
    if not past.is_on(run.train.planned.route):
        return following(run, past.path.times[:count], now, not_before)
    expected = forecast(run.train, past, now, not_before)
    if first_order is None:
        return expected
    return following(run, expected.times[: max(count, first_order)], now, not_before)


def _runs_into_traffic(run: TrainRun, events: range, traffic: Traffic, until: int) -> bool:
    """Whether it enters a track too close to a train that no new order can keep from it."""
    trains = run.timetable.trains
    for position in events[: len(run.path.tracks) - events.start]:
        as_planned = run.delay_s(position) == run.delay_s(position + 1) == 0
        for other in traffic.clashes(run.occupation(position)):
            planned = trains[other.train].planned.times[other.position : other.position + 2]
            inherited = as_planned and planned == (other.entry, other.exit)
            if not inherited and (other.entry < until or trains[other.train].kind == "passenger"):
                return True
    return False
