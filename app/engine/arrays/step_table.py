"""The steps of every routing while the rules are applied to them."""

from collections.abc import Callable, Sequence

import numpy as np

from app.engine.arrays.columns import Columns, Routing
from app.engine.kernel.records import AS_FORECAST, AS_PASSENGER, AS_PLANNED, NEVER, STEP, WINDOW, Array
from app.railway.problem import BlockedTrack, Problem
from app.railway.timetable import Train


def penalty_s(problem: Problem, train: Train, end: str) -> int:
    """What is added to the arrival of a train that ends at `end`."""
    diversion = problem.diversions.get(end)
    return diversion.penalty_s if diversion and end != train.planned.route[-1] else 0


class StepTable:
    """Starts with everything allowed. Each rule narrows it, and reads the facts in `columns`."""

    def __init__(self, problem: Problem, columns: Columns, routings: Sequence[Routing]) -> None:
        self.columns = columns
        self.routings = routings
        self.freight = self.of_train(lambda train: train.kind == "freight") == 1
        self.interrupted = self.of_train(lambda train: train.id in problem.interrupted) == 1
        self.entered = columns.happened & ~columns.is_last
        self.penalty_s = columns.by_step([penalty_s(problem, it.train, it.route[-1]) for it in routings])
        self.diverted = columns.by_step([it.route[-1] != it.train.planned.route[-1] for it in routings]) == 1
        # The trains that closures apply to, those that have no choice at all, and the tracks out of use.
        self.barred: set[str] = set()
        self.fixed: set[str] = set()
        self.blocked: Sequence[BlockedTrack] = ()

        self.windows = np.zeros(len(columns.index), WINDOW)
        self.windows["hi"] = NEVER
        self.steps = np.zeros(len(columns.index), STEP)
        self.steps["train"] = columns.by_step([routing.number for routing in routings])
        self.steps["entered"] = self.entered
        self.steps["limit_s"] = NEVER
        for field in ("place", "forward", "planned_s", "kept", "kept_track", "reference", "reference_track"):
            self.steps[field] = getattr(columns, field)
        self.steps["planned"] = self._late_after(problem)
        self.steps["marks"] = self._waivers(problem)

    def of_train(self, value: Callable[[Train], int]) -> Array:
        """A value of each train, repeated for its steps."""
        return self.columns.by_step([value(routing.train) for routing in self.routings])

    def not_before(self, where: Array | int, times: Array | int) -> None:
        """`where` is a mask of the steps, or one step. `times` has one for all, or one for every step."""
        earliest = self.windows["lo"]
        earliest[where] = np.maximum(earliest[where], np.broadcast_to(times, len(earliest))[where])

    def not_after(self, where: Array | int, times: Array | int) -> None:
        latest = self.windows["hi"]
        latest[where] = np.minimum(latest[where], np.broadcast_to(times, len(latest))[where])

    def no_longer_than(self, where: Array, lengths_s: Array) -> None:
        """But for the tracks in the step's bit set `hold`."""
        self.steps["limit_s"] = np.where(
            where, np.minimum(self.steps["limit_s"], lengths_s), self.steps["limit_s"]
        )

    def _late_after(self, problem: Problem) -> Array:
        """The time from which each event's lateness counts."""
        columns = self.columns
        left_alone = problem.closure_scope & ~self.interrupted & (columns.ordered_from == NEVER)
        times = np.where(left_alone, np.maximum(columns.planned, columns.forecast), columns.planned)
        for index in np.flatnonzero(self.diverted[columns.last]).tolist():
            train = self.routings[index].train
            last = columns.last[index]
            expected = problem.forecast.get(train.id, train.planned).times[-1] if left_alone[last] else 0
            times[last] = max(train.planned.times[-1], expected) - self.penalty_s[last]
        return times

    def _waivers(self, problem: Problem) -> Array:
        """The marks that an occupation earns by keeping its kept times and track, or an arrival its time."""
        columns = self.columns
        leaving = np.where(columns.is_last, columns.planned_event, np.roll(columns.planned_event, -1))
        under_orders = leaving >= columns.ordered_from
        under_orders |= columns.is_last & (columns.ordered_from != NEVER)
        on_time = columns.kept == columns.planned
        on_plan = np.roll(on_time, -1) & (columns.kept_track == columns.planned_track)
        as_planned = on_time & (on_plan | columns.is_last)
        may_be_held = problem.closure_scope and bool(problem.options.max_passenger_delay_s)
        as_passenger = ~self.freight & ~(under_orders & may_be_held)
        as_forecast = problem.closure_scope & columns.has_forecast & ~under_orders
        marks = AS_PLANNED * as_planned + AS_PASSENGER * as_passenger + AS_FORECAST * as_forecast
        return np.where(columns.is_last & self.diverted, 0, marks)
