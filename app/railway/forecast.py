"""What has happened to a train by `now`, and where that leaves it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from app.railway.timetable import Train, TrainPath


@dataclass(frozen=True, slots=True)
class Past:
    """The first `count` events of `path` have happened, and the first `count` occupations are entered.

    The rest of `path` is the plan in force, which binds nobody and need not be consistent with a report.
    """

    path: TrainPath
    count: int

    @property
    def arrived(self) -> bool:
        return self.count == len(self.path.times)

    @property
    def fixed_route(self) -> tuple[str, ...]:
        """The locations that the train has reached, and the one that it is running to."""
        return self.path.route[: (self.count + 1) // 2 + 1]


def past_by_the_clock(path: TrainPath, now: int) -> Past:
    return Past(path, bisect_left(path.times, now))


def projected(train: Train, past: Past, now: int) -> TrainPath:
    """The train carried forward along its planned route at its minimum times, and never early."""
    planned, count = train.planned, past.count
    if past.path is planned and (past.arrived or planned.times[count] >= now):
        return planned
    times = list(past.path.times[:count])
    for event in range(count, len(planned.times)):
        earliest = times[-1] + train.minimums[event - 1] + _restart_s(train, times) if times else now
        times.append(max(planned.times[event], earliest, now))
    tracks = past.path.tracks[:count] + planned.tracks[count:]
    return TrainPath(planned.route, tuple(times), tracks[: len(planned.tracks)])


def _restart_s(train: Train, times: Sequence[int]) -> int:
    """What the run that begins at the last of `times` loses to an unplanned stop just before it."""
    departure = len(times) - 1
    if departure == 0 or departure % 2 or train.stops[departure // 2]:
        return 0
    planned = train.planned.times
    stood = times[departure] - times[departure - 1] > planned[departure] - planned[departure - 1]
    return train.start_s if stood else 0
