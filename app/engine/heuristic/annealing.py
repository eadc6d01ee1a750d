"""Looking for better plans: cycles of annealing, each from the best plan so far."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import EFFORT_S
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.heuristic.construction import construct
from app.engine.incumbent import Incumbent
from app.engine.kernel.annealing import anneal
from app.engine.kernel.records import TUNING

STRIDE_S = 0.01
FIRST_CYCLE_S, CYCLE_GROWTH, LONGEST_CYCLE_S = 0.05, 1.4, 3.0
# A cycle starts at this share of the gap per costly train, give or take a factor, and cools by another.
HEAT, HEAT_SPREAD, COOLING = 0.4, 10, 100
MOVES = {"most_lifted": 6, "pushes": 3, "push_share": 0.5, "ripple_share": 0.3, "longest_ripple": 30}
CARE = 60


class Search:
    def __init__(self, alone: Domains, incumbent: Incumbent, seed: int) -> None:
        self._alone, self._scoreboard, self._seed = alone, incumbent, seed
        self.workspace = alone.workspace(seed)
        self._settled: tuple[int, ...] = ()
        self._tuning = np.zeros(1, TUNING)
        for field, value in MOVES.items():
            self._tuning[field] = value
        self._attempts, self._cycles = 1, 0
        self._cycle_s = self._left_s = self._hot = 0.0

    def stride(self, budget: Budget) -> None:
        """Do a few milliseconds' work: try for a first plan, or improve the best."""
        if self._scoreboard.best is None:
            self._scoreboard.offer(construct(self.workspace, budget, self._attempts))
            self._attempts += 1
            return
        if self._left_s <= 0:
            self._begin_cycle(self._scoreboard.best, budget)
        self._anneal(budget)

    def _begin_cycle(self, best: Solution, budget: Budget) -> None:
        tiers = self._scoreboard.open_tiers() or [0]
        if best.cost[: tiers[0]] != self._settled:
            # The tiers before the first open one will not change, which rules many moves out beforehand.
            self._settled = best.cost[: tiers[0]]
            within = tighten(self._alone, self._settled, self.workspace.scratch, budget)
            self.workspace = within.workspace(self._seed + self._cycles)
        workspace, tier = self.workspace, tiers[self._cycles % len(tiers)]
        workspace.load(best)
        workspace.scratch.query["care"] = CARE
        excess = workspace.ledger.cost[:, tier] - workspace.ledger.lower_bound[:, tier]
        gap = best.cost[tier] - self._scoreboard.proven.bound(best.cost[:tier])
        # Multiples of the golden ratio spread evenly over the range, however few cycles there are.
        spread = HEAT_SPREAD ** (2 * (self._cycles * 0.618 % 1) - 1)
        self._hot = HEAT * spread * gap / max(1, int(np.count_nonzero(excess)))
        self._tuning["tier"] = tier
        self._cycle_s = self._left_s = min(FIRST_CYCLE_S * CYCLE_GROWTH**self._cycles, LONGEST_CYCLE_S)
        self._cycles += 1

    def _anneal(self, budget: Budget) -> None:
        workspace, incumbent, tuning = self.workspace, self._scoreboard, self._tuning
        tuning["temperature"] = self._hot / COOLING ** (1 - self._left_s / self._cycle_s)
        tuning["until_effort"] = workspace.effort + int(STRIDE_S / EFFORT_S)
        while incumbent.best and anneal(*workspace.arrays, tuning, np.array(incumbent.best.cost)):
            incumbent.offer(workspace.solution())
            if budget.over():
                break
        work_s = workspace.work_done_s()
        self._left_s -= work_s
        budget.charge(work_s)
