"""Which trains must pay for a proven tier: its *core*.

If a tier costs 34 s, propagation on the next must allow that any train is 34 s late, and that opens gaps
which no plan has. Once some trains are shown to need all 34 s, the others get none.
"""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten_by_others
from app.engine.bounds.thinned import ThinnedBound
from app.engine.budget import Budget
from app.engine.incumbent import Incumbent, LowerBounds

# Among more trains the cost can seldom be pinned down, and trying takes long.
MOST_TRAINS = 8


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
        instance = instance._replace(measures=instance.measures[tiers], weights=weights)
        self._scratch = new_scratch(instance)
        self._proofs = Incumbent(LowerBounds(len(tiers)), 0)
        is_small = 0 < in_core.sum() <= MOST_TRAINS
        self._bound = ThinnedBound(instance, tier + 1, self._scratch, seed) if is_small else None

    def narrow(self, budget: Budget) -> Domains | None:
        """Go on with the proof. Returns the root without the others' slack, when that is first shown."""
        if self._bound is None:
            return None
        self._bound.work(self._proofs, [*self._limits, self._cost - 1], budget)
        if self._proofs.proven.bound(self._limits) < self._cost:
            return None
        self._bound = None
        return tighten_by_others(self._root, self._limits, self._taken)
