"""Simulated annealing in cycles. Each starts from the best plan so far, or a new one, and works on one tier.

A cycle first reinserts trains, which finds other sidings, routes and places in a queue. It then reorders
them, which finds better meets. After each run, the parts of its plan that are better go into the best plan.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.tiers import free_to_wait
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.heuristic.construction import construct, repair
from app.engine.heuristic.recombination import recombine
from app.engine.heuristic.reinsertion import Reinsertion
from app.engine.heuristic.reordering import Reordering, building_s
from app.engine.incumbent import Incumbent
from app.engine.kernel.records import NONE, Array

# The work between two looks at the clock and at the other threads' plans.
SLICE_S = 0.01
LEAST_SLICES = 8
# Short cycles give good plans soon, and long ones better plans in the end.
FIRST_CYCLE_S = 0.05
CYCLE_GROWTH = 1.2
LONGEST_CYCLE_S = 3.0
# The last cycles are shorter, so that they cool before the time is up.
MOST_OF_TIME_LEFT = 0.5
# Multiples of the golden ratio spread evenly over a range, however few there are.
GOLDEN_RATIO = 0.618
# A method's share of a cycle goes by its recent gains for its work. Each run keeps this much of the record.
MEMORY = 0.5
LEAST_SHARE = 0.1
# A run counts for at most this gain, since the first plans are so poor that any method gains much.
MOST_GAIN = 0.01
# A run of reordering takes at least so many times as long as building its graph.
LEAST_RUN_FACTOR = 3
# A new start inserts the trains in one of so many orders, each further from that of their arrivals.
RESTART_ORDERS = 7
# A run of reinsertion that ends this share of the gap above the best plan has had too few moves for its heat.
# The next ones are then a step cooler, and after one that only comes back, a step hotter. A unit is a
# factor of `reinsertion.HEAT_SPREAD`.
LOST_SHARE = 0.05
HEAT_STEP = 0.3
COOLEST = -1.5
HOTTEST = 0.5
# After a new start that ends this share of the gap above the best plan, the next waits so many times as long.
FUTILE_SHARE = 0.1
PATIENCE_GROWTH = 3


@dataclass
class _TrackRecord:
    """What a method has lately gained, as a share of the cost, and the work that it took."""

    gain: float = 0.0
    work_s: float = 0.0

    def add(self, gain: float, work_s: float) -> None:
        self.gain = MEMORY * self.gain + min(gain, MOST_GAIN)
        self.work_s = MEMORY * self.work_s + work_s

    @property
    def rate(self) -> float:
        return self.gain / self.work_s if self.gain else 0.0


@dataclass
class TierSchedule:
    """How hot a tier's runs start, and when one starts from a new plan, by how the last ones ended."""

    heat: float = 0.0
    # The cost up to the tier when the last cycle began, and for how many cycles it has been the same.
    cost: tuple[int, ...] = ()
    stalls: int = 0
    patience: int = 1
    # Whether the next run may leave out the trains that can wait for nothing.
    may_thin: bool = True

    def is_restart_due(self, cost: tuple[int, ...]) -> bool:
        self.stalls = self.stalls + 1 if cost == self.cost else 0
        self.cost = cost
        return self.stalls >= self.patience

    def add(self, restarted: bool, lost_share: float) -> None:
        """`lost_share` is how far above the best plan a run ended, as a share of that plan's gap."""
        if restarted:
            self.cost = ()
            self.patience = PATIENCE_GROWTH * self.patience if lost_share > FUTILE_SHARE else 1
        elif lost_share > LOST_SHARE:
            self.heat = max(COOLEST, self.heat - HEAT_STEP)
        elif lost_share >= 0:
            self.heat = min(HOTTEST, self.heat + HEAT_STEP)


class _Cycle(NamedTuple):
    tier: int
    # From -1 to 1.
    heat: float
    length_s: float


class Annealer:
    """One thread's search. It offers each better plan to the incumbent."""

    def __init__(self, root: Domains, incumbent: Incumbent, seed: int) -> None:
        self._root = root
        self._incumbent = incumbent
        self._seed = seed
        self.workspace = root.workspace(seed)
        self._proven_cost: tuple[int, ...] = ()
        self._attempts = 1
        self._cycles = 0
        self._reinsertion = _TrackRecord()
        self._reordering = _TrackRecord()
        self._saved_s = 0.0
        self._schedules = [TierSchedule() for _ in root.instance.measures]
        # The present cycle, which yields the work of each slice.
        self._cycle: Iterator[float] = iter(())

    def run(self, budget: Budget, after_step: Callable[[], None]) -> None:
        while not budget.over():
            self.advance(budget)
            after_step()

    def advance(self, budget: Budget) -> None:
        """Do a few milliseconds' work: try for a first plan, or improve the best."""
        best = self._incumbent.best
        if best is None:
            self._incumbent.offer(construct(self.workspace, budget, self._attempts))
            self._attempts += 1
        elif (work_s := next(self._cycle, None)) is not None:
            budget.charge(work_s)
        else:
            self._cycle = self._begin_cycle(best, budget)
            budget.charge(next(self._cycle))

    def _begin_cycle(self, best: Solution, budget: Budget) -> Iterator[float]:
        tiers = self._incumbent.open_tiers() or [0]
        if best.cost[: tiers[0]] != self._proven_cost:
            # The tiers before the first open one will not change, which rules many moves out beforehand.
            self._proven_cost = best.cost[: tiers[0]]
            within = tighten(self._root, self._proven_cost, self.workspace.scratch, budget)
            self.workspace = within.workspace(self._seed + self._cycles)
        tier = tiers[self._cycles % len(tiers)]
        heat = 2 * (self._cycles * GOLDEN_RATIO % 1) - 1
        cycle_s = min(FIRST_CYCLE_S * CYCLE_GROWTH ** min(self._cycles, 100), LONGEST_CYCLE_S)
        cycle_s = max(FIRST_CYCLE_S, min(cycle_s, MOST_OF_TIME_LEFT * budget.left_in_all()))
        self._cycles += 1
        cycle = _Cycle(tier, heat, cycle_s)
        start = self._start(best, tier, budget)
        waiting = free_to_wait(self._root.instance, tier + 1) & (best.routing != NONE)
        if waiting.any() and self._schedules[tier].may_thin:
            return self._run_thinned(best, start, waiting, cycle, budget)
        self._schedules[tier].may_thin = True
        return self._run_cycle(self._incumbent, best, start, cycle, budget)

    def _start(self, best: Solution, tier: int, budget: Budget) -> Solution:
        """The best plan or, now and then while the tier does not improve, a new one.

        Some choices, such as which train gets the last siding, are too deep for any move to undo.
        """
        if not self._schedules[tier].is_restart_due(best.cost[: tier + 1]):
            return best
        attempt = 1 + self._cycles % RESTART_ORDERS
        return construct(self.workspace, budget.part(FIRST_CYCLE_S), attempt) or best

    def _run_thinned(
        self, best: Solution, start: Solution, waiting: Array, cycle: _Cycle, budget: Budget
    ) -> Iterator[float]:
        """A cycle without the trains that can wait for nothing. They take the room that its moves need."""
        workspace = self.workspace
        paid = slice(cycle.tier + 1)

        def thinned(plan: Solution) -> Solution:
            workspace.start_from(np.where(waiting, NONE, plan.routing), plan)
            return workspace.solution()

        before = thinned(best)
        own = Incumbent(self._incumbent.proven, 0)
        own.offer(before)
        yield from self._run_cycle(own, before, before if start is best else thinned(start), cycle, budget)
        found = own.best or before
        best = self._incumbent.best or best
        if found.cost[paid] < best.cost[paid]:
            mixed = found.with_paths_of(best, waiting, workspace.instance)
            whole = repair(workspace, mixed, np.flatnonzero(waiting).tolist(), budget)
            self._schedules[cycle.tier].may_thin = whole is not None and whole.cost[paid] <= found.cost[paid]
            if whole is not None:
                better, other = sorted((whole, best), key=lambda plan: plan.cost)
                self._incumbent.offer(recombine(workspace, better, other) or better)
        yield workspace.work_done_s()

    def _run_cycle(
        self, incumbent: Incumbent, best: Solution, start: Solution, cycle: _Cycle, budget: Budget
    ) -> Iterator[float]:
        tier, heat, cycle_s = cycle
        rates = self._reinsertion.rate, self._reordering.rate
        share = min(max(rates[0] / sum(rates), LEAST_SHARE), 1 - LEAST_SHARE) if any(rates) else 0.5
        schedule = self._schedules[tier]
        reinsertion = Reinsertion(self.workspace, incumbent, start, tier, schedule.heat + heat / 2)
        yield from _cool(reinsertion, share * cycle_s, budget)
        reinserted = reinsertion.solution()
        gap = best.cost[tier] - incumbent.proven.bound(best.cost[:tier])
        schedule.add(start is not best, (reinserted.cost[tier] - best.cost[tier]) / max(1, gap))
        self._reinsertion.add(self._harvest(incumbent, best, reinserted), share * cycle_s)
        yield self.workspace.work_done_s()
        # Reordering saves up its shares until they pay for building its graph.
        self._saved_s += (1 - share) * cycle_s
        if self._saved_s < LEAST_RUN_FACTOR * building_s(self.workspace.instance, reinserted):
            return
        run_s, self._saved_s = self._saved_s, 0.0
        reordering = Reordering(self.workspace, reinserted, tier, heat)
        yield building_s(self.workspace.instance, reinserted)
        yield from _cool(reordering, run_s, budget)
        best = incumbent.best or best
        gain = self._harvest(incumbent, best, passed) if (passed := reordering.passed_best()) else 0.0
        gain = max(gain, self._harvest(incumbent, best, reordering.solution(), reordering.overdue()))
        self._reordering.add(gain, run_s)
        yield self.workspace.work_done_s()

    def _harvest(
        self, incumbent: Incumbent, before: Solution, found: Solution, overdue: Sequence[int] = ()
    ) -> float:
        """Offer the best mix of a run's plan and the incumbent. Returns the share that the run has gained."""
        best = incumbent.best or before
        mixed = recombine(self.workspace, best, found, overdue)
        incumbent.offer(mixed)
        return max(0.0 if overdue else _gain(before, found), _gain(best, mixed or best))


def _cool(run: Reinsertion | Reordering, run_s: float, budget: Budget) -> Iterator[float]:
    """Yield the work of each slice of a run. Only a deterministic job trusts it to say how long that took."""
    done_s = 0.0
    while done_s < run_s:
        began = budget.now()
        work_s = run.advance(done_s / run_s, min(SLICE_S, run_s / LEAST_SLICES))
        done_s += work_s if budget.deterministic else budget.now() - began
        yield work_s


def _gain(before: Solution, after: Solution) -> float:
    """The share that is saved on the first tier that differs."""
    return next(
        (
            max(0.0, 1 - new / max(1, old))
            for old, new in zip(before.cost, after.cost, strict=True)
            if new != old
        ),
        0.0,
    )
