"""How one thread divides its time between the prover, annealing and the neighbourhoods."""

from collections.abc import Callable

from app.engine.arrays import Solution
from app.engine.bounds.groups import GroupedBound, has_several_queues
from app.engine.bounds.prover import Prover
from app.engine.budget import Budget
from app.engine.heuristic.annealing import Annealer
from app.engine.heuristic.lns import Neighbourhoods
from app.engine.incumbent import Incumbent

# The turns grow. Short ones answer small problems soon; long ones waste less on rebuilding CP-SAT's models.
FIRST_TURN_S = 0.25
TURN_GROWTH = 2.0
# Each later open tier gets this share of the turn of the one before, since its bound may yet be outdated.
LATER_TIER_SHARE = 1 / 4
# Beside the prover's turn, the others get this share each, or this much if the search is idle.
OTHERS_TURN = 0.4
IDLE_TURN = 0.1
# It is idle if another core has searched all through that turn, and closed less than this share of the gap.
IDLE_GAIN = 0.02
# Where the plan costs this many times the bound on every open tier, a proof is unlikely. The prover then gets
# a share of its turn, or a smaller one while the plan improves, and the search gets the rest.
FAR_FACTOR = 1.5
FAR_SHARE = 1 / 4
FAR_IMPROVING_SHARE = 1 / 16


class Turns:
    def __init__(
        self, incumbent: Incumbent, prover: Prover, search: Annealer, neighbourhoods: Neighbourhoods
    ) -> None:
        self._grouped: GroupedBound | None = None
        self._incumbent = incumbent
        self._prover = prover
        self._search = search
        self._neighbourhoods = neighbourhoods
        self._turn_s = FIRST_TURN_S
        self._prover_share = 1.0

    def take(self, budget: Budget, after_step: Callable[[], None], shared: bool) -> None:
        """Until the budget is spent. `shared` says that another core is searching all the while."""
        incumbent = self._incumbent
        while not budget.over():
            before = incumbent.best
            self._prove(budget, after_step)
            idle = shared and before is not None and not self._has_gained_on(before)
            others_s = self._turn_s * (IDLE_TURN if idle else OTHERS_TURN)
            self._search.run(budget.part(others_s + (1 - self._prover_share) * self._turn_s), after_step)
            # Most small problems are closed in the first turn, and need not wait for this.
            if self._turn_s > FIRST_TURN_S:
                self._improve(budget.part(self._prover_share * others_s))
            self._prover_share = self._next_prover_share(before)
            self._turn_s *= TURN_GROWTH

    def _has_gained_on(self, before: Solution) -> bool:
        best = self._incumbent.best or before
        tiers = zip(before.cost, best.cost, self._incumbent.proven.bounds(best.cost), strict=False)
        # Only the first tier that was open counts.
        gains = (old - new > IDLE_GAIN * (old - bound) for old, new, bound in tiers if old > bound)
        return next(gains, False)

    def _prove(self, budget: Budget, after_step: Callable[[], None]) -> None:
        prover = self._prover
        for rank, tier in enumerate(self._incumbent.open_tiers() if self._incumbent.best else [0]):
            turn = budget.part(self._prover_share * self._turn_s * LATER_TIER_SHARE**rank)
            if self._turn_s > FIRST_TURN_S:
                prover.find_core(turn, tier)
                self._work_on_groups(turn, tier)
                prover.price(turn, tier)
            prover.work(turn, tier)
            prover.bound_quickly(budget)
            after_step()

    def _work_on_groups(self, turn: Budget, tier: int) -> None:
        best, prover, grouped = self._incumbent.best, self._prover, self._grouped
        if best is None or turn.over() or self._incumbent.open_tiers()[:1] != [tier]:
            return
        if not has_several_queues(prover.root.instance):
            return
        if grouped is None or grouped.root is not prover.root or grouped.given != best.cost[:tier]:
            self._grouped = grouped = GroupedBound(prover.root, best, tier, prover.scratch, prover.seed)
        grouped.work(self._incumbent, best, turn)

    def _next_prover_share(self, before: Solution | None) -> float:
        """The share of its next turn that the prover gets, given the plan from before the last."""
        incumbent = self._incumbent
        if (best := incumbent.best) is None:
            return 1.0
        bounds = incumbent.proven.bounds(best.cost)
        if any(best.cost[tier] <= FAR_FACTOR * bounds[tier] for tier in incumbent.open_tiers()):
            return 1.0
        return FAR_SHARE if best is before else FAR_IMPROVING_SHARE

    def _improve(self, budget: Budget) -> None:
        incumbent = self._incumbent
        while not budget.over() and (best := incumbent.best) and (tiers := incumbent.open_tiers()):
            incumbent.offer(self._neighbourhoods.improve(best, tiers[0], budget))
