"""The `milp` engine on one excerpt of the timetable, with the same tidying and check as `auto`."""

from contextlib import suppress
from dataclasses import replace

from app.engine.arrays import CompiledProblem, Solution
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.incumbent import ANY_COST
from app.engine.milp import MilpAnswer, solve_milp
from app.engine.publisher import BrokenPlanError, ExcerptTooShortError, Publisher
from app.railway.checker import Checker
from app.railway.options import Tier
from app.railway.timetable import Paths

# The solver stops this long before the deadline, so that its last plan can be published in time.
RESERVE_S = 0.05


class MilpRun:
    """Passes the MILP's plans and bounds to the publisher."""

    def __init__(self, compiled: CompiledProblem, publisher: Publisher, budget: Budget) -> None:
        self._compiled = compiled
        self._publisher = publisher
        self._budget = budget
        self._workspace = Domains.of(compiled.instance).workspace(seed=0)
        # Tidying could mend a plan that breaks a rule, and so hide a fault of the model.
        excerpt = replace(compiled.problem.timetable, complete_until=None)
        self._checker = Checker(replace(compiled.problem, timetable=excerpt))
        self._latest: Solution | None = None

    def run(self, resume: Paths | None) -> MilpAnswer:
        budget = self._budget
        if resume is not None and self._publisher.plan is None:
            self._on_plan(resume)
            self._latest = None
        answer = solve_milp(
            self._compiled.problem,
            deadline=budget.deadline - RESERVE_S,
            stopped=budget.stopped,
            on_plan=self._on_plan,
            on_bound=self._on_bound,
        )
        if answer.paths is not None:
            self._publish(self._read(answer.paths), last=True)
        return answer

    def _read(self, paths: Paths) -> Solution:
        solution = self._compiled.solution(paths)
        violations = self._checker.check(paths)
        if solution is None or violations:
            raise BrokenPlanError(f"The model's plan breaks a rule: {violations[:1]}")
        self._workspace.load(solution)
        return self._workspace.solution()

    def _publish(self, solution: Solution, last: bool) -> None:
        self._publisher.publish(self._compiled, self._workspace, solution, self._budget, last)

    def _on_plan(self, paths: Paths) -> None:
        self._latest = self._read(paths)
        # Only the last plan is worth a longer excerpt.
        with suppress(ExcerptTooShortError):
            if self._budget.deterministic or self._publisher.is_due(self._budget):
                self._publish(self._latest, last=False)

    def _on_bound(self, tier: Tier, bound: int) -> None:
        index = self._publisher.tiers.index(tier)
        self._publisher.proven.add(self._latest.cost[:index] if self._latest else [ANY_COST] * index, bound)
        self._publisher.report_progress()
