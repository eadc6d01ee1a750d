"""The tiers in turn, each over the narrowest windows that provably hold its optimum."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from app.engine.milp import backend
from app.engine.milp.model import build, path_of, plan_columns, times_of, whole_windows
from app.engine.milp.objectives import least_share, share, within
from app.engine.milp.variables import MilpModel
from app.engine.milp.windows import Window
from app.railway.options import Tier
from app.railway.problem import Problem
from app.railway.result import ModelSize, Outcome
from app.railway.timetable import Paths

_HOUR_S = 3600
# How far other trains, and interrupted ones, may fall behind their earliest times in the search for a
# first plan. A trial proves nothing: its plan only narrows the windows of the solves that do.
_TRIALS = ((0, _HOUR_S), (_HOUR_S // 4, 2 * _HOUR_S), (2 * _HOUR_S, 8 * _HOUR_S))


class _OutOfTimeError(Exception):
    """The search was stopped, or has used up its time or its work."""


@dataclass
class LexicographicSearch:
    """Minimises each tier with the earlier ones held at their values, reporting plans and bounds."""

    problem: Problem
    deadline: float
    stopped: Callable[[], bool]
    on_plan: Callable[[Paths], None]
    on_bound: Callable[[Tier, int], None]
    paths: Paths | None = None
    # The tiers of `paths`, and their proven lower bounds.
    values: dict[Tier, int] = field(default_factory=dict)
    bounds: dict[Tier, int] = field(default_factory=dict)
    # Of the largest model so far.
    size: ModelSize = field(default_factory=lambda: ModelSize(variables=0, constraints=0))

    def run(self) -> Outcome:
        try:
            self._minimise_tiers(whole_windows(self.problem, self._checkpoint))
        except _OutOfTimeError:
            if self.paths is None:
                return "unknown"
        if self.paths is None:
            return "infeasible"
        return "optimal" if self.values == self.bounds else "feasible"

    def _minimise_tiers(self, windows: list[Window]) -> None:
        tiers = self.problem.tiers
        for tier in tiers:
            self._raise_bound(tier, sum(least_share(tier, window) for window in windows))
        self._find_first_plan(windows, tiers[0] if tiers else None)
        if self.paths is None:
            return
        for rank, tier in enumerate(tiers):
            self._minimise(windows, tier, tiers[:rank])

    def _minimise(self, windows: list[Window], tier: Tier, earlier: tuple[Tier, ...]) -> None:
        while self.values[tier] > self.bounds[tier] * (1 + self.problem.options.gap):
            limits = {held: self.values[held] for held in (*earlier, tier)}
            if not self._solve(within(windows, limits), tier, limits, proves=True):
                raise RuntimeError(f"CP-SAT finds no plan within {limits}, though one is known")
            # Under a gap an earlier tier may improve on the way, and this one must then be solved anew.
            if all(self.values[held] == limits[held] for held in earlier):
                return

    def _find_first_plan(self, windows: list[Window], tier: Tier | None) -> None:
        for others_s, interrupted_s in _TRIALS:
            trial = [_trial(window, others_s, interrupted_s) for window in windows]
            if all(narrow.high == whole.high for narrow, whole in zip(trial, windows, strict=True)):
                break
            if self._solve(trial, tier, {}, proves=False):
                return
        self._solve(windows, tier, {}, proves=True)

    def _solve(
        self, windows: list[Window], tier: Tier | None, limits: Mapping[Tier, int], proves: bool
    ) -> bool:
        """Whether the model has a solution. If it `proves`, its windows lose nothing and its bounds hold."""
        model = build(self.problem, windows, tier, limits, self._checkpoint)
        program = model.program
        options = self.problem.options
        self.size = max(self.size, program.size, key=lambda size: (size.constraints, size.variables))
        # Presolve has been known to call a feasible model infeasible, so a proof is repeated without it.
        for presolve in (True, False) if proves else (True,):
            report = backend.SolverReport()
            for report in backend.run(
                program, plan_columns(model), options, self.deadline, self.stopped, presolve
            ):
                if report.values is not None:
                    self._offer(model, report.values)
                if proves and tier and report.bound is not None:
                    self._raise_bound(tier, report.bound)
            if report.finished:
                return True
            if not report.infeasible:
                raise _OutOfTimeError
        return False

    def _offer(self, model: MilpModel, solution: Mapping[int, int]) -> None:
        timed = [(movement.journey, times_of(movement, solution)) for movement in model.movements]
        values = {tier: sum(share(tier, *journey) for journey in timed) for tier in self.problem.tiers}
        if self.paths is not None and list(values.values()) >= list(self.values.values()):
            return
        paths = ((m.journey.train, path_of(self.problem, m, solution)) for m in model.movements)
        self.paths = {train.id: path for train, path in paths if path != train.planned}
        self.values = values
        self.on_plan(self.paths)

    def _raise_bound(self, tier: Tier, bound: int) -> None:
        if bound > self.bounds.get(tier, -1):
            self.bounds[tier] = bound
            self.on_bound(tier, bound)

    def _checkpoint(self) -> None:
        if self.stopped() or time.monotonic() >= self.deadline:
            raise _OutOfTimeError


def _trial(window: Window, others_s: int, interrupted_s: int) -> Window:
    if window.low == window.high:
        return window
    if window.journey.interrupted:
        return window.arriving_by(window.low[-1] + interrupted_s)
    return window.ending_by([low + others_s for low in window.low])
