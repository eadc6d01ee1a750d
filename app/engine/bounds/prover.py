"""Raising the bounds tier by tier, and finding the plans that insertion cannot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from app.engine.bounds.propagation import Domains, narrowed, with_share_taken
from app.engine.bounds.yard_queue import Queues
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Round, Verdict
from app.engine.heuristic.construction import mend
from app.engine.incumbent import Incumbent
from app.engine.kernel.records import Scratch

# A tier that stalls for a fair turn is asked to close less of its gap, but at least this share of its cost.
FAIR_TURN_S, STALLED_SHARE = 0.4, 0.2
LEAST_AMBITION, LEAST_STEP = 1 / 4, 0.002


@dataclass
class _Bounded:
    limits: Sequence[int]
    within: Domains
    queues: Queues | None
    # Narrowed again by what the queues must cost.
    tightest: Domains | None = None


class Prover:
    def __init__(
        self, alone: Domains, incumbent: Incumbent, scratch: Scratch, seed: int, workers: int
    ) -> None:
        self._alone, self._scoreboard, self._scratch = alone, incumbent, scratch
        self._seed, self._workers = seed, workers
        self._relaxations: dict[int, Relaxation] = {}
        self._bounded: dict[int, _Bounded] = {}
        self._ambition = [1.0] * len(alone.instance.measures)

    def bound_quickly(self, budget: Budget) -> Queues | None:
        """Bound every open tier by each train alone, and by the queues. Returns those of the first tier."""
        best = self._scoreboard.best
        for tier in range(self._scoreboard.proofs.tiers):
            if best is not None and tier in self._scoreboard.open_tiers() and not budget.over():
                self._bound([*best.cost[:tier], best.cost[tier] - 1], budget)
        return self._bounded[0].queues if 0 in self._bounded else None

    def work(self, budget: Budget, tier: int) -> None:
        """Grow the tier's model until the tier is closed or the budget is spent."""
        incumbent = self._scoreboard
        before = self._gap(tier) if budget.left() > FAIR_TURN_S else None
        while not budget.over() and ((best := incumbent.best) is None or tier in incumbent.open_tiers()):
            limits = [*best.cost[:tier], self._target(best.cost, tier)] if best else []
            within = self._for_model(limits, budget) if best else self._alone
            # Stopping from another thread would make the work done depend on the clock.
            part = (
                budget if budget.deterministic else budget.unless(partial(self._outdated, tier, bool(limits)))
            )
            if within is not None and self._round(within, limits, tier, part) == Verdict.UNDECIDED:
                break
        if before is not None and before - (self._gap(tier) or 0) < STALLED_SHARE * before:
            self._ambition[tier] = max(LEAST_AMBITION, self._ambition[tier] / 2)

    def _gap(self, tier: int) -> int | None:
        best = self._scoreboard.best
        return best.cost[tier] - self._scoreboard.proofs.bound(best.cost[:tier]) if best else None

    def _target(self, cost: Sequence[int], tier: int) -> int:
        """The cost to rule out next. A lower one leaves less freedom, and is easier to refute."""
        bound = self._scoreboard.proofs.bound(cost[:tier])
        enough = math.ceil(cost[tier] / (1 + self._scoreboard.gap))
        step = max(math.ceil(self._ambition[tier] * (cost[tier] - bound)), math.ceil(LEAST_STEP * cost[tier]))
        return max(bound, min(enough, bound + step) - 1)

    def _outdated(self, tier: int, had_plan: bool) -> bool:
        return tier not in self._scoreboard.open_tiers() if had_plan else self._scoreboard.best is not None

    def _bound(self, limits: Sequence[int], budget: Budget) -> _Bounded:
        """Bound the last tier of `limits`, among the plans within them."""
        tier = len(limits) - 1
        if tier in self._bounded and self._bounded[tier].limits == limits:
            return self._bounded[tier]
        within, queues, bound = narrowed(self._alone, limits, self._scratch, budget), None, limits[tier] + 1
        if within.trapped is None and (within.lower_bounds.sum(axis=0)[: tier + 1] <= limits).all():
            queues = Queues(within, tier, self._scratch, budget)
            bound = min(bound, int(within.lower_bounds[:, tier].sum()) + queues.cost())
        self._scoreboard.prove(limits[:tier], bound)
        # Work that was cut short is valid but weak, and is done again.
        self._bounded[tier] = _Bounded(() if budget.over() else limits, within, queues)
        return self._bounded[tier]

    def _for_model(self, limits: Sequence[int], budget: Budget) -> Domains | None:
        """What is left for plans within the limits, or None if there is no such plan."""
        bounded = self._bound(limits, budget)
        if bounded.queues is None or self._scoreboard.proofs.bound(limits[:-1]) > limits[-1]:
            return None
        if bounded.tightest is None:
            taken = bounded.queues.borne_by_others(budget.part(budget.left() / 4))
            bounded.tightest = with_share_taken(bounded.within, limits, taken)
        return bounded.tightest

    def _round(self, within: Domains, limits: Sequence[int], tier: int, budget: Budget) -> Verdict:
        incumbent, given = self._scoreboard, limits[:tier]
        if tier not in self._relaxations:
            self._relaxations[tier] = Relaxation(within.instance, self._seed, self._workers)
        relaxation = self._relaxations[tier]

        def on_bound(bound: int) -> None:
            if tier < incumbent.proofs.tiers:
                incumbent.prove(given, min(bound, limits[tier] + 1) if limits else bound)

        least = min([incumbent.proofs.bound(given), *limits[tier:]])
        result = relaxation.round(within, limits, tier, least, budget, on_bound)
        if result.verdict == Verdict.NO_PLAN and limits:
            incumbent.prove(given, limits[tier] + 1)
        elif result.verdict == Verdict.NO_PLAN:
            incumbent.prove_infeasible(sorted(relaxation.scope.trains))
        self._use(result, budget)
        return result.verdict

    def _use(self, result: Round, budget: Budget) -> None:
        solution = result.solution
        if solution is not None and result.clashing:
            solution = mend(self._alone.workspace(self._seed), solution, result.clashing, budget)
        self._scoreboard.offer(solution)
