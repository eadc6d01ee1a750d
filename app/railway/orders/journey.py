"""One train's path, set against its planned one."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

from app.railway.network import Location, Segment
from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Train, TrainPath

# A train that is off its times and stands less than this beyond its least dwell is only making its stop.
_ORDINARY_SLACK_S = 60


@dataclass(frozen=True, slots=True)
class Wait:
    """The train could go on at `free`, and does at `until`. At its origin, `occupation` is -1."""

    occupation: int
    free: int
    until: int

    @property
    def length_s(self) -> int:
        return self.until - self.free


class Journey:
    def __init__(self, problem: Problem, train: Train, path: TrainPath) -> None:
        self.problem, self.train, self.path = problem, train, path
        self.events = planned_events(train.planned.route, path.route)
        past = problem.past[train.id]
        # A report can be of this very second. The plan in force may know nothing of that report.
        reported = past.count if path.times[: past.count] == past.path.times[: past.count] else 0
        self.count = max(reported, bisect_left(path.times, problem.now))

    @property
    def arrived(self) -> bool:
        return self.count == len(self.path.times)

    @property
    def diverted(self) -> bool:
        return self.path.route[-1] != self.train.planned.route[-1]

    def place(self, occupation: int) -> Location | Segment:
        return self.problem.timetable.network.place(self.path.route, occupation)

    def has_tracks(self, occupation: int) -> bool:
        place = self.place(occupation)
        return isinstance(place, Segment) or place.kind != "yard"

    def delay_s(self, event: int) -> int | None:
        planned = self.events[event]
        return None if planned is None else self.path.times[event] - self.train.planned.times[planned]

    def planned_track(self, occupation: int) -> str | None:
        planned = planned_occupation(self.events, occupation)
        return None if planned is None else self.train.planned.tracks[planned]

    @cached_property
    def waits(self) -> dict[int, Wait]:
        """By occupation, in order, each wait that is not over."""
        waits, times, now = {}, self.path.times, self.problem.now
        if self.count == 0 and times[0] > (free := max(self.train.planned.times[0], now)):
            waits[-1] = Wait(-1, free, times[0])
        for occupation in range(max(self.count - 1, 0), len(times) - 1):
            free, until = max(times[occupation] + self._needed_s(occupation), now), times[occupation + 1]
            if until > free and not self._leaves_as_usual(occupation):
                waits[occupation] = Wait(occupation, free, until)
        return waits

    def _leaves_as_usual(self, occupation: int) -> bool:
        """Leaving on time takes no order, unless the plan itself brings the train there early."""
        if self.delay_s(occupation + 1) != 0:
            return False
        return occupation < self.count or (self.delay_s(occupation) or 0) >= 0

    def _durations(self, occupation: int) -> tuple[int, int]:
        """The least and the planned duration."""
        planned = planned_occupation(self.events, occupation)
        if planned is not None:
            times = self.train.planned.times
            return self.train.minimums[planned], times[planned + 1] - times[planned]
        if occupation % 2:
            return 0, 0
        run_s = self.problem.timetable.freight_runs.get(self.place(occupation).id, 0)
        return run_s, run_s

    def _needed_s(self, occupation: int) -> int:
        """How long an occupation may last before it is a wait."""
        least, planned = self._durations(occupation)
        actual = self.path.times[occupation + 1] - self.path.times[occupation]
        if occupation % 2:
            return least if actual > planned or actual >= least + _ORDINARY_SLACK_S else planned
        if actual <= planned:
            return planned
        starting = self.train.start_s if self._stops_unplanned(occupation - 1) else 0
        braking = self.train.brake_s if self._stops_unplanned(occupation + 1) else 0
        return max(planned, least + starting + braking)

    def _stops_unplanned(self, occupation: int) -> bool:
        if not 0 < occupation < len(self.path.tracks):
            return False
        planned = planned_occupation(self.events, occupation)
        if planned is not None and self.train.stops[(planned + 1) // 2]:
            return False
        return self.path.times[occupation + 1] - self.path.times[occupation] > self._durations(occupation)[1]
