"""The smallest change of options that gives a plan.

Each failed trial yields a core: trains that have no plan together, admitted as they were. The next trial
admits the fewest trains that change something in every core, so the first one that succeeds is the smallest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ortools.sat.python.cp_model import CpModel, LinearExpr

from app.engine.arrays import Compiled, compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.budget import Budget
from app.engine.cpsat.solver import run_solver
from app.engine.diagnosis.conflict_sets import Trial, attempt, culprits
from app.engine.diagnosis.relaxed_options import Terms, admissible, recovery_needed_s, window_needed_s
from app.engine.kernel.records import NEVER
from app.railway.problem import Problem
from app.railway.timetable import Paths


@dataclass(frozen=True)
class Found:
    terms: Terms
    problem: Problem
    paths: Paths


@dataclass(frozen=True)
class _Core:
    terms: Terms
    trains: frozenset[int]

    def rules_out(self, terms: Terms) -> bool:
        return (
            terms.no_looser_than(self.terms) and self.trains & terms.admit == self.trains & self.terms.admit
        )


class RemedySearch:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._any_plan = replace(
            problem, options=problem.options.model_copy(update={"objective": "feasible"})
        )
        self._asked, self._admissible = Terms.asked(problem), admissible(problem)
        self._cores: list[_Core] = []
        self._last_tried: frozenset[int] = frozenset()
        # Whether nothing smaller than the answer gives a plan.
        self.proven = True

    def run(self) -> Found | None:
        asked, loosest = self._asked, Terms(frozenset(), True, NEVER, NEVER)
        best = self._fewest(loosest, len(self._admissible), self._budget.part(self._budget.left() / 2))
        if best is None and not self.proven:
            best = self._greedily(loosest)
        if best is None:
            return None
        if not asked.retrack:
            best = self._like(best, replace(best.terms, retrack=False)) or best
        best = self._least(
            best, asked.recovery_s, recovery_needed_s, lambda terms, s: replace(terms, recovery_s=s)
        )
        return self._least(best, asked.window_s, window_needed_s, lambda terms, s: replace(terms, window_s=s))

    def _least(
        self,
        best: Found,
        asked_s: int,
        needed_s: Callable[[Problem, Paths], int],
        limited: Callable[[Terms, int], Terms],
    ) -> Found:
        """Bisect one limit, from the one asked for up to the one that the best plan needs."""
        if asked_s == NEVER:
            return best
        lo, hi, trying = asked_s, max(asked_s, needed_s(best.problem, best.paths)), asked_s
        while lo < hi:
            if found := self._like(best, limited(best.terms, trying)):
                best, hi = found, max(lo, min(trying, needed_s(found.problem, found.paths)))
            else:
                lo = trying + 1
            trying = (lo + hi) // 2
        terms = limited(best.terms, hi)
        return Found(terms, terms.applied(self._problem), best.paths)

    def _like(self, best: Found, terms: Terms) -> Found | None:
        """A plan under the terms, with no more trains admitted than in the best so far."""
        return self._fewest(terms, len(best.terms.admit), self._budget)

    def _fewest(self, terms: Terms, most: int, budget: Budget) -> Found | None:
        """Tries the trains that `terms` admits, then the fewest that no core rules out."""
        while not budget.over():
            if any(core.rules_out(terms) for core in self._cores):
                admit = self._hitting_set(terms, most, budget)
                if admit is None:
                    return None
                terms = replace(terms, admit=admit)
            compiled, trial = self._try(terms, budget)
            if trial.solution is not None:
                return Found(terms, terms.applied(self._problem), compiled.paths(trial.solution))
            if not trial.impossible:
                break
            if most == 0:
                return None
            self._cores.append(_Core(terms, self._core(compiled, trial, budget)))
        self.proven = False
        return None

    def _try(self, terms: Terms, budget: Budget) -> tuple[Compiled, Trial]:
        compiled, self._last_tried = compile_problem(terms.applied(self._any_plan)), terms.admit
        budget.charge(len(compiled.instance.steps) * COMPILE_S)
        return compiled, attempt(compiled, budget)

    def _core(self, compiled: Compiled, trial: Trial, budget: Budget) -> frozenset[int]:
        others = sorted(set(range(len(compiled.instance.trains))) - set(self._admissible))
        suspects = sorted(self._admissible, key=lambda train: train not in (trial.stuck or ()))
        return frozenset(culprits(compiled, others, suspects, budget.part(budget.left() / 2)))

    def _hitting_set(self, terms: Terms, most: int, budget: Budget) -> frozenset[int] | None:
        model = CpModel()
        admitted = {train: model.new_bool_var("") for train in self._admissible}
        for core in self._cores:
            if terms.no_looser_than(core.terms):
                model.add_bool_or(
                    [~admitted[t] if t in core.terms.admit else admitted[t] for t in sorted(core.trains)]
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

    def _greedily(self, terms: Terms) -> Found | None:
        """With no time for a proof: admit ever more of the trains that are due first."""
        admit, more = self._last_tried, 1
        while not self._budget.over():
            waiting = [train for train in self._admissible if train not in admit]
            admit, more = admit | frozenset(waiting[:more]), 2 * more
            last = len(admit) == len(self._admissible)
            budget = self._budget if last else self._budget.part(self._budget.left() / 6)
            compiled, trial = self._try(terms := replace(terms, admit=admit), budget)
            if trial.solution is not None:
                return Found(terms, terms.applied(self._problem), compiled.paths(trial.solution))
            if last:
                break
        return None
