"""The `milp` engine on one excerpt of the timetable, with the same tidying and check as `auto`."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app.engine.auto import HURRY_S
from app.engine.budget import Budget
from app.engine.compiling import Compiled, Solution
from app.engine.kernel.records import MOST_TIERS
from app.engine.milp import MilpAnswer, solve_milp
from app.engine.publishing import BrokenPlanError, ExcerptTooShortError, Publisher
from app.engine.workspace import Workspace
from app.railway.checker import Checker
from app.railway.options import Tier
from app.railway.timetable import Paths


class MilpRun:
    def __init__(self, compiled: Compiled, publisher: Publisher, budget: Budget) -> None:
        self._compiled, self._publisher, self._budget = compiled, publisher, budget
        self._workspace = Workspace(
            compiled.layout, np.zeros((len(compiled.layout.trains), MOST_TIERS), np.int64), 0
        )
        # Tidying could mend a plan that breaks a rule, and so hide a fault of the model.
        self._checker = Checker(
            replace(compiled.problem, timetable=replace(compiled.problem.timetable, complete_until=None))
        )
        self._latest: Solution | None = None

    def run(self, resume: Paths | None) -> MilpAnswer:
        budget = self._budget
        if resume is not None and self._publisher.plan is None:
            self._on_plan(resume)
            self._latest = None
        answer = solve_milp(
            self._compiled.problem,
            deadline=budget.deadline - 0.05,
            stopped=budget.stopped,
            on_plan=self._on_plan,
            on_bound=self._on_bound,
        )
        if answer.paths is not None:
            self._publish(
                self._read(answer.paths), time.monotonic() + HURRY_S if budget.over() else budget.deadline
            )
        return answer

    def _read(self, paths: Paths) -> Solution:
        solution, violations = self._compiled.solution(paths), self._checker.check(paths)
        if solution is None or violations:
            raise BrokenPlanError(f"The model's plan breaks a rule: {violations[:1]}")
        self._workspace.load(solution)
        return self._workspace.solution()

    def _publish(self, solution: Solution, hurry_at: float) -> None:
        if self._publisher.improves(solution):
            self._publisher.publish(self._compiled, self._workspace, solution, hurry_at)

    def _on_plan(self, paths: Paths) -> None:
        self._latest = self._read(paths)
        # Only the last plan is worth a longer excerpt.
        with suppress(ExcerptTooShortError):
            if self._budget.deterministic or self._publisher.rested(self._budget):
                self._publish(self._latest, self._budget.deadline)

    def _on_bound(self, tier: Tier, bound: int) -> None:
        index = self._publisher.tiers.index(tier)
        self._publisher.proofs.add(self._latest.cost[:index] if self._latest else [2**62] * index, bound)
        self._publisher.tell()
