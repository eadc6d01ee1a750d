"""The smallest change of options that gives a plan.

The method is the implicit hitting set. Each failed trial yields a core: a set of trains that cannot all be
held. The next trial admits the fewest trains that include one from every core (a minimum hitting set), so the
first trial that succeeds admits as few as any can.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ortools.sat.python.cp_model import CpModel, LinearExpr

from app.engine.arrays import CompiledProblem, compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.budget import Budget
from app.engine.cpsat.solver import run_solver
from app.engine.diagnosis.conflict_sets import Trial, attempt, conflict_set
from app.engine.diagnosis.relaxed_options import (
    RelaxedOptions,
    admissible,
    recovery_needed_s,
    window_needed_s,
)
from app.engine.kernel.records import NEVER
from app.railway.problem import Problem
from app.railway.timetable import Paths

# Shares of the time left. What the exact search and each core do not take is kept for the greedy search,
# whose trials are short, since a later one admits more trains and is easier.
EXACT_SHARE = 1 / 2
CORE_SHARE = 1 / 2
GREEDY_TRIAL_SHARE = 1 / 6


@dataclass(frozen=True)
class RemedyPlan:
    """Relaxed options, the problem under them, and an unchecked plan for it."""

    relaxed: RelaxedOptions
    problem: Problem
    paths: Paths


@dataclass(frozen=True)
class _InfeasibleCore:
    """Trains that have no plan together under these options."""

    relaxed: RelaxedOptions
    trains: frozenset[int]

    def rules_out(self, relaxed: RelaxedOptions) -> bool:
        admits_the_same = self.trains & relaxed.admit == self.trains & self.relaxed.admit
        return admits_the_same and relaxed.no_looser_than(self.relaxed)


class RemedySearch:
    """Minimises, in turn: trains admitted, passenger track changes, recovery time, arrival window."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        feasibility = problem.options.model_copy(update={"objective": "feasible"})
        self._any_plan = replace(problem, options=feasibility)
        self._admissible = admissible(problem)
        self._cores: list[_InfeasibleCore] = []
        self._last_tried: frozenset[int] = frozenset()
        # Whether nothing smaller than the answer gives a plan.
        self.proven = True

    def run(self) -> RemedyPlan | None:
        """The smallest remedy found, if any. Clears `proven` if a trial ran out of time."""
        asked = RelaxedOptions.asked(self._problem)
        loosest = RelaxedOptions(frozenset(), retrack=True, recovery_s=NEVER, window_s=NEVER)
        best = self._fewest(loosest, len(self._admissible), self._budget.share(EXACT_SHARE))
        if best is None and not self.proven:
            best = self._greedily(loosest)
        if best is None:
            return None
        if not asked.retrack:
            best = self._like(best, replace(best.relaxed, retrack=False)) or best
        best = self._bisect(best, asked.recovery_s, recovery_needed_s, lambda o, s: replace(o, recovery_s=s))
        return self._bisect(best, asked.window_s, window_needed_s, lambda o, s: replace(o, window_s=s))

    def _bisect(
        self,
        best: RemedyPlan,
        asked_s: int,
        needed_s: Callable[[Problem, Paths], int],
        limited: Callable[[RelaxedOptions, int], RelaxedOptions],
    ) -> RemedyPlan:
        """Bisect one limit, from the one asked for up to the one that the best plan needs."""
        if asked_s == NEVER:
            return best
        lo = trying = asked_s
        hi = max(asked_s, needed_s(best.problem, best.paths))
        while lo < hi:
            if found := self._like(best, limited(best.relaxed, trying)):
                best = found
                hi = max(lo, min(trying, needed_s(found.problem, found.paths)))
            else:
                lo = trying + 1
            trying = (lo + hi) // 2
        relaxed = limited(best.relaxed, hi)
        return RemedyPlan(relaxed, relaxed.applied(self._problem), best.paths)

    def _like(self, best: RemedyPlan, relaxed: RelaxedOptions) -> RemedyPlan | None:
        """A plan under these options, with no more trains admitted than in the best so far."""
        return self._fewest(relaxed, len(best.relaxed.admit), self._budget)

    def _fewest(self, relaxed: RelaxedOptions, most: int, budget: Budget) -> RemedyPlan | None:
        """Tries the trains that `relaxed` admits, then the fewest that no core rules out."""
        while not budget.over():
            if any(core.rules_out(relaxed) for core in self._cores):
                admit = self._hitting_set(relaxed, most, budget)
                if admit is None:
                    return None
                relaxed = replace(relaxed, admit=admit)
            compiled, trial = self._try(relaxed, budget)
            if trial.solution is not None:
                return RemedyPlan(relaxed, relaxed.applied(self._problem), compiled.paths(trial.solution))
            if not trial.impossible:
                break
            if most == 0:
                return None
            self._cores.append(_InfeasibleCore(relaxed, self._core(compiled, trial, budget)))
        self.proven = False
        return None

    def _try(self, relaxed: RelaxedOptions, budget: Budget) -> tuple[CompiledProblem, Trial]:
        self._last_tried = relaxed.admit
        compiled = compile_problem(relaxed.applied(self._any_plan))
        budget.charge(len(compiled.instance.steps) * COMPILE_S)
        return compiled, attempt(compiled, budget)

    def _core(self, compiled: CompiledProblem, trial: Trial, budget: Budget) -> frozenset[int]:
        others = sorted(set(range(len(compiled.instance.trains))) - set(self._admissible))
        suspects = sorted(self._admissible, key=lambda train: train not in (trial.stuck or ()))
        return frozenset(conflict_set(compiled, others, suspects, budget.share(CORE_SHARE)))

    def _hitting_set(self, relaxed: RelaxedOptions, most: int, budget: Budget) -> frozenset[int] | None:
        """The fewest trains to admit, up to `most`, that no core rules out."""
        model = CpModel()
        admitted = {train: model.new_bool_var("") for train in self._admissible}
        for core in self._cores:
            if relaxed.no_looser_than(core.relaxed):
                model.add_bool_or(
                    [~admitted[t] if t in core.relaxed.admit else admitted[t] for t in sorted(core.trains)]
                )
        model.add(LinearExpr.sum(list(admitted.values())) <= most)
        # Among equally few, those that are due first.
        size = len(admitted)
        model.minimize(
            LinearExpr.weighted_sum(list(admitted.values()), [size * size + rank for rank in range(size)])
        )
        answer = run_solver(model, budget, seed=0)
        self.proven &= answer.proven
        if not answer.has_solution:
            return None
        return frozenset(train for train, literal in admitted.items() if answer.solver.boolean_value(literal))

    def _greedily(self, relaxed: RelaxedOptions) -> RemedyPlan | None:
        """With no time for a proof: admit ever more of the trains that are due first."""
        admit = self._last_tried
        more = 1
        while not self._budget.over():
            waiting = [train for train in self._admissible if train not in admit]
            admit |= frozenset(waiting[:more])
            more *= 2
            last = len(admit) == len(self._admissible)
            budget = self._budget if last else self._budget.share(GREEDY_TRIAL_SHARE)
            compiled, trial = self._try(relaxed := replace(relaxed, admit=admit), budget)
            if trial.solution is not None:
                return RemedyPlan(relaxed, relaxed.applied(self._problem), compiled.paths(trial.solution))
            if last:
                break
        return None
