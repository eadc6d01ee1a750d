"""Raising the bounds tier by tier, and finding the plans that insertion cannot."""

from collections.abc import Sequence
from functools import partial

from app.engine.budget import Budget
from app.engine.construction import mend
from app.engine.kernel.records import Scratch
from app.engine.proof.narrowed import Narrowed, narrowed
from app.engine.proof.queues import Queues
from app.engine.proof.relaxation import Relaxation, Round, Verdict
from app.engine.scoreboard import Scoreboard


class Prover:
    def __init__(
        self, alone: Narrowed, scoreboard: Scoreboard, scratch: Scratch, seed: int, workers: int
    ) -> None:
        self._alone, self._scoreboard, self._scratch = alone, scoreboard, scratch
        self._seed, self._workers = seed, workers
        self._relaxations: dict[int, Relaxation] = {}
        self._within: dict[int, tuple[Sequence[int], Narrowed]] = {}
        # The queues of the last bound, which say much of what a good plan looks like.
        self.queues: Queues | None = None

    def bound_quickly(self, budget: Budget) -> None:
        """Bound every open tier of the best plan by each train alone, and by the queues."""
        best = self._scoreboard.best
        if best is None:
            return
        for tier in range(self._scoreboard.proofs.tiers):
            if tier in self._scoreboard.open_tiers() and not budget.over():
                self._narrow([*best.cost[:tier], best.cost[tier] - 1], budget)

    def work(self, budget: Budget, tier: int) -> None:
        """Grow the tier's model until the tier is closed or the budget is spent."""
        scoreboard = self._scoreboard
        while not budget.over() and (scoreboard.best is None or tier in scoreboard.open_tiers()):
            best = scoreboard.best
            limits = [*best.cost[:tier], best.cost[tier] - 1] if best else []
            within = self._narrow(limits, budget) if best else self._alone
            # Stopping from another thread would make the work done depend on the clock.
            part = (
                budget if budget.deterministic else budget.unless(partial(self._outdated, tier, bool(limits)))
            )
            if within is not None and self._round(within, limits, tier, part) == Verdict.UNDECIDED:
                return

    def _outdated(self, tier: int, had_plan: bool) -> bool:
        return tier not in self._scoreboard.open_tiers() if had_plan else self._scoreboard.best is not None

    def _narrow(self, limits: Sequence[int], budget: Budget) -> Narrowed | None:
        """Bound the last tier of `limits`. Returns what is left, or None if no plan is within them."""
        tier, given = len(limits) - 1, limits[:-1]
        known, within = self._within.get(tier, ((), self._alone))
        if known != limits:
            within = self._bound(limits, budget)
            if not budget.over():
                self._within[tier] = limits, within
        return within if self._scoreboard.proofs.bound(given) <= limits[tier] else None

    def _bound(self, limits: Sequence[int], budget: Budget) -> Narrowed:
        tier, given = len(limits) - 1, limits[:-1]
        within = narrowed(self._alone, limits, self._scratch, budget)
        bound = limits[tier] + 1
        if within.trapped is None and (within.floors.sum(axis=0)[: tier + 1] <= limits).all():
            self.queues = Queues(within, tier, self._scratch, budget)
            bound = min(bound, int(within.floors[:, tier].sum()) + self.queues.cost())
        self._scoreboard.prove(given, bound)
        return within

    def _round(self, within: Narrowed, limits: Sequence[int], tier: int, budget: Budget) -> Verdict:
        scoreboard, given = self._scoreboard, limits[:tier]
        if tier not in self._relaxations:
            self._relaxations[tier] = Relaxation(within.layout, self._seed, self._workers)
        relaxation = self._relaxations[tier]

        def on_bound(bound: int) -> None:
            if tier < scoreboard.proofs.tiers:
                scoreboard.prove(given, min(bound, limits[tier] + 1) if limits else bound)

        least = min([scoreboard.proofs.bound(given), *limits[tier:]])
        result = relaxation.round(within, limits, tier, least, budget, on_bound)
        if result.verdict == Verdict.NO_PLAN and limits:
            scoreboard.prove(given, limits[tier] + 1)
        elif result.verdict == Verdict.NO_PLAN:
            scoreboard.prove_infeasible(sorted(relaxation.scope.trains))
        self._use(result, budget)
        return result.verdict

    def _use(self, result: Round, budget: Budget) -> None:
        solution = result.solution
        if solution is not None and result.clashing:
            solution = mend(self._alone.workspace(self._seed), solution, result.clashing, budget)
        if solution is not None:
            self._scoreboard.offer(solution)
