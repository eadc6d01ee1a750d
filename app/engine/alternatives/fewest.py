"""The fewest concessions that give a plan.

They are added greedily, each for a train that the last trial found stuck. Each is then tried without, which
leaves a set from which none can go. While time lasts, smaller sets are tried that help a train in every
stuck set so far (hitting sets).
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from math import comb

from app.engine.alternatives.concessions import Concession
from app.engine.arrays import CompiledProblem, compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.budget import Budget
from app.engine.diagnosis.conflict_sets import attempt
from app.railway.problem import Problem
from app.railway.timetable import Paths

# Longer trials are decided more often, but one with more concessions is easier, and a dispatcher is waiting.
TRIAL_S = 0.25
# The time for making a working set smaller.
SHRINKING_S = 0.6
# So few smaller sets are all tried. Of more, at most so many are looked at for hitting sets.
FEW_SETS = 12
MOST_SETS = 20_000


@dataclass(frozen=True)
class WorkingSet:
    """Concessions, the problem under them, and an unchecked plan for it."""

    concessions: tuple[Concession, ...]
    compiled: CompiledProblem
    paths: Paths


class FewestConcessions:
    def __init__(self, problem: Problem, stuck: Collection[str]) -> None:
        """`problem` has no plan that is known. `stuck` are the trains that a proof of that rests on."""
        self._problem = problem
        self._first_stuck = frozenset(stuck)
        # For each set that gave no plan, the trains found stuck; none if time ran out.
        self._failed: dict[frozenset[Concession], frozenset[str]] = {}
        self._last_working: WorkingSet | None = None

    def among(
        self, candidates: Sequence[Concession], budget: Budget, given: Sequence[Concession] = ()
    ) -> WorkingSet | None:
        """A small working set. The search starts with all those `given`, and adds candidates to them."""
        self._failed = {frozenset(): self._first_stuck}
        found = self._grown(given, candidates, budget)
        shrinking = budget.part(SHRINKING_S)
        while (
            found and len(found.concessions) > 1 and (smaller := self._smaller(found, candidates, shrinking))
        ):
            found = smaller
        return found

    def rules_out(self, concessions: Sequence[Concession], budget: Budget) -> bool:
        """Whether one trial finds trains that are stuck in spite of all these."""
        return self.trial(concessions, budget) is None and bool(self._failed.get(frozenset(concessions)))

    def trial(self, concessions: Sequence[Concession], budget: Budget) -> WorkingSet | None:
        if self._last_working and set(self._last_working.concessions) == set(concessions):
            return self._last_working
        if frozenset(concessions) in self._failed or budget.over():
            return None
        options = self._problem.options
        for concession in concessions:
            options = concession.apply(options)
        compiled = compile_problem(self._problem.under(options), hurried=budget.cut_short)
        budget.charge(len(compiled.instance.steps) * COMPILE_S)
        trial = attempt(compiled, budget.part(TRIAL_S))
        if trial.solution is not None:
            self._last_working = WorkingSet(tuple(concessions), compiled, compiled.paths(trial.solution))
            return self._last_working
        self._failed[frozenset(concessions)] = frozenset(map(compiled.train_id, trial.suspects))
        return None

    def _grown(
        self, given: Sequence[Concession], candidates: Sequence[Concession], budget: Budget
    ) -> WorkingSet | None:
        chosen = {it.subject: it for it in given}
        untried = list(candidates)
        at_once = 1
        tried_blindly = False
        while not (found := self.trial(list(chosen.values()), budget)) and untried and not budget.over():
            stuck = self._failed[frozenset(chosen.values())]
            helping = [it for it in untried if it.train in stuck or it.train is None]
            if stuck and not helping:
                # They may be stuck only because of others. One trial with all that are left settles that.
                if tried_blindly or untried[0].code == "divert":
                    return None
                tried_blindly = True
                at_once = len(untried)
            fresh = helping or [it for it in untried if it.subject not in chosen] or untried
            for concession in _first_of_each_subject(fresh)[:at_once]:
                chosen[concession.subject] = concession
                untried.remove(concession)
            at_once *= 2
        return found

    def _smaller(
        self, found: WorkingSet, candidates: Sequence[Concession], budget: Budget
    ) -> WorkingSet | None:
        for concessions in self._smaller_sets(found.concessions, candidates):
            if budget.over():
                break
            if smaller := self.trial(concessions, budget):
                return smaller
        return None

    def _smaller_sets(
        self, working: Sequence[Concession], candidates: Sequence[Concession]
    ) -> Iterator[Sequence[Concession]]:
        size = len(working) - 1
        if size > 2:
            yield working[: len(working) // 2]
        without_one = [[*working[:index], *working[index + 1 :]] for index in reversed(range(len(working)))]
        yield from (them for them in without_one if self._hits_all(them))
        yield from without_one
        if any(it.train is None or it not in candidates for it in working):
            return
        is_few = comb(len(candidates), size) <= FEW_SETS
        ever_stuck = set().union(*self._failed.values())
        pool = [it for it in candidates if is_few or it.train in ever_stuck]
        for them in islice(combinations(pool, size), MOST_SETS):
            if len({it.subject for it in them}) == size and (is_few or self._hits_all(them)):
                yield them

    def _hits_all(self, concessions: Sequence[Concession]) -> bool:
        """Whether the set differs from each failed one in how it treats a train that was stuck there."""
        ours = set(concessions)
        return all(
            not stuck or any(it.train is None or it.train in stuck for it in ours ^ failed)
            for failed, stuck in self._failed.items()
        )


def _first_of_each_subject(concessions: Sequence[Concession]) -> list[Concession]:
    first: dict[object, Concession] = {}
    for concession in concessions:
        first.setdefault(concession.subject, concession)
    return list(first.values())
