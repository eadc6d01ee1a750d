"""Annealing that changes the order of trains on their tracks, and lets the times follow."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.precedence_graph import precedence_graph, solution_of
from app.engine.arrays.workspace import EFFORT_S, Workspace
from app.engine.kernel.precedence import ARCS
from app.engine.kernel.records import Array, Instance, new_record
from app.engine.kernel.reordering import REORDERING, ReorderingState, reorder

# Temperatures are in units of what a swap typically costs: a paying train's wait for one run of another.
# A cycle starts at the first, give or take a factor, and cools to the last.
FIRST_HEAT = 1.5
HEAT_SPREAD = 2
LAST_HEAT = 0.2
# From this share of a run on, it takes no change for the worse, and so ends in a local optimum.
DESCENT_FROM = 0.85
# A change that raises the cost by more such units is given up at once. Fewer is quicker, but crosses less.
MOST_RISE = 40
# The changes that a move may try without gain.
TRIES = 6
# A second overdue costs at least this share of a second's delay. Less lets a run stray further from any plan.
LEAST_PENALTY = 0.1
# Roughly what each step of a graph takes to build.
BUILDING_S = 8e-7


def building_s(instance: Instance, plan: Solution) -> float:
    """The work of building a plan's graph."""
    routings = instance.routings[plan.routing]
    return BUILDING_S * int((routings["last"] - routings["first_active"]).sum())


class Reordering:
    """One run from a plan, as the temperature falls."""

    def __init__(self, workspace: Workspace, start: Solution, tier: int, heat: float) -> None:
        """`heat`, from -1 to 1, says how hot it starts."""
        instance = self._instance = workspace.instance
        self._start = start
        graph = self._graph = precedence_graph(instance, start, workspace.costs_of(start), tier)
        self._best = start
        movable = (graph.chains["start"] < graph.chains["last"]) & (instance.trains["fixed"] == 0)
        paying = np.flatnonzero(movable & (instance.weights[:, tier] > 0))
        steps, tiers = len(instance.steps), len(start.cost)
        self._state = ReorderingState(
            rng=workspace.scratch.rng,
            movable=np.flatnonzero(movable),
            lower_bound=workspace.state.lower_bound[:, tier].copy(),
            before=graph.time.copy(),
            expected=np.empty(steps, np.int64),
            seen=np.zeros(steps, np.int64),
            retracked=np.zeros(steps, np.int64),
            tried=np.zeros(steps, np.int64),
            stack=np.empty(ARCS * steps + 1, np.int64),
            ceiling=np.zeros(tiers, np.int64),
            reached=np.zeros(tiers, np.int64),
        )
        weight = float(np.median(instance.weights[paying, tier])) if len(paying) else 1.0
        swap_cost = max(1.0, weight * self._run_s(paying)) if len(paying) else 1.0
        self._first_temperature = swap_cost * FIRST_HEAT * HEAT_SPREAD**heat
        self._last_temperature = swap_cost * LAST_HEAT
        self._tuning = new_record(REORDERING)
        self._tuning["tries"] = TRIES
        self._tuning["most_rise"] = MOST_RISE * swap_cost
        self._tuning["least_penalty"] = graph.penalty[:] = LEAST_PENALTY * weight

    def _run_s(self, trains: Array) -> float:
        """How long these trains typically take from one location to the next."""
        routings = self._instance.routings[self._start.routing[trains]]
        runs = (routings["last"] - routings["first"] + 1) // 2
        return float(np.median(self._instance.steps["rest_s"][routings["first"]] / runs))

    def advance(self, done: float, work_s: float) -> float:
        """Do about so much work, at the temperature for that share of the run. Returns the work done."""
        usage = self._graph.usage
        effort = int(usage["effort"])
        cooling = self._last_temperature / self._first_temperature
        self._tuning["temperature"] = self._first_temperature * cooling**done if done < DESCENT_FROM else 0
        self._tuning["until_effort"] = effort + int(work_s / EFFORT_S)
        reorder(self._instance, self._graph, self._state, self._tuning)
        if tuple(self._graph.cost[-1].tolist()) < self._best.cost and not self.overdue():
            self._best = self.solution()
        return max(work_s, (int(usage["effort"]) - effort) * EFFORT_S)

    def overdue(self) -> list[int]:
        """The trains that are past their windows now. Their paths in `solution` are not valid."""
        return np.flatnonzero(self._graph.chains["overdue_s"]).tolist()

    def passed_best(self) -> Solution | None:
        """The cheapest plan on the way, if that gained on the start and the run has lost it again."""
        is_lost = self.overdue() or self._best.cost < tuple(self._graph.cost[-1].tolist())
        return self._best if is_lost and self._best is not self._start else None

    def solution(self) -> Solution:
        """Its trains may conflict near waivers on a track of several blocks, so `recombine` must check it."""
        return solution_of(self._graph, self._start)
