"""Asking the engine whether any plan exists, under other options or with fewer trains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.arrays import Compiled, Solution
from app.engine.budget import Budget
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.parallel import ParallelSearch

# One question may take this share of the time that is left, or this long if that is more.
TRIAL_SHARE, LEAST_TRIAL_S = 0.25, 0.3
TRIAL_WORK_S = 0.005


@dataclass(frozen=True)
class Trial:
    """A plan, or the trains found stuck, or neither if time ran out."""

    solution: Solution | None
    stuck: Sequence[int] | None

    @property
    def impossible(self) -> bool:
        return self.stuck is not None


def attempt(compiled: Compiled, budget: Budget) -> Trial:
    incumbent = Incumbent(LowerBounds(0), 0)
    if not budget.over():
        budget.charge(TRIAL_WORK_S)
        part = budget.part(max(LEAST_TRIAL_S, TRIAL_SHARE * budget.left()))
        ParallelSearch(compiled.instance, compiled.problem.options.seed, incumbent, part).run(threads=1)
    return Trial(incumbent.best, incumbent.stuck if compiled.has_all_routes else None)


def culprits(compiled: Compiled, others: Sequence[int], suspects: Sequence[int], budget: Budget) -> list[int]:
    """Few suspects, and early ones, that have no plan beside `others`, given that all have none.

    As time runs out the answer gets longer, and stays true.
    """

    def impossible(trains: Sequence[int]) -> bool:
        return not budget.over() and attempt(compiled.only([*others, *trains]), budget).impossible

    return [] if impossible([]) else _quick_explain(impossible, [], list(suspects))


def _quick_explain(
    impossible: Callable[[Sequence[int]], bool], kept: list[int], suspects: list[int]
) -> list[int]:
    """Junker's QuickXplain: halve the suspects, and keep of each half what the other cannot do without."""
    if len(suspects) <= 1:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    if impossible(kept + first):
        return _quick_explain(impossible, kept, first)
    needed = _quick_explain(impossible, kept + first, second)
    return needed if impossible(kept + needed) else _quick_explain(impossible, kept + needed, first) + needed
