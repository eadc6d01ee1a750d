"""A bound from the railway without the trains that can wait at their origins for nothing.

Fewer trains can only make a plan cheaper. On the tier `deviation_s` most interrupted trains are such, and the
order of their queue is what makes the whole model hard, though it has little to do with the tier's cost.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Verdict
from app.engine.incumbent import Incumbent
from app.engine.kernel.records import Instance, Scratch

# If one round takes longer, this model is no easier than the whole, which then gets its time.
LONGEST_ROUND_S = 0.4


class ThinnedBound:
    """Bounds one tier by a growing CP-SAT relaxation of the trains that pay for it, or are under way."""

    def __init__(self, instance: Instance, tier: int, scratch: Scratch, seed: int) -> None:
        trains = instance.trains.copy()
        under_way = instance.steps["entered"][instance.routings["first"][trains["first_routing"]]] == 1
        pays = instance.weights[:, : tier + 1].any(axis=1)
        trains["present"] &= pays | under_way | (trains["settled"] == 1) | (trains["fixed"] == 1)
        self._instance = instance._replace(trains=trains)
        self._tier = tier
        self._scratch = scratch
        self._seed = seed
        self._relaxation: Relaxation | None = None
        self._narrowed: tuple[Sequence[int], Domains] | None = None
        self.is_whole_problem = np.array_equal(trains["present"], instance.trains["present"])
        # Set once it has nothing more to say.
        self._spent = False

    def work(self, incumbent: Incumbent, limits: Sequence[int], budget: Budget) -> None:
        """Try to show that no plan is within the limits, and give the incumbent each bound on the way."""
        if self._spent:
            return
        *given, limit = limits
        if self._narrowed is None or self._narrowed[0] != limits:
            root = tighten(Domains.of(self._instance), [], self._scratch, budget)
            self._narrowed = limits, tighten(root, limits, self._scratch, budget)
        domains = self._narrowed[1]
        if budget.over():
            self._narrowed = None
        self._relaxation = self._relaxation or Relaxation(self._instance, self._seed, workers=1)

        def on_bound(bound: int) -> None:
            incumbent.prove(given, min(bound, limit + 1))

        verdict = Verdict.GROWN if domains.trapped is None else Verdict.NO_PLAN
        while verdict == Verdict.GROWN and not budget.over():
            least = min(incumbent.proven.bound(given), limit)
            part = budget.part(LONGEST_ROUND_S)
            verdict = self._relaxation.round(domains, limits, self._tier, least, part, on_bound).verdict
        if verdict == Verdict.NO_PLAN:
            on_bound(limit + 1)
        too_hard = verdict == Verdict.UNDECIDED and not budget.over()
        self._spent = verdict == Verdict.PLAN or too_hard
