"""Annealing that removes a few trains, and inserts them again on their best paths."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import EFFORT_S, Workspace
from app.engine.incumbent import Incumbent
from app.engine.kernel.annealing import anneal
from app.engine.kernel.records import TUNING, new_record

# A run starts at this share of the gap per costly train, give or take a factor, and cools by another.
# A hotter one leaves deeper local optima, but spends longer among poor plans.
HEAT = 0.4
HEAT_SPREAD = 10
COOLING = 100
# Larger moves reach further, but fewer of them fit in the time.
MOVES = {
    "ejection_share": 0.5,  # of all moves
    "shift_share": 0.3,  # of the others; the rest only reorder neighbours
    "most_removed": 6,  # neighbours in a yard's queue
    "ejections": 3,  # in one move
    "longest_shift": 30,  # trains
}
# How often a train that misses the yard's first opening gets a second, wider and slower path search.
RETRY_PERCENT = 60
# With much noise in its penalties, a path may eject several trains in place of one that has nowhere to go.
NOISE_FACTOR = 24


class Reinsertion:
    """One run from a plan, as the temperature falls. It offers each better plan to the incumbent."""

    def __init__(
        self, workspace: Workspace, incumbent: Incumbent, start: Solution, tier: int, heat: float
    ) -> None:
        """`heat`, around 0, says how hot it starts. The run has the workspace until it ends."""
        self._workspace = workspace
        self._incumbent = incumbent
        workspace.load(start)
        workspace.scratch.request["retry_percent"] = RETRY_PERCENT
        workspace.scratch.request["noise_factor"] = NOISE_FACTOR
        excess = workspace.state.cost[:, tier] - workspace.state.lower_bound[:, tier]
        gap = start.cost[tier] - incumbent.proven.bound(start.cost[:tier])
        self._first_temperature = HEAT * HEAT_SPREAD**heat * gap / max(1, int(np.count_nonzero(excess)))
        self._tuning = new_record(TUNING)
        for field, value in {**MOVES, "tier": tier}.items():
            self._tuning[field] = value

    def advance(self, done: float, work_s: float) -> float:
        """Do about so much work, at the temperature for that share of the run. Returns the work done."""
        workspace = self._workspace
        incumbent = self._incumbent
        self._tuning["temperature"] = self._first_temperature / COOLING**done
        self._tuning["until_effort"] = workspace.effort + int(work_s / EFFORT_S)
        while incumbent.best and anneal(*workspace.arrays, self._tuning, np.array(incumbent.best.cost)):
            incumbent.offer(workspace.solution())
        return workspace.work_done_s()

    def solution(self) -> Solution:
        return self._workspace.solution()
