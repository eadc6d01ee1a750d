"""A train's path under a plan, set beside what was planned for it."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import compress, count
from operator import gt, ne, sub
from typing import Any

from app.railway import wording
from app.railway.checker.occupancy import Occupancy
from app.railway.clock import spoken
from app.railway.decisions import Hold
from app.railway.network import Place, is_yard
from app.railway.notice import Notice
from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Paths, Train, TrainPath


def where(holds: Callable[[Any, Any], bool], ours: Iterable[Any], theirs: Iterable[Any]) -> list[int]:
    """The indices at which two sequences compare so; many times quicker than a loop over a long path."""
    return list(compress(count(), map(holds, ours, theirs)))


class TrainUnderCheck:
    """Every sequence here is indexed by the events, occupations or calls of the path itself."""

    def __init__(self, problem: Problem, train: Train, path: TrainPath) -> None:
        self.problem, self.train, self.id, self.path = problem, train, train.id, path
        self.route, self.times, self.tracks = path.route, path.times, path.tracks
        self.lengths_s: Sequence[int] = list(map(sub, path.times[1:], path.times))
        self.past = problem.past[train.id]
        self.interrupted = train.id in problem.interrupted
        self.diverted = path.route[-1] != train.planned.route[-1]
        self.events = planned_events(train.planned.route, path.route)
        self.planned_times: Sequence[int | None] = train.planned.times
        self.planned_tracks: Sequence[str | None] = train.planned.tracks
        self.planned_s: Sequence[int] = list(map(sub, train.planned.times[1:], train.planned.times))
        self.minimums: Sequence[int] = train.minimums
        self.stops: Sequence[bool] = train.stops
        self.passenger = train.kind == "passenger"
        # On the planned route, whichever route the path takes. None for a train that has left that route.
        self.forecast = problem.forecast.get(train.id)
        self.not_before = problem.not_before.get(train.id, {})
        self.ordered_from = problem.ordered_from.get(train.id)
        if path.route != train.planned.route:
            self._leave_planned_route()

    def _leave_planned_route(self) -> None:
        train, runs = self.train, self.problem.timetable.freight_runs
        same = [planned_occupation(self.events, occupation) for occupation in range(len(self.tracks))]
        spare = [0 if k % 2 else runs.get(self.place(k).id, 0) for k in range(len(self.tracks))]
        self.planned_times = [None if event is None else train.planned.times[event] for event in self.events]
        self.planned_tracks = [None if k is None else train.planned.tracks[k] for k in same]
        self.planned_s = [s if k is None else self.planned_s[k] for k, s in zip(same, spare, strict=True)]
        self.minimums = [s if k is None else train.minimums[k] for k, s in zip(same, spare, strict=True)]
        self.stops = [True, *(k is not None and train.stops[(k + 1) // 2] for k in same[1::2]), True]

    @cached_property
    def prolonged(self) -> list[int]:
        """The occupations that take longer than planned."""
        return where(gt, self.lengths_s, self.planned_s)

    @property
    def decided_holds(self) -> list[tuple[Hold, int | None]]:
        """Each hold that is decided, with the call that it falls on; None if the path makes no such call."""
        ahead = [call for call in range(len(self.route) - 1) if not self.happened(2 * call)]
        return [
            (hold, next((call for call in ahead if self.route[call] == hold.location), None))
            for hold in self.problem.decided.holds.get(self.id, ())
        ]

    @property
    def off_planned_track(self) -> list[int]:
        """The occupations that are on another track than planned, or have none planned."""
        if self.route == self.train.planned.route:
            return where(ne, self.tracks, self.planned_tracks)
        return where(
            lambda track, planned: planned is None or track != planned, self.tracks, self.planned_tracks
        )

    @property
    def counted_arrival(self) -> int:
        """Its final arrival, plus the penalty if it is diverted."""
        diversion = self.problem.diversions.get(self.route[-1]) if self.diverted else None
        return self.times[-1] + (diversion.penalty_s if diversion else 0)

    def happened(self, event: int) -> bool:
        """Whether an event is in the past. Occupation k is entered at event k and left at event k + 1."""
        return event < self.past.count

    def entered_as_planned(self, occupation: int) -> bool:
        return (
            self.times[occupation] == self.planned_times[occupation]
            and (self.tracks[occupation] == self.planned_tracks[occupation] or self.in_yard(occupation))
            and planned_occupation(self.events, occupation) is not None
        )

    def expected(self, event: int) -> int:
        """The forecast time of an event that is on the planned route."""
        planned = self.events[event]
        assert planned is not None
        return (self.forecast or self.train.planned).times[planned]

    @cached_property
    def late_after(self) -> Sequence[int]:
        """For each event of the planned route, the time beyond which the plan has made it late."""
        planned, problem = self.train.planned.times, self.problem
        if (
            not problem.closure_scope
            or self.interrupted
            or self.ordered_from is not None
            or not self.forecast
        ):
            return planned
        return list(map(max, planned, self.forecast.times))

    @property
    def keeps_to_forecast(self) -> bool:
        """Whether its forecast takes the place of its plan, as the path that it is expected to keep."""
        return self.forecast is not None and (self.passenger or self.problem.closure_scope)

    def as_forecast(self, occupation: int) -> bool:
        """Whether an occupation has its forecast entry, exit and track."""
        planned = planned_occupation(self.events, occupation)
        return (
            self.forecast is not None
            and planned is not None
            and self.times[occupation : occupation + 2] == self.forecast.times[planned : planned + 2]
            and (self.tracks[occupation] == self.forecast.tracks[planned] or self.in_yard(occupation))
        )

    def as_planned(self, occupation: int) -> bool:
        """A train that is expected early earns no waiver by waiting for its planned times."""
        end = occupation + 1
        kept = self.times[end] == self.planned_times[end] and self.entered_as_planned(occupation)
        return kept and (not self.keeps_to_forecast or self.as_forecast(occupation))

    def as_passenger(self, occupation: int) -> bool:
        return self.has_passenger_waiver(occupation) and self.as_forecast(occupation)

    def has_passenger_waiver(self, occupation: int) -> bool:
        """One that may have been held has none, as it could be let out straight into another."""
        may_be_held = self.problem.closure_scope and bool(self.problem.options.max_passenger_delay_s)
        return self.passenger and not (may_be_held and self._under_orders(occupation))

    def left_alone(self, occupation: int) -> bool:
        """Whether the job's scope leaves this occupation to the ordinary dispatchers."""
        return (
            self.problem.closure_scope and not self._under_orders(occupation) and self.as_forecast(occupation)
        )

    def may_last(self, occupation: int) -> bool:
        """Whether an occupation is free of the rules on its duration, since it only does as expected."""
        return self.as_forecast(occupation) if self.passenger else self.left_alone(occupation)

    def _under_orders(self, occupation: int) -> bool:
        leaving = self.events[occupation + 1]
        return self.ordered_from is not None and (leaving is None or leaving >= self.ordered_from)

    def place(self, occupation: int) -> Place:
        return self.problem.timetable.network.place(self.route, occupation)

    def in_yard(self, occupation: int) -> bool:
        return is_yard(self.place(occupation))

    def least_s(self, occupation: int) -> int:
        """An occupation's minimum duration, with what a run loses to unplanned stops at its ends."""
        least, train = self.minimums[occupation], self.train
        if occupation % 2 == 0 and (train.brake_s or train.start_s):
            least += train.start_s * self._stands(occupation - 1) + train.brake_s * self._stands(
                occupation + 1
            )
        return least

    def _stands(self, dwell: int) -> bool:
        passes = 0 < dwell < len(self.tracks) and not self.stops[(dwell + 1) // 2]
        return passes and self.lengths_s[dwell] > self.planned_s[dwell]

    def clock(self, seconds: int) -> str:
        return spoken(seconds, self.problem.timetable.zone, self.problem.now)

    def track_name(self, occupation: int) -> str:
        track = None if self.in_yard(occupation) else self.tracks[occupation]
        return wording.track_name(self.problem.timetable.network, self.place(occupation), track)

    def at_event(self, rule: str, event: int, fault: str) -> Notice:
        """A violation by an arrival or departure. `fault` ends the sentence that names it."""
        timetable, time = self.problem.timetable, self.times[event]
        location = timetable.network.locations[self.route[(event + 1) // 2]]
        verb = "arrives at" if event % 2 else "leaves"
        message = f"{self.id} {verb} {location.label} at {self.clock(time)}, {fault}."
        return wording.notice(timetable, rule, message, [self.id], location, (time, time))

    def on_track(self, rule: str, occupation: int, fault: str) -> Notice:
        """A violation by an occupation. `fault` ends the sentence that names it."""
        entry, exit_ = self.times[occupation : occupation + 2]
        where = f"{'in' if self.in_yard(occupation) else 'on'} {self.track_name(occupation)}"
        when = (
            f"from {self.clock(entry)} to {self.clock(exit_)}" if exit_ > entry else f"at {self.clock(entry)}"
        )
        message = f"{self.id} is {where} {when}, {fault}."
        place, track = self.place(occupation), self.tracks[occupation]
        return wording.notice(self.problem.timetable, rule, message, [self.id], place, (entry, exit_), track)


class PlanUnderCheck:
    """One plan, with the path of each train that a rule asks about."""

    def __init__(
        self,
        problem: Problem,
        occupancy: Occupancy,
        paths: Paths,
        malformed: Collection[str],
        examined: Sequence[TrainUnderCheck],
    ) -> None:
        """The `malformed` trains have no path in `paths`, and count as absent."""
        self.problem, self.occupancy, self.paths, self.malformed = problem, occupancy, paths, malformed
        self.examined = examined
        self._trains = {journey.id: journey for journey in examined}

    def left_alone(self) -> list[str]:
        """The trains of which the job's scope leaves every occupation to the ordinary dispatchers."""
        problem = self.problem
        return [
            train
            for train, forecast in (problem.forecast.items() if problem.closure_scope else ())
            if train not in problem.ordered_from and problem.path(self.paths, train) == forecast
        ]

    def train(self, train: str) -> TrainUnderCheck:
        if train not in self._trains:
            path = self.problem.path(self.paths, train)
            self._trains[train] = TrainUnderCheck(self.problem, self.problem.timetable.trains[train], path)
        return self._trains[train]
