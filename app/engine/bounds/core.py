"""Which trains must pay for a proven tier: its *core*.

If a tier costs 34 s, propagation on the next must allow that any train is 34 s late, and that opens gaps
which no plan has. Once some trains are shown to need all 34 s, the others get none.
"""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten, tighten_by_others
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Verdict

# Among more trains the cost can seldom be pinned down, and trying takes long.
MOST_TRAINS = 8
# If one round takes longer, the proof is given up.
LONGEST_ROUND_S = 0.4


class Core:
    """Tries to show that the trains that pay for the tier in `plan` pay as much in any plan as good."""

    def __init__(self, root: Domains, plan: Solution, tier: int, seed: int) -> None:
        self._root = root
        self._limits = plan.cost[: tier + 1]
        instance = root.instance
        costs = root.workspace(seed).costs_of(plan)[:, tier]
        excess = costs - root.lower_bounds[:, tier]
        in_core = excess > 0
        self._cost = int(costs[in_core].sum())
        self._taken = np.where(in_core, 0, excess.sum())
        # What the core pays is bounded as a tier of its own.
        tiers = [*range(tier + 1), tier]
        weights = np.ascontiguousarray(instance.weights[:, tiers])
        weights[~in_core, -1] = 0
        self._instance = instance._replace(measures=instance.measures[tiers], weights=weights)
        self._domains: Domains | None = None
        is_small = 0 < in_core.sum() <= MOST_TRAINS
        # None once it has nothing more to say.
        self._relaxation = Relaxation(self._instance, seed, workers=1) if is_small else None

    def narrow(self, budget: Budget) -> Domains | None:
        """Go on with the proof. Returns the root without the others' slack, when that is first shown."""
        if self._relaxation is None:
            return None
        limits = [*self._limits, self._cost - 1]
        domains = self._domains or self._narrowed(limits, budget)
        self._domains = None if budget.over() else domains
        verdict = Verdict.GROWN if domains.trapped is None else Verdict.NO_PLAN
        while verdict == Verdict.GROWN and not budget.over():
            part = budget.part(LONGEST_ROUND_S)
            verdict = self._relaxation.round(domains, limits, len(self._limits), 0, part, None).verdict
        if verdict in (Verdict.NO_PLAN, Verdict.PLAN) or not budget.over():
            self._relaxation = None
        if verdict != Verdict.NO_PLAN:
            return None
        return tighten_by_others(self._root, self._limits, self._taken)

    def _narrowed(self, limits: list[int], budget: Budget) -> Domains:
        scratch = new_scratch(self._instance)
        return tighten(tighten(Domains.of(self._instance), [], scratch, budget), limits, scratch, budget)
