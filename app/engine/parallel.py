"""One instance, worked on from both sides: searches bring the cost down, and a prover the bound up."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

from app.engine.arrays import Solution
from app.engine.arrays.workspace import Workspace, new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.bounds.prover import Prover
from app.engine.bounds.yard_queue import YardQueues
from app.engine.budget import Budget
from app.engine.heuristic.annealing import Annealer
from app.engine.heuristic.construction import construct, reorder_yard_queues
from app.engine.heuristic.lns import Neighbourhoods
from app.engine.incumbent import ANY_COST, Incumbent
from app.engine.kernel.records import ARRIVAL_LATENESS, Instance

# On one core the prover takes turns with annealing and with the neighbourhoods, and the turns grow.
# Short turns answer small problems soon; long ones waste less on rebuilding CP-SAT's models.
FIRST_TURN_S = 0.25
TURN_GROWTH = 2.0
# Each later open tier gets this share of the turn of the one before, since its bound may yet be outdated.
LATER_TIER_SHARE = 1 / 4
# Beside the prover's turn, the others get this share each, or this much if the plan has stopped improving.
OTHERS_TURN = 0.4
IDLE_TURN = 0.1
# Where the plan costs this many times the bound on every open tier, a proof is unlikely. The prover then gets
# a share of its turn, or a smaller one while the plan improves, and the search gets the rest.
FAR_FACTOR = 1.5
FAR_SHARE = 1 / 4
FAR_IMPROVING_SHARE = 1 / 16
# How soon a thread that is back from the kernel gets the interpreter from one that is building a model.
SWITCH_INTERVAL_S = 2e-4
# Further tries at a first plan by insertion, before CP-SAT is asked, which is slower but complete.
FIRST_ATTEMPTS = 2


def _nothing() -> None:
    pass


class ParallelSearch:
    """A portfolio of insertion, annealing, neighbourhood search and the prover, sharing one incumbent."""

    def __init__(self, instance: Instance, seed: int, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent = incumbent
        self._seed = seed
        self._budget = budget.unless(incumbent.over.is_set)
        self._first: Solution | None = None
        self._scratch = new_scratch(instance)
        self.root = Domains.of(instance)
        # Trains that have not set out are seldom trapped, so the first plan comes before their bounds.
        self._tighten_root(under_way_only=True)

    def _tighten_root(self, under_way_only: bool) -> None:
        self.root = tighten(self.root, [], self._scratch, self._budget, under_way_only)
        if self.root.trapped is not None:
            self.incumbent.prove_infeasible([self.root.trapped])
            return
        for tier in range(self.incumbent.proven.tiers):
            self.incumbent.prove([ANY_COST] * tier, int(self.root.lower_bounds[:, tier].sum()))

    @cached_property
    def workspace(self) -> Workspace:
        """For the first plan, and then for whoever calls `after_step`."""
        return self.root.workspace(self._seed)

    def start_from(self, solution: Solution) -> None:
        self.workspace.load(solution)
        self.incumbent.offer(self.workspace.solution())

    def run(self, threads: int, after_step: Callable[[], None] = _nothing) -> None:
        """Work until nothing is left to find or the budget is spent. One thread calls `after_step`."""
        budget = self._budget
        incumbent = self.incumbent
        if incumbent.best is None and not budget.over():
            incumbent.offer(construct(self.workspace, budget, 0))
        after_step()
        if not budget.over():
            self._tighten_root(under_way_only=False)
        if budget.over():
            return
        if incumbent.best is None and (
            stuck := YardQueues(self.root, None, self._scratch, budget).overfull()
        ):
            # CP-SAT would try every order of these trains before it gave up.
            incumbent.prove_infeasible(stuck)
            return
        search = Annealer(self.root, incumbent, self._seed)
        prover = Prover(self.root, incumbent, self._scratch, self._seed, max(1, threads // 2))
        for _ in range(FIRST_ATTEMPTS):
            if incumbent.best is None and not budget.over():
                search.advance(budget)
        self._first = incumbent.best
        if threads == 1 or budget.over():
            self._take_turns(prover, search, after_step, shared=False)
        else:
            self._side_by_side(threads, prover, search, after_step)

    def _side_by_side(
        self, threads: int, prover: Prover, search: Annealer, after_step: Callable[[], None]
    ) -> None:
        """Half of the cores search, and the others are the prover's."""
        budget = self._budget
        searchers = (threads + 1) // 2
        seeds = (self._seed + 2**32 * number for number in range(1, searchers + 1))
        beside_prover, *others = (Annealer(self.root, self.incumbent, seed) for seed in seeds)
        jobs = [partial(self._search, search, budget, after_step)]
        jobs += [partial(self._search, other, budget, _nothing) for other in others]
        sys.setswitchinterval(min(SWITCH_INTERVAL_S, sys.getswitchinterval()))
        with ThreadPoolExecutor(searchers, "search") as pool:
            futures = [pool.submit(self._guarded, job) for job in jobs]
            self._guarded(partial(self._take_turns, prover, beside_prover, _nothing, shared=True))
            for future in futures:
                future.result()

    def _guarded(self, work: Callable[[], None]) -> None:
        """However one thread ends, the others end with it."""
        try:
            work()
        finally:
            self.incumbent.over.set()

    def _search(self, search: Annealer, budget: Budget, after_step: Callable[[], None]) -> None:
        while not budget.over():
            search.advance(budget)
            after_step()

    def _take_turns(
        self, prover: Prover, search: Annealer, after_step: Callable[[], None], shared: bool
    ) -> None:
        """`shared` says that another core is searching all the while."""
        budget = self._budget
        incumbent = self.incumbent
        turn_s = FIRST_TURN_S
        neighbourhoods = Neighbourhoods(self.root, self._scratch, self._seed)
        if queues := prover.bound_quickly(budget):
            self._follow_queues(queues)
        prover_share = 1.0
        while not budget.over():
            before = incumbent.best
            for rank, tier in enumerate(incumbent.open_tiers() if incumbent.best else [0]):
                turn = budget.part(prover_share * turn_s * LATER_TIER_SHARE**rank)
                if turn_s > FIRST_TURN_S:
                    prover.thin_out(turn, tier)
                    prover.price(turn, tier)
                prover.work(turn, tier)
                prover.bound_quickly(budget)
                after_step()
            idle = before is not None and before is incumbent.best and shared
            others_s = turn_s * (IDLE_TURN if idle else OTHERS_TURN)
            self._search(search, budget.part(others_s + (1 - prover_share) * turn_s), after_step)
            # Most small problems are closed in the first turn, and need not wait for this.
            if turn_s > FIRST_TURN_S:
                self._improve(neighbourhoods, budget.part(prover_share * others_s))
            prover_share = self._prover_share(before)
            turn_s *= TURN_GROWTH

    def _prover_share(self, before: Solution | None) -> float:
        """The share of its next turn that the prover gets, given the plan from before the last."""
        incumbent = self.incumbent
        if (best := incumbent.best) is None:
            return 1.0
        bounds = incumbent.proven.bounds(best.cost)
        if any(best.cost[tier] <= FAR_FACTOR * bounds[tier] for tier in incumbent.open_tiers()):
            return 1.0
        return FAR_SHARE if best is before else FAR_IMPROVING_SHARE

    def _improve(self, neighbourhoods: Neighbourhoods, budget: Budget) -> None:
        incumbent = self.incumbent
        while not budget.over() and (best := incumbent.best) and (tiers := incumbent.open_tiers()):
            incumbent.offer(neighbourhoods.improve(best, tiers[0], budget))

    def _follow_queues(self, queues: YardQueues) -> None:
        """Where delay at arrival counts first, trains that were on time may do best to join the queue."""
        if self._first is None or self.root.instance.measures[0] != ARRIVAL_LATENESS:
            return
        for spared in dict.fromkeys([tuple(queues.best_left_on_time()), ()]):
            if not self._budget.over():
                workspace = self.root.workspace(self._seed)
                self.incumbent.offer(reorder_yard_queues(workspace, self._first, spared, self._budget))
