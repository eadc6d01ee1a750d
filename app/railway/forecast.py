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
    times = _carried_forward(train, past.path.times[:count], now, not_before)
    tracks = past.path.tracks[:count] + planned.tracks[count:]
    path = TrainPath(planned.route, times, tracks[: len(planned.tracks)])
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


def _carried_forward(train: Train, known: Sequence[int], now: int, not_before: NotBefore) -> tuple[int, ...]:
    """Every replan does this for a whole country's events, so the loop calls next to nothing."""
    planned, minimums = train.planned.times, train.minimums
    times = list(known) or [max(now, not_before.get(0, now), planned[0])]
    time, last_estimate = times[-1], max(not_before, default=0)
    for event in range(len(times), len(planned)):
        lead_s, arrives = planned[event - 1] - time, event & 1
        soonest = time + minimums[event - 1]
        if arrives and train.start_s and event > 1 and _stands(train, event - 2, time - times[-2]):
            soonest += train.start_s
        keeps_lead = lead_s > 0 and (arrives or train.kind != "passenger" or not train.stops[event // 2])
        time = planned[event] - lead_s if keeps_lead else planned[event]
        time = time if time > soonest else soonest
        time = time if time > now else now
        if event <= last_estimate:
            time = max(time, not_before.get(event, now))
            if event + 1 in not_before and _stands(train, event, not_before[event + 1] - time):
                time = max(time, soonest + train.brake_s)
        elif time == planned[event] and lead_s == 0:
            # It has been on time twice in a row, so nothing holds it back any more.
            return (*times, *planned[event:])
        times.append(time)
    return tuple(times)


def _stands(train: Train, dwell: int, length_s: int) -> bool:
    """Whether a dwell of this length is a stop where the train was to pass."""
    planned = train.planned.times
    return not train.stops[call_of(dwell)] and length_s > planned[dwell + 1] - planned[dwell]
