"""The job options that a remedy may change."""

from dataclasses import dataclass

from app.engine.arrays.step_table import penalty_s
from app.engine.kernel.records import NEVER
from app.railway.occupations import planned_events
from app.railway.problem import Problem
from app.railway.result import Remedy
from app.railway.timetable import Paths


@dataclass(frozen=True)
class RelaxedOptions:
    """One setting of the options that a remedy may change."""

    # The trains admitted beyond the job's own, by number.
    admit: frozenset[int]
    retrack: bool
    # NEVER stands for no limit.
    recovery_s: int
    window_s: int

    @classmethod
    def asked(cls, problem: Problem) -> "RelaxedOptions":
        options = problem.options
        recovery_s = NEVER if options.recovery_s is None else options.recovery_s
        window_s = NEVER if options.arrival_window_s is None else options.arrival_window_s
        return cls(frozenset(), options.retrack_passenger, recovery_s, window_s)

    def no_looser_than(self, other: "RelaxedOptions") -> bool:
        """Apart from `admit`, which cuts both ways: an admitted train may not run ahead of its plan."""
        return (
            self.retrack <= other.retrack
            and self.recovery_s <= other.recovery_s
            and self.window_s <= other.window_s
        )

    def remedy(self, problem: Problem) -> Remedy:
        ids = list(problem.timetable.trains)
        return Remedy(
            admit=(*problem.options.admit, *(ids[train] for train in sorted(self.admit))),
            retrack_passenger=self.retrack,
            recovery_s=None if self.recovery_s == NEVER else self.recovery_s,
            arrival_window_s=None if self.window_s == NEVER else self.window_s,
        )

    def applied(self, problem: Problem) -> Problem:
        return problem.under(problem.options.model_copy(update=dict(self.remedy(problem))))


def admissible(problem: Problem) -> list[int]:
    """The trains that a closure can be in the way of: the interrupted ones first, in order of arrival."""
    found = []
    for number, train in enumerate(problem.timetable.trains.values()):
        planned = train.planned
        past = problem.past[train.id]
        soonest = min(planned.times[-1], problem.forecast.get(train.id, planned).times[-1])
        touched = any(
            (
                closure.arrivals
                and past.path.route[-1] != planned.route[-1]
                and past.path.route[-1] in closure.locations
            )
            or (closure.arrivals and problem.decided.ends_at.get(train.id) in closure.locations)
            or (closure.arrivals and planned.route[-1] in closure.locations and soonest < closure.end)
            or (
                closure.departures
                and planned.route[0] in closure.locations
                and planned.times[0] < closure.end
            )
            for closure in problem.closures
        )
        if touched and train.kind == "freight" and not past.arrived and train.id not in problem.admitted:
            found.append((train.id not in problem.interrupted, planned.times[-1], number))
    return [number for _, _, number in sorted(found)]


def recovery_needed_s(problem: Problem, paths: Paths) -> int:
    """The least `recovery_s` that the plan keeps."""
    last_change = problem.last_end - 1
    for train_id, path in paths.items():
        train = problem.timetable.trains[train_id]
        count = problem.past[train_id].count
        if train_id in problem.interrupted:
            continue
        due = train.planned
        if problem.closure_scope or train.kind == "passenger":
            due = problem.forecast.get(train_id, due)
        events = planned_events(train.planned.route, path.route)
        kept = {
            e
            for at, e in enumerate(events)
            if e is not None and (at < count or path.times[at] == due.times[e])
        }
        last_change = max(
            [last_change, *(time for e, time in enumerate(train.planned.times) if e not in kept)]
        )
    return last_change + 1 - problem.last_end


def window_needed_s(problem: Problem, paths: Paths) -> int:
    """The least `arrival_window_s` that the plan keeps."""
    needed_s = 0
    for train_id, reopens in problem.interrupted.items():
        path = problem.path(paths, train_id)
        train = problem.timetable.trains[train_id]
        needed_s = max(needed_s, path.times[-1] + penalty_s(problem, train, path.route[-1]) - reopens)
    return needed_s
