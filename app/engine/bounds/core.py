"""Which trains must pay for a tier: its *core*.

If a tier costs 34 s, the bounds on the next must allow that any train is 34 s late, and that opens gaps
which no plan has. Once some trains are shown to need all 34 s, the others get none. If they are shown to need
30 s, the others share an *allowance* of 4 s.
"""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten, tighten_by_others
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Verdict
from app.engine.kernel.records import Array

# Among more trains the cost can seldom be pinned down, and trying takes long.
MOST_TRAINS = 8
# If one round takes longer, the proof is given up.
LONGEST_ROUND_S = 0.5


def costliest(excess: Array) -> Array:
    """By train, whether it is one of the few that pay most above their lower bounds."""
    among_them = np.isin(np.arange(len(excess)), np.argsort(-excess, kind="stable")[:MOST_TRAINS])
    return np.asarray(among_them & (excess > 0))


class Core:
    """Raises `paid`: the least that the members pay for the tier, in any plan within `limits`."""

    def __init__(self, root: Domains, members: Array, limits: tuple[int, ...], seed: int) -> None:
        self.members = members
        self.limits = limits
        tier = len(limits) - 1
        self.paid = int(root.lower_bounds[members, tier].sum())
        # What the core pays is bounded as a tier of its own.
        self._tiers = [*range(tier + 1), tier]
        weights = np.ascontiguousarray(root.instance.weights[:, self._tiers])
        weights[~members, -1] = 0
        self._instance = root.instance._replace(measures=root.instance.measures[self._tiers], weights=weights)
        self._relaxation = Relaxation(self._instance, seed, workers=1)
        self._domains: Domains | None = None
        self._has_ended = False

    def holds_for(self, limits: tuple[int, ...]) -> bool:
        return all(limit <= own for limit, own in zip(limits, self.limits, strict=True))

    def work(self, plan: Solution, costs: Array, budget: Budget) -> None:
        """Go on with the proof, for a plan that it holds for. `costs` are by train and tier."""
        if (limits := plan.cost[: len(self.limits)]) != self.limits:
            self.limits, self._domains, self._has_ended = limits, None, False
        costs = costs[:, self._tiers] * (self._instance.weights > 0)
        cost = int(costs[:, -1].sum())
        if self._has_ended or self.paid >= cost:
            return
        cheaper = [*limits, cost - 1]
        domains = self._domains or self._narrowed(cheaper, budget)
        self._domains = None if budget.over() else domains
        self._relaxation.expect(domains, plan, costs, len(limits))

        def on_bound(bound: int) -> None:
            self.paid = max(self.paid, min(bound, cost))

        if domains.trapped is not None:
            on_bound(cost)
        while self.paid < cost and not (self._has_ended or budget.over()):
            part = budget.part(LONGEST_ROUND_S)
            verdict = self._relaxation.round(domains, cheaper, len(limits), self.paid, part, on_bound).verdict
            if verdict == Verdict.NO_PLAN:
                on_bound(cost)
            self._has_ended = not budget.over() and (verdict != Verdict.GROWN or part.over())

    def narrow(self, root: Domains) -> Domains:
        """The domains without the slack that the other trains cannot have."""
        taken = max(0, self.paid - int(root.lower_bounds[self.members, len(self.limits) - 1].sum()))
        return tighten_by_others(root, self.limits, np.where(self.members, 0, taken))

    def _narrowed(self, limits: list[int], budget: Budget) -> Domains:
        scratch = new_scratch(self._instance)
        return tighten(tighten(Domains.of(self._instance), [], scratch, budget), limits, scratch, budget)
