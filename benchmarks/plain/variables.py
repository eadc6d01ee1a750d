"""One train's times and tracks, and the rules that concern it alone."""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from app.railway.network import Location, Segment, SegmentTrack, StationTrack
from app.railway.problem import Problem
from app.railway.timetable import Train, TrainPath

Time = cp_model.IntVar | int
Literal = cp_model.IntVar | bool


@dataclass(frozen=True)
class Stay:
    """An occupation that may use one track."""

    train: "TrainVariables"
    occupation: int
    chosen: Literal

    @property
    def entry(self) -> Time:
        return self.train.times[self.occupation]

    @property
    def exit(self) -> Time:
        return self.train.times[self.occupation + 1]

    @property
    def window(self) -> tuple[int, int]:
        return self.train.earliest[self.occupation], self.train.latest[self.occupation + 1]

    @property
    def planned(self) -> tuple[int, ...]:
        return self.train.train.planned.times[self.occupation : self.occupation + 2]

    @property
    def fixed(self) -> bool:
        return self.chosen is True and isinstance(self.entry, int) and isinstance(self.exit, int)


class TrainVariables:
    """Times count from `now` inside the model, and whatever cannot change is a plain number."""

    def __init__(self, model: cp_model.CpModel, problem: Problem, train: Train, horizon: int) -> None:
        self.model, self.problem, self.train = model, problem, train
        self.interrupted, self.count = train.id in problem.interrupted, problem.past[train.id].count
        self.earliest, self.latest = self._windows(horizon)
        self.times: list[Time] = [
            low if low == high else model.new_int_var(low, max(low, high), "")
            for low, high in zip(self.earliest, self.latest, strict=True)
        ]
        if any(low > high for low, high in zip(self.earliest, self.latest, strict=True)):
            model.add_bool_or([])
        self.lengths = [self._length(occupation) for occupation in range(len(train.minimums))]
        self.tracks = [self._tracks(occupation, horizon) for occupation in range(len(train.minimums))]

    def _windows(self, horizon: int) -> tuple[list[int], list[int]]:
        problem, train, last = self.problem, self.train, len(self.train.planned.times) - 1
        settled = horizon if self.interrupted else min(horizon, problem.recovery_end or horizon)
        earliest, latest = [], []
        for event, planned in enumerate(train.planned.times):
            fixed = event < self.count or train.kind == "passenger" or planned >= settled
            ahead = self.interrupted and 0 < event < last and not fixed
            earliest.append(problem.now if ahead else planned)
            latest.append(planned if fixed else horizon)
        if self.interrupted:
            earliest[-1] = problem.interrupted[train.id]
            if problem.options.arrival_window_s is not None:
                latest[-1] = min(latest[-1], earliest[-1] + problem.options.arrival_window_s)
        for occupation, least in enumerate(train.minimums):
            earliest[occupation + 1] = max(earliest[occupation + 1], earliest[occupation] + least)
        for occupation, least in reversed(list(enumerate(train.minimums))):
            latest[occupation] = min(latest[occupation], latest[occupation + 1] - least)
        return [time - problem.now for time in earliest], [time - problem.now for time in latest]

    def _length(self, occupation: int) -> Time:
        entry, exit_ = self.times[occupation : occupation + 2]
        if isinstance(entry, int) and isinstance(exit_, int):
            return exit_ - entry
        least = self.train.minimums[occupation]
        longest = max(least, self.latest[occupation + 1] - self.earliest[occupation])
        length = self.model.new_int_var(least, longest, "")
        self.model.add(entry + length == exit_)
        return length

    def place(self, occupation: int) -> Location | Segment:
        return self.problem.timetable.network.place(self.train.planned.route, occupation)

    def _tracks(self, occupation: int, horizon: int) -> dict[str | None, Literal]:
        """Each track that the occupation may take, with whether it does. A yard has none."""
        place, train, planned = self.place(occupation), self.train, self.train.planned
        planned_s = planned.times[occupation + 1] - planned.times[occupation]
        if isinstance(place, Location) and place.kind == "yard":
            if any(closure.yard == place.id for closure in self.problem.closures):
                self.model.add(self.lengths[occupation] <= planned_s)
            return {}
        free = train.kind == "freight" or self.problem.options.retrack_passenger
        free = free and occupation >= self.count and planned.times[occupation + 1] <= horizon
        tracks = [
            track
            for track in place.tracks
            if track.id == planned.tracks[occupation] or (free and self._may_take(occupation, track))
        ]
        chosen: list[Literal] = [True]
        if len(tracks) > 1:
            chosen = [self.model.new_bool_var("") for _ in tracks]
            self.model.add_exactly_one(chosen)
        for track, literal in zip(tracks, chosen, strict=True):
            can_grow = not isinstance(self.lengths[occupation], int) or self.lengths[occupation] > planned_s
            if isinstance(track, StationTrack) and can_grow and not self._holds(occupation, track):
                self.model.add(self.lengths[occupation] <= planned_s).only_enforce_if(literal)
        return {track.id: literal for track, literal in zip(tracks, chosen, strict=True)}

    def _may_take(self, occupation: int, track: StationTrack | SegmentTrack) -> bool:
        place, train = self.place(occupation), self.train
        if isinstance(track, SegmentTrack):
            forward = isinstance(place, Segment) and place.from_ == train.planned.route[occupation // 2]
            return track.direction in ("both", "forward" if forward else "backward")
        platforms = {one.id for one in place.tracks if isinstance(one, StationTrack) and one.platform}
        needs_platform = train.kind == "passenger" and train.planned.tracks[occupation] in platforms
        suits = self._fits(track) and (track.platform or not needs_platform)
        return train.kind in track.kinds and (suits or not train.stops[(occupation + 1) // 2])

    def _holds(self, dwell: int, track: StationTrack) -> bool:
        toward = self.train.planned.route[dwell // 2 + 2]
        return track.hold and self._fits(track) and track.hold_toward in (None, toward)

    def _fits(self, track: StationTrack) -> bool:
        return track.length_m is None or self.train.length_m is None or self.train.length_m <= track.length_m

    def lateness(self, event: int) -> cp_model.LinearExprT:
        return self.times[event] - (self.train.planned.times[event] - self.problem.now)

    def path(self, values: list[int]) -> TrainPath:
        """The path in a solution, given each variable's value by its index."""
        planned = self.train.planned
        times = (time if isinstance(time, int) else values[time.index] for time in self.times)
        tracks = (
            next(
                (
                    track
                    for track, chosen in choices.items()
                    if isinstance(chosen, bool) or values[chosen.index]
                ),
                label,
            )
            for choices, label in zip(self.tracks, planned.tracks, strict=True)
        )
        return TrainPath(planned.route, tuple(time + self.problem.now for time in times), tuple(tracks))
