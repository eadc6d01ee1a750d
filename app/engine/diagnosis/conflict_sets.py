"""Asking the engine whether any plan exists, under other options or with fewer trains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.arrays import CompiledProblem, Solution
from app.engine.budget import Budget
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.parallel import ParallelSearch

# A trial gets this share of the time left, or the least time if that is more.
# Longer trials are decided more often, but fewer of them fit.
TRIAL_SHARE = 0.25
LEAST_TRIAL_S = 0.3
# What a deterministic job is charged for setting a trial up.
TRIAL_WORK_S = 0.005


@dataclass(frozen=True)
class Trial:
    """A plan, or the trains found stuck, or neither if time ran out."""

    solution: Solution | None
    stuck: Sequence[int] | None
    # The trains that are stuck on the routes that were listed, which proves nothing unless those are all.
    suspects: Sequence[int] = ()

    @property
    def impossible(self) -> bool:
        return self.stuck is not None


def attempt(compiled: CompiledProblem, budget: Budget) -> Trial:
    """Solve for feasibility alone, on one thread and a part of the budget."""
    incumbent = Incumbent(LowerBounds(0), 0)
    if not budget.over():
        budget.charge(TRIAL_WORK_S)
        part = budget.part(max(LEAST_TRIAL_S, TRIAL_SHARE * budget.left()))
        ParallelSearch(compiled.instance, compiled.problem.options.seed, incumbent, part).run(threads=1)
    return Trial(incumbent.best, incumbent.stuck if compiled.has_all_routes else None, incumbent.stuck or ())


def conflict_set(
    compiled: CompiledProblem, others: Sequence[int], suspects: Sequence[int], budget: Budget
) -> list[int]:
    """A minimal subset of the suspects that has no plan beside `others`, given that the whole set has none.

    Suspects listed first are preferred. If time runs out the subset is larger, but still has no plan.
    """

    def impossible(trains: Sequence[int]) -> bool:
        return not budget.over() and attempt(compiled.only([*others, *trains]), budget).impossible

    return [] if impossible([]) else quick_explain(impossible, [], list(suspects))


def quick_explain(
    impossible: Callable[[Sequence[int]], bool], kept: list[int], suspects: list[int]
) -> list[int]:
    """Junker's QuickXplain: halve the suspects, and keep of each half what the other cannot do without."""
    if len(suspects) <= 1:
        return suspects
    first = suspects[: len(suspects) // 2]
    second = suspects[len(first) :]
    if impossible(kept + first):
        return quick_explain(impossible, kept, first)
    needed = quick_explain(impossible, kept + first, second)
    return needed if impossible(kept + needed) else quick_explain(impossible, kept + needed, first) + needed
