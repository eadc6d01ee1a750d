"""Raising the bounds tier by tier, and finding the plans that insertion cannot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from app.engine.bounds.allowance import with_allowance
from app.engine.bounds.core import Core, costliest
from app.engine.bounds.lagrangian import LagrangianBound
from app.engine.bounds.propagation import Domains, tighten, tighten_by_others
from app.engine.bounds.yard_queue import YardQueues
from app.engine.budget import Budget
from app.engine.cpsat.relaxation import Relaxation, Verdict
from app.engine.heuristic.construction import repair
from app.engine.incumbent import Incumbent
from app.engine.interpreter import is_interpreting
from app.engine.kernel.records import ARRIVAL_LATENESS, Scratch

# A solve that is undecided after this long halves the share of the gap that the next tries to close, down to
# this share of the gap or of the cost. A smaller step is easier to prove, and more of them are needed.
FAIR_ROUND_S = 0.8
LEAST_GAP_SHARE = 1 / 4
LEAST_COST_SHARE = 0.002
# The share of a turn for narrowing windows by the queues: a smaller model, with less time to solve it.
QUEUES_SHARE = 1 / 4
# Prices seldom close a gap that is below this share of the cost.
LEAST_PRICED_GAP = 0.005
# Their rounding loses about this share, so they seldom overtake a bound that is already so close.
LEAST_TRAILING_GAP = 0.03
# Of a turn, prices get the first share while theirs is the best bound or they are new, and else the second.
LEADING_SHARE = 0.7
TRAILING_SHARE = 0.15
# A tier's core is sought once its gap is below this. The core's own bound will be no better.
CORE_GAP = 0.1


@dataclass
class _TierState:
    """The domains and queues of a tier's last limits, kept for as long as those stay the same."""

    limits: Sequence[int]
    domains: Domains
    queues: YardQueues | None
    # Narrowed again by what the queues must cost.
    tightest: Domains | None = None


class _Prices(NamedTuple):
    """A Lagrangian bound which, less the allowance, holds for the plans within the limits."""

    limits: Sequence[int]
    lagrangian: LagrangianBound
    allowance: int


class Prover:
    """Raises the incumbent's bounds by refuting cheaper plans (destructive lower bounds).

    It tries propagation, then the yards' queues, then prices and CP-SAT. A plan found on the way goes to the
    incumbent.
    """

    def __init__(
        self, root: Domains, incumbent: Incumbent, scratch: Scratch, seed: int, workers: int
    ) -> None:
        # Narrowed further once a tier's core is known.
        self.root = root
        self._incumbent = incumbent
        self.scratch = scratch
        self.seed = seed
        self._workers = workers
        self._relaxations: dict[int, Relaxation] = {}
        self._states: dict[int, _TierState] = {}
        self._priced: dict[int, _Prices] = {}
        # By tier, the core of the one before; and the tiers for which that has narrowed the root.
        self._cores: dict[int, Core] = {}
        self._narrowed_for: set[int] = set()
        self._gap_shares = [1.0] * len(root.instance.measures)

    def bound_quickly(self, budget: Budget) -> YardQueues | None:
        """Bound every open tier by propagation and by the queues. Returns the first tier's queues."""
        best = self._incumbent.best
        for tier in range(self._incumbent.proven.tiers):
            if best is not None and tier in self._incumbent.open_tiers() and not budget.over():
                self._bound([*best.cost[:tier], best.cost[tier] - 1], budget)
        return self._states[0].queues if 0 in self._states else None

    def find_core(self, turn: Budget, tier: int) -> None:
        """Find what the costliest trains need of the tier before this one, once that is nearly proven."""
        best, proven = self._incumbent.best, self._incumbent.proven
        if best is None or turn.over() or not tier or tier in self._narrowed_for:
            return
        given = best.cost[:tier]
        lower_bounds = self.root.lower_bounds[:, tier - 1]
        if (
            min(proven.open_tiers(best.cost, CORE_GAP), default=tier) < tier
            or given[-1] == lower_bounds.sum()
        ):
            return
        costs = self.root.workspace(self.seed).costs_of(best)
        members = costliest(costs[:, tier - 1] - lower_bounds)
        core = self._cores.get(tier)
        if core is None or not core.holds_for(given) or (members != core.members).any():
            core = self._cores[tier] = Core(self.root, members, given, self.seed)
        paid = core.paid
        core.work(best, costs, turn)
        if core.paid > paid:
            self._states.pop(tier, None)
        # The root serves every tier from now on, so only costs that are final may narrow it.
        if core.paid == costs[members, tier - 1].sum() and proven.open_tiers(best.cost, 0)[:1] == [tier]:
            self.root = tighten(core.narrow(self.root), given, self.scratch, turn)
            self._narrowed_for.add(tier)
            self._states.clear()
            self._priced.clear()

    def price(self, turn: Budget, tier: int) -> None:
        """Raise the tier's Lagrangian bound, for a share of the turn or until it converges."""
        if is_interpreting():
            return
        incumbent = self._incumbent
        best = incumbent.best
        if best is None or turn.over() or (self._gap(tier) or 0) <= LEAST_PRICED_GAP * best.cost[tier]:
            return
        if self.root.instance.measures[tier] != ARRIVAL_LATENESS:
            # Prices see only how late a train arrives, which is a small part of the other measures.
            return
        given = list(best.cost[:tier])
        if tier not in self._priced or self._priced[tier].limits[:tier] != given:
            limits = [*given, best.cost[tier] - 1]
            state = self._bound(limits, turn)
            if state.queues is None or turn.over():
                return
            queued = int(state.domains.lower_bounds[:, tier].sum()) + state.queues.cost_in_slots(turn)
            incumbent.prove(given, min(queued, best.cost[tier]))
            shared, allowance = self._with_allowance(state.domains, limits, queued)
            self._priced[tier] = _Prices(limits, LagrangianBound(shared, tier, best, self.scratch), allowance)
        priced_limits, priced, allowance = self._priced[tier]
        leads = priced.bound - allowance >= incumbent.proven.bound(given)
        if not leads and (self._gap(tier) or 0) <= LEAST_TRAILING_GAP * best.cost[tier]:
            return
        budget = turn.share(LEADING_SHARE if leads or not priced.bound else TRAILING_SHARE)
        while not (budget.over() or priced.converged):
            priced.improve(best.cost[tier] + allowance, budget)
            incumbent.prove(given, min(priced.bound - allowance, priced_limits[tier] + 1))

    def work(self, budget: Budget, tier: int) -> None:
        """Grow the tier's model until the tier is closed or the budget is spent."""
        incumbent = self._incumbent
        while not budget.over() and ((best := incumbent.best) is None or tier in incumbent.open_tiers()):
            limits = [*best.cost[:tier], self._target(best.cost, tier)] if best else []
            domains = self._for_model(limits, budget) if best else self.root
            # Stopping from another thread would make the work done depend on the clock.
            outdated = partial(self._outdated, tier, had_plan=bool(limits))
            part = budget if budget.deterministic else budget.unless(outdated)
            is_fair = budget.left() > FAIR_ROUND_S
            verdict = Verdict.NO_PLAN if domains is None else self._round(domains, limits, tier, part)
            if verdict == Verdict.NO_PLAN:
                self._gap_shares[tier] = min(1.0, 2 * self._gap_shares[tier])
            elif is_fair and budget.over():
                self._gap_shares[tier] = max(LEAST_GAP_SHARE, self._gap_shares[tier] / 2)
            if verdict == Verdict.UNDECIDED:
                break

    def _gap(self, tier: int) -> int | None:
        best = self._incumbent.best
        return best.cost[tier] - self._incumbent.proven.bound(best.cost[:tier]) if best else None

    def _target(self, cost: Sequence[int], tier: int) -> int:
        """The cost to rule out next. A lower one leaves less freedom, and is easier to refute."""
        bound = self._incumbent.proven.bound(cost[:tier])
        enough = math.ceil(cost[tier] / (1 + self._incumbent.gap))
        step = math.ceil(max(self._gap_shares[tier] * (cost[tier] - bound), LEAST_COST_SHARE * cost[tier]))
        return max(bound, min(enough, bound + step) - 1)

    def _outdated(self, tier: int, had_plan: bool) -> bool:
        return tier not in self._incumbent.open_tiers() if had_plan else self._incumbent.best is not None

    def _bound(self, limits: Sequence[int], budget: Budget) -> _TierState:
        """Bound the last tier of `limits`, among the plans within them."""
        tier = len(limits) - 1
        if tier in self._states and self._states[tier].limits == limits:
            return self._states[tier]
        domains = tighten(self.root, limits, self.scratch, budget)
        queues = None
        bound = limits[tier] + 1
        if domains.trapped is None and (domains.lower_bounds.sum(axis=0)[: tier + 1] <= limits).all():
            queues = YardQueues(domains, tier, self.scratch, budget)
            own = int(domains.lower_bounds[:, tier].sum())
            bound = own + queues.cost()
            shared, allowance = self._with_allowance(domains, limits, bound)
            if allowance:
                bound = max(bound, own + YardQueues(shared, tier, self.scratch, budget).cost() - allowance)
        self._incumbent.prove(limits[:tier], min(bound, limits[tier] + 1))
        # Work that was cut short is valid but weak, and is done again.
        self._states[tier] = _TierState(() if budget.over() else limits, domains, queues)
        return self._states[tier]

    def _with_allowance(self, domains: Domains, limits: Sequence[int], bound: int) -> tuple[Domains, int]:
        """An allowance that is more than the gap above `bound` would take away more than it brings."""
        shared, allowance = with_allowance(domains, limits[:-1], self._cores.get(len(limits) - 1))
        return (shared, allowance) if allowance < limits[-1] - bound else (domains, 0)

    def _for_model(self, limits: Sequence[int], budget: Budget) -> Domains | None:
        """What is left for plans within the limits, or None if there is no such plan."""
        state = self._bound(limits, budget)
        if state.queues is None or self._incumbent.proven.bound(limits[:-1]) > limits[-1]:
            return None
        if state.tightest is None:
            taken = state.queues.cost_of_others(budget.share(QUEUES_SHARE))
            state.tightest = tighten_by_others(state.domains, limits, taken)
        return state.tightest

    def _round(self, domains: Domains, limits: Sequence[int], tier: int, budget: Budget) -> Verdict:
        """Solve the tier's relaxation once, and give the incumbent its bound and any plan made from it."""
        incumbent = self._incumbent
        given = limits[:tier]
        if tier not in self._relaxations:
            self._relaxations[tier] = Relaxation(domains.instance, self.seed, self._workers)
        relaxation = self._relaxations[tier]
        workspace = self.root.workspace(self.seed)
        if (best := incumbent.best) is not None and limits:
            relaxation.expect(domains, best, workspace.costs_of(best), tier)

        def on_bound(bound: int) -> None:
            if tier < incumbent.proven.tiers:
                incumbent.prove(given, min(bound, limits[tier] + 1) if limits else bound)

        least = min([incumbent.proven.bound(given), *limits[tier:]])
        result = relaxation.round(domains, limits, tier, least, budget, on_bound)
        if result.verdict == Verdict.NO_PLAN and limits:
            incumbent.prove(given, limits[tier] + 1)
        elif result.verdict == Verdict.NO_PLAN:
            incumbent.prove_infeasible(sorted(relaxation.scope.trains))
        solution = result.solution
        if solution is not None and result.conflicting:
            solution = repair(workspace, solution, result.conflicting, budget)
        incumbent.offer(solution)
        return result.verdict
