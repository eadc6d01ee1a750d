"""What a plan asks of one train from `now` on, beyond what it would do without orders."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from app.railway.forecast import forecast
from app.railway.occupations import Occupation, TrainRun, is_arrival
from app.railway.problem import Problem
from app.railway.timetable import Past, Train, TrainPath

# A train that is off its times and stands less than this beyond its least dwell is only making its stop.
_ORDINARY_SLACK_S = 60
# A train that stands on the open line for longer than this blocks it.
LINE_BLOCKED_S = 600


@dataclass(frozen=True, slots=True)
class Wait:
    """The train could go on at `free`, and does at `until`. At its origin it is in no occupation."""

    occupation: Occupation | None
    free: int
    until: int

    @property
    def length_s(self) -> int:
        return self.until - self.free

    @property
    def position(self) -> int:
        """That of its occupation; -1 at the origin."""
        return self.occupation.position if self.occupation else -1

    @property
    def on_line(self) -> bool:
        return self.occupation is not None and not self.occupation.is_dwell

    @property
    def code(self) -> Literal["hold_at_origin", "hold", "wait_on_line"]:
        if self.occupation is None:
            return "hold_at_origin"
        return "wait_on_line" if self.on_line else "hold"


class Itinerary(TrainRun):
    def __init__(self, problem: Problem, train: Train, path: TrainPath, admitted: bool = False) -> None:
        """`admitted` says that the plan lets it use a closed yard."""
        super().__init__(problem.timetable, train, path)
        self.admitted = admitted
        self.problem = problem
        past = problem.past[train.id]
        # A report can be of this very second. The plan in force may know nothing of that report.
        reported = past.happened if path.times[: past.happened] == past.path.times[: past.happened] else 0
        self.count = max(reported, bisect_left(path.times, problem.now))
        self.forecast = problem.forecast.get(train.id, train.planned)
        # No order concerns an event before this one.
        self.first_event = self.count

    @classmethod
    def in_force(cls, problem: Problem, train: Train, path: TrainPath, admitted: bool) -> "Itinerary":
        """A path of the plan in force, read as it was meant: without the reports that have come since."""
        itinerary = cls(problem, train, path, admitted)
        past = Past.by_the_clock(path, problem.now)
        if train.id not in problem.ordered_from and path.route == train.planned.route:
            itinerary.forecast = path
        elif past.is_on(train.planned.route):
            itinerary.forecast = forecast(train, past, problem.now, {})
        itinerary.first_event = max(itinerary.count, problem.ordered_from.get(train.id, len(path.times)))
        return itinerary

    @property
    def arrived(self) -> bool:
        return self.count == len(self.path.times)

    @property
    def is_left_alone(self) -> bool:
        """Whether it has no orders, old or new, and is no business of this plan's however late it is."""
        problem = self.problem
        if not problem.closure_scope or self.admitted:
            return False
        if self.first_event == len(self.path.times):
            return True
        return self.path == self.forecast and self.train.id not in problem.ordered_from

    def behind_s(self, event: int) -> int | None:
        """Against its forecast; None off the planned route."""
        planned = self.planned_events[event]
        return None if planned is None else self.path.times[event] - self.forecast.times[planned]

    def ahead_s(self, event: int) -> int:
        """How much earlier the plan has it than both its timetable and its forecast."""
        return max(0, -max(self.delay_s(event) or 0, self.behind_s(event) or 0))

    @cached_property
    def waits(self) -> dict[int, Wait]:
        """By position, in order, each wait that is not over."""
        times, now = self.path.times, self.problem.now
        waits = []
        if self.first_event == 0:
            waits.append(Wait(None, max(self.forecast.times[0], now), times[0]))
        for position in range(max(self.first_event - 1, 0), len(times) - 1):
            free = max(self._free(position), now)
            if times[position + 1] > free and not self._leaves_as_usual(position):
                waits.append(Wait(self.occupation(position), free, times[position + 1]))
        return {wait.position: wait for wait in waits if wait.length_s > 0}

    @property
    def blocking_waits(self) -> list[Wait]:
        """The long waits on the open line. As in `max_line_wait`, the planned running time is no wait."""
        return [
            wait
            for wait in self.waits.values()
            if wait.on_line
            and wait.until - max(wait.free, self.path.times[wait.position] + self.planned_s(wait.position))
            > LINE_BLOCKED_S
        ]

    def _leaves_as_usual(self, position: int) -> bool:
        """Leaving as forecast takes no order, unless the plan itself brings the train there early."""
        return self.behind_s(position + 1) == 0 and (position < self.count or not self.ahead_s(position))

    def _free(self, position: int) -> int:
        """Until when an occupation may last before it is a wait."""
        times, leaving = self.path.times, self.planned_events[position + 1]
        free = times[position] + self._needed_s(position)
        if leaving is None:
            return free
        if self.problem.closure_scope and self.behind_s(position) == 0:
            # Told nothing, it would run as forecast, so even a slower run takes an order.
            free = min(free, self.forecast.times[leaving])
        return max(free, self.problem.not_before.get(self.train.id, {}).get(leaving, free))

    def _needed_s(self, position: int) -> int:
        least, planned = self.minimum_s(position), self.planned_s(position)
        actual = self.path.times[position + 1] - self.path.times[position]
        if is_arrival(position):
            return least if actual > planned or actual >= least + _ORDINARY_SLACK_S else planned
        if actual <= planned:
            return planned
        starting = self.train.start_s if self._stops_unplanned(position - 1) else 0
        braking = self.train.brake_s if self._stops_unplanned(position + 1) else 0
        return max(planned, least + starting + braking)

    def _stops_unplanned(self, dwell: int) -> bool:
        if not 0 < dwell < len(self.path.tracks) or self.has_planned_stop(dwell):
            return False
        return self.path.times[dwell + 1] - self.path.times[dwell] > self.planned_s(dwell)
