"""The rules that bind a train by itself, as each step's durations, tracks and time window."""

from collections.abc import Callable, Sequence

import numpy as np

from app.engine.arrays.columns import Columns, Routing
from app.engine.kernel.records import AS_DUE, AS_PLANNED, NEVER, NONE, STEP, WINDOW, Array
from app.railway.problem import Problem
from app.railway.timetable import Train


def penalty_s(problem: Problem, train: Train, end: str) -> int:
    """What is added to the arrival of a train that ends at `end`."""
    diversion = problem.diversions.get(end)
    return diversion.penalty_s if diversion and end != train.planned.route[-1] else 0


def _bit(tracks: Array) -> Array:
    return np.where(tracks == NONE, 0, 1 << np.maximum(tracks, 0))


class Steps:
    def __init__(self, problem: Problem, columns: Columns, routings: Sequence[Routing]) -> None:
        self._problem, self._columns, self._routings = problem, columns, routings
        self._freight = self._of_train(lambda train: train.kind == "freight") == 1
        self._interrupted = self._of_train(lambda train: train.id in problem.interrupted) == 1
        self._entered = columns.happened & ~columns.is_last
        self.steps = np.zeros(len(columns.index), STEP)
        self.windows = np.zeros(len(columns.index), WINDOW)
        self._describe()
        self._mark()
        self._limit_durations()
        self._price_stops()
        self._allow_tracks()
        self._bound_times()

    def _of_train(self, value: Callable[[Train], int]) -> Array:
        return self._columns.spread(np.array([value(routing.train) for routing in self._routings], np.int64))

    def _describe(self) -> None:
        steps, columns = self.steps, self._columns
        steps["train"] = columns.spread(np.array([routing.number for routing in self._routings], np.int64))
        steps["entered"] = self._entered
        for field in ("place", "forward", "planned", "planned_s", "min_s", "reference", "reference_track"):
            steps[field] = getattr(columns, field)
        steps["planned"][columns.last] = [
            routing.train.planned.times[-1] - penalty_s(self._problem, routing.train, routing.route[-1])
            for routing in self._routings
        ]

    def _mark(self) -> None:
        """A freight train's due path is simply its planned one."""
        steps, columns = self.steps, self._columns
        on_time = columns.due == columns.planned
        as_planned = on_time & np.roll(on_time, -1) & (columns.due_track == columns.planned_track)
        steps["kept"], steps["kept_track"] = columns.due, columns.due_track
        steps["marks"] = AS_PLANNED * as_planned + AS_DUE * ~self._freight

    def _limit_durations(self) -> None:
        columns, line_wait_s = self._columns, self._problem.options.max_line_wait_s
        run_s = (
            NEVER if line_wait_s is None else np.where(self._entered, NEVER, columns.planned_s + line_wait_s)
        )
        # A train that already stands where it may not wait has until now, or until it is planned to leave.
        leaves = np.roll(columns.planned, -1)
        grace_s = np.maximum(self._problem.now, np.where(leaves == NEVER, 0, leaves)) - columns.past
        dwell_s = np.where(self._entered, np.maximum(columns.planned_s, grace_s), columns.planned_s)
        self.steps["limit_s"] = np.where(columns.is_run, run_s, dwell_s)

    def _price_stops(self) -> None:
        steps, columns = self.steps, self._columns
        steps["brake_s"] = brake_s = self._of_train(lambda train: train.brake_s)
        steps["start_s"] = start_s = self._of_train(lambda train: train.start_s)
        steps["costs_stop"] = costs = columns.is_call & ~columns.stops & (brake_s + start_s > 0)
        stood = (
            costs
            & np.roll(columns.happened, -1)
            & (np.roll(columns.past, -1) - columns.past > columns.planned_s)
        )
        steps["min_s"] = min_s = columns.min_s + np.roll(stood, 1) * start_s
        before = np.cumsum(min_s) - min_s
        steps["rest_s"] = columns.spread(before[columns.last]) - before

    def _allow_tracks(self) -> None:
        columns, places, place = self._columns, self._columns.places, self._columns.place
        lengths, length_class = np.unique(
            [r.train.length_m or 0 for r in self._routings], return_inverse=True
        )
        fitting = places.long_enough(lengths.tolist())[place, columns.spread(length_class)]
        planned, platforms = _bit(columns.planned_track), places.platforms[place]
        suitable = fitting & np.where(~self._freight & (planned & platforms != 0), platforms, -1)
        others = places.open_to[place, self._freight.astype(int), columns.forward]
        others &= np.where(columns.stops, suitable, -1)
        others *= self._freight | self._problem.options.retrack_passenger
        usable = np.where(self._entered, _bit(columns.past_track), planned | others)
        self.windows["usable"] = usable * ~columns.is_last
        closed = np.zeros(len(places.all), bool)
        closed[[places.location[closure.yard] for closure in self._problem.closures]] = True
        closed &= places.records["blocks"] == 0
        self.steps["hold"] = np.where(closed[place], 0, columns.hold & fitting)

    def _bound_times(self) -> None:
        problem, columns, planned = self._problem, self._columns, self.steps["planned"]
        never_early = (planned != NEVER) & (~self._interrupted | (columns.index == 0) | columns.is_last)
        lo = np.maximum(problem.now, np.where(self._freight, planned * never_early, columns.due))
        latest = np.maximum(columns.due, planned + (problem.options.max_passenger_delay_s or 0))
        hi = np.where(self._freight, NEVER, latest)
        if problem.recovery_end is not None:
            recovered = (
                ~self._interrupted & (columns.planned >= problem.recovery_end) & (columns.planned != NEVER)
            )
            lo = np.where(recovered, np.maximum(lo, columns.due), lo)
            hi = np.where(recovered, columns.due, hi)
        if problem.options.arrival_window_s is not None:
            for routing, last in zip(self._routings, columns.last.tolist(), strict=True):
                if (reopens := problem.interrupted.get(routing.train.id)) is not None:
                    hi[last] = (
                        reopens
                        + problem.options.arrival_window_s
                        - penalty_s(problem, routing.train, routing.route[-1])
                    )
        # A train under way cannot leave its present place before its minimum time is up.
        leaving = np.roll(self._entered, 1) & ~columns.happened
        lo = np.where(leaving, np.maximum(lo, np.roll(columns.past + self.steps["min_s"], 1)), lo)
        self.windows["lo"] = np.where(columns.happened, columns.past, lo)
        self.windows["hi"] = np.where(columns.happened, columns.past, hi)
