"""Trains that run early and late, and obey the orders in force. No signals keep them apart."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from app.railway.timetable import Train, TrainPath


def seconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp())


@dataclass(frozen=True)
class Instruction:
    """From event `first` on, a train takes this path, and is nowhere sooner than it says."""

    path: TrainPath
    first: int

    @classmethod
    def of(cls, calls: list[dict], first: int) -> "Instruction":
        times = [call[name] for call in calls for name in ("arrival", "departure")][1:-1]
        tracks = [call[name] for call in calls for name in ("segment_track", "track")][2:-1]
        route = tuple(call["location"] for call in calls)
        return cls(TrainPath(route, tuple(map(seconds, times)), tuple(tracks)), first)


@dataclass
class RunningTrain:
    train: Train
    # See `behaviour.deviations`. None for a train that runs as anybody would expect.
    deviations: list[int] | None
    route: tuple[str, ...] = ()
    # What has happened, and for each occupation whether an order governed it.
    times: list[int] = field(default_factory=list)
    tracks: list[str | None] = field(default_factory=list)
    ordered: list[bool] = field(default_factory=list)
    instruction: Instruction | None = None
    # Nothing new happens before this.
    clock: int = 0

    def __post_init__(self) -> None:
        self.route = self.route or self.train.planned.route

    @property
    def arrived(self) -> bool:
        return len(self.times) == 2 * len(self.route) - 2

    @property
    def path(self) -> TrainPath:
        return TrainPath(self.route, tuple(self.times), tuple(self.tracks))

    def obey(self, instruction: Instruction | None) -> None:
        """An order for a way that the train has already passed by is lost on it."""
        route = instruction.path.route if instruction else self.train.planned.route
        fixed = (len(self.times) + 1) // 2 + 1
        if not self.arrived and route[:fixed] == self.route[:fixed]:
            self.route, self.instruction = route, instruction

    def run_until(self, end: float) -> None:
        while not self.arrived and (time := max(self._next_time(), self.clock)) < end:
            event = len(self.times)
            self.times.append(time)
            if event and self._is_ordered(event):
                self.ordered[-1] = True
            if not self.arrived:
                # The order for a dwell's track governs its departure.
                has_track = self.instruction and self._is_ordered(event + 1)
                self.tracks.append((self.instruction.path if has_track else self.train.planned).tracks[event])
                self.ordered.append(self._is_ordered(event))
        self.clock = end

    def finished(self) -> "RunningTrain":
        """A copy that has run to its end."""
        copy = replace(self, times=[*self.times], tracks=[*self.tracks], ordered=[*self.ordered])
        copy.run_until(float("inf"))
        return copy

    def _is_ordered(self, event: int) -> bool:
        return self.instruction is not None and (
            event >= self.instruction.first or not self._is_planned(event)
        )

    def _is_planned(self, event: int) -> bool:
        calls = (event + 1) // 2 + 1
        planned = self.train.planned
        return event < len(planned.times) and self.route[:calls] == planned.route[:calls]

    def _next_time(self) -> int:
        event, planned = len(self.times), self.train.planned.times
        drawn = self.deviations[event] if self.deviations and self._is_planned(event) else 0
        if self.instruction and self._is_ordered(event):
            told = self.instruction.path.times
            if event == 0:
                return max(told[0], planned[0] + drawn) if drawn > 0 else told[0]
            least_s = told[event] - told[event - 1]
            if self._is_planned(event):
                least_s = min(least_s, self.train.minimums[event - 1])
            return max(told[event], self.times[-1] + self._lasting(least_s, drawn))
        if event == 0:
            return planned[0] + drawn
        planned_s = planned[event] - planned[event - 1]
        time = self.times[-1] + self._lasting(planned_s, drawn)
        if self.deviations is None and time > planned[event]:
            time = max(planned[event], self.times[-1] + self.train.minimums[event - 1])
        waits = self.train.kind == "passenger" and event % 2 == 0 and self.train.stops[event // 2]
        return max(time, planned[event]) if waits else time

    def _lasting(self, usual_s: int, drawn: int) -> int:
        """A dwell may vanish, but a run at most halves."""
        is_run = len(self.times) % 2 == 1
        return max(usual_s + drawn, usual_s // 2 + 1 if is_run else 0)
