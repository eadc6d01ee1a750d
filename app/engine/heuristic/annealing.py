"""Simulated annealing with restarts: each cycle starts from the best plan so far, and works on one tier."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import EFFORT_S
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.heuristic.construction import construct
from app.engine.incumbent import Incumbent
from app.engine.kernel.annealing import anneal
from app.engine.kernel.records import TUNING, new_record

# The work between two looks at the clock and at the other threads' plans.
SLICE_S = 0.01
# Short cycles give good plans soon, and long ones better plans in the end.
FIRST_CYCLE_S = 0.05
CYCLE_GROWTH = 1.4
LONGEST_CYCLE_S = 3.0
# A cycle starts at this share of the gap per costly train, give or take a factor, and cools by another.
# A hotter one leaves deeper local optima, but spends longer among poor plans.
HEAT = 0.4
HEAT_SPREAD = 10
COOLING = 100
# Multiples of the golden ratio spread evenly over a range, however few there are.
GOLDEN_RATIO = 0.618
# Larger moves reach further, but fewer of them fit in the time.
MOVES = {
    "ejection_share": 0.5,  # of all moves
    "shift_share": 0.3,  # of the others; the rest only reorder neighbours
    "most_removed": 6,  # neighbours in the order of arrival
    "ejections": 3,  # in one move
    "longest_shift": 30,  # trains
}
# How often a train that misses the yard's first opening gets a second, wider and slower path search.
RETRY_PERCENT = 60


class Annealer:
    """One thread's search. It offers each better plan to the incumbent."""

    def __init__(self, root: Domains, incumbent: Incumbent, seed: int) -> None:
        self._root = root
        self._incumbent = incumbent
        self._seed = seed
        self.workspace = root.workspace(seed)
        self._proven_cost: tuple[int, ...] = ()
        self._tuning = new_record(TUNING)
        for field, value in MOVES.items():
            self._tuning[field] = value
        self._attempts = 1
        self._cycles = 0
        self._cycle_s = 0.0
        self._left_s = 0.0
        self._first_temperature = 0.0

    def advance(self, budget: Budget) -> None:
        """Do a few milliseconds' work: try for a first plan, or improve the best."""
        if self._incumbent.best is None:
            self._incumbent.offer(construct(self.workspace, budget, self._attempts))
            self._attempts += 1
            return
        if self._left_s <= 0:
            self._begin_cycle(self._incumbent.best, budget)
        self._anneal(budget)

    def _begin_cycle(self, best: Solution, budget: Budget) -> None:
        tiers = self._incumbent.open_tiers() or [0]
        if best.cost[: tiers[0]] != self._proven_cost:
            # The tiers before the first open one will not change, which rules many moves out beforehand.
            self._proven_cost = best.cost[: tiers[0]]
            within = tighten(self._root, self._proven_cost, self.workspace.scratch, budget)
            self.workspace = within.workspace(self._seed + self._cycles)
        workspace = self.workspace
        tier = tiers[self._cycles % len(tiers)]
        workspace.load(best)
        workspace.scratch.request["retry_percent"] = RETRY_PERCENT
        excess = workspace.state.cost[:, tier] - workspace.state.lower_bound[:, tier]
        gap = best.cost[tier] - self._incumbent.proven.bound(best.cost[:tier])
        spread = HEAT_SPREAD ** (2 * (self._cycles * GOLDEN_RATIO % 1) - 1)
        self._first_temperature = HEAT * spread * gap / max(1, int(np.count_nonzero(excess)))
        self._tuning["tier"] = tier
        self._cycle_s = min(FIRST_CYCLE_S * CYCLE_GROWTH**self._cycles, LONGEST_CYCLE_S)
        self._left_s = self._cycle_s
        self._cycles += 1

    def _anneal(self, budget: Budget) -> None:
        workspace = self.workspace
        incumbent = self._incumbent
        tuning = self._tuning
        tuning["temperature"] = self._first_temperature / COOLING ** (1 - self._left_s / self._cycle_s)
        tuning["until_effort"] = workspace.effort + int(SLICE_S / EFFORT_S)
        while incumbent.best and anneal(*workspace.arrays, tuning, np.array(incumbent.best.cost)):
            incumbent.offer(workspace.solution())
            if budget.over():
                break
        work_s = workspace.work_done_s()
        self._left_s -= work_s
        budget.charge(work_s)
