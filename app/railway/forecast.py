"""Where a train will be if it gets no new order."""

from collections.abc import Mapping, Sequence

from app.railway.occupations import TrainRun, call_of, is_arrival
from app.railway.timetable import Past, Train, TrainPath

# A train's estimates: for some departures of its planned route, the earliest time.
NotBefore = Mapping[int, int]


def forecast(train: Train, past: Past, now: int, not_before: NotBefore) -> TrainPath:
    """The train's past, carried forward on its planned route and tracks, with nothing new before `now`.

    Behind its plan it runs at its minimum times, and ahead of it at its planned ones. A train that is on
    time gets its planned path itself, so `is` tells such trains apart.
    """
    planned, count = train.planned, past.happened
    unreported = past.path is planned and not not_before
    if unreported and (count == len(planned.times) or planned.times[count] >= now):
        return planned
    times = list(past.path.times[:count])
    for event in range(count, len(planned.times)):
        time = max(now, not_before.get(event, now), _unhindered(train, times))
        if event + 1 in not_before and _stands(train, event, not_before[event + 1] - time):
            time = max(time, _soonest(train, times) + train.brake_s)
        times.append(time)
    tracks = past.path.tracks[:count] + planned.tracks[count:]
    path = TrainPath(planned.route, tuple(times), tracks[: len(planned.tracks)])
    return planned if path == planned else path


def following(run: TrainRun, times: Sequence[int], now: int, not_before: NotBefore) -> TrainPath:
    """The run's path after these first times: at its own times, or as soon after them as the train can."""
    times = list(times)
    for event in range(len(times), len(run.path.times)):
        planned = run.planned_events[event]
        estimate = now if planned is None else not_before.get(planned, now)
        soonest = times[-1] + run.minimum_s(event - 1) + _stopping_s(run, times) if times else now
        times.append(max(run.path.times[event], now, estimate, soonest))
    return TrainPath(run.path.route, tuple(times), run.path.tracks)


def _stopping_s(run: TrainRun, times: Sequence[int]) -> int:
    """What the run that begins with the last of `times` loses to unplanned stops at its ends."""
    position, train, path = len(times) - 1, run.train, run.path
    if is_arrival(position) or not (train.start_s or train.brake_s):
        return 0

    def stands(dwell: int, its_times: Sequence[int]) -> bool:
        unplanned = 0 < dwell < len(path.tracks) and not run.has_planned_stop(dwell)
        return unplanned and its_times[dwell + 1] - its_times[dwell] > run.planned_s(dwell)

    return train.start_s * stands(position - 1, times) + train.brake_s * stands(position + 1, path.times)


def _unhindered(train: Train, times: Sequence[int]) -> int:
    """When the event after `times` takes place."""
    event, planned = len(times), train.planned.times
    if event == 0:
        return planned[0]
    waits_for_passengers = train.kind == "passenger" and not is_arrival(event) and train.stops[call_of(event)]
    lead_s = 0 if waits_for_passengers else max(0, planned[event - 1] - times[-1])
    return max(planned[event] - lead_s, _soonest(train, times))


def _soonest(train: Train, times: Sequence[int]) -> int:
    """The event after `times` at the minimum time, with what a run loses to an unplanned stop before it."""
    last = len(times) - 1
    restarts = last > 0 and not is_arrival(last) and _stands(train, last - 1, times[last] - times[last - 1])
    return times[last] + train.minimums[last] + restarts * train.start_s


def _stands(train: Train, dwell: int, length_s: int) -> bool:
    """Whether a dwell of this length is a stop where the train was to pass."""
    planned = train.planned.times
    return not train.stops[call_of(dwell)] and length_s > planned[dwell + 1] - planned[dwell]
