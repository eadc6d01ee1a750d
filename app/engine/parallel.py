"""One instance, worked on from both sides: searches bring the cost down, and a prover the bound up."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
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
from app.engine.turns import Turns

# How soon a thread that is back from the kernel gets the interpreter from one that is building a model.
SWITCH_INTERVAL_S = 2e-4
# Further tries at a first plan by insertion, before CP-SAT is asked, which is slower but complete.
FIRST_ATTEMPTS = 2


def _nothing() -> None:
    pass


@dataclass(frozen=True)
class _Team:
    """One thread takes the turns, and each of `searches` has another."""

    prover: Prover
    turns: Turns
    searches: list[Annealer]


class ParallelSearch:
    """A portfolio of insertion, annealing, neighbourhood search and the prover, sharing one incumbent."""

    def __init__(self, instance: Instance, seed: int, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent = incumbent
        self._seed = seed
        self._budget = budget.unless(incumbent.over.is_set)
        self._first: Solution | None = None
        self._team: _Team | None = None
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
        """Work until nothing is left to find or the budget is over. One thread calls `after_step`.

        If the budget then allows it, another call goes on where this one ended.
        """
        self._team = self._team or self._begin(threads, after_step)
        if self._team is None:
            return
        if not self._team.searches:
            self._take_turns(self._team, self._budget, after_step)
            return
        ended = threading.Event()
        budget = self._budget.unless(ended.is_set)

        def guarded(work: Callable[[Budget, Callable[[], None]], None], hook: Callable[[], None]) -> None:
            """However one thread ends, the others end with it."""
            try:
                work(budget, hook)
            finally:
                ended.set()

        first, *others = self._team.searches
        sys.setswitchinterval(min(SWITCH_INTERVAL_S, sys.getswitchinterval()))
        with ThreadPoolExecutor(1 + len(others), "search") as pool:
            futures = [pool.submit(guarded, first.run, after_step)]
            futures += [pool.submit(guarded, other.run, _nothing) for other in others]
            guarded(partial(self._take_turns, self._team), _nothing)
            for future in futures:
                future.result()

    def _begin(self, threads: int, after_step: Callable[[], None]) -> _Team | None:
        """Try for a first plan, and give half of the cores to the search and the rest to the prover."""
        budget = self._budget
        incumbent = self.incumbent
        if incumbent.best is None and not budget.over():
            incumbent.offer(construct(self.workspace, budget, 0))
        after_step()
        if not budget.over():
            self._tighten_root(under_way_only=False)
        if budget.over():
            return None
        if incumbent.best is None and (
            stuck := YardQueues(self.root, None, self._scratch, budget).overfull()
        ):
            # CP-SAT would try every order of these trains before it gave up.
            incumbent.prove_infeasible(stuck)
            return None
        search = Annealer(self.root, incumbent, self._seed)
        for _ in range(FIRST_ATTEMPTS):
            if incumbent.best is None and not budget.over():
                search.advance(budget)
        if budget.over():
            return None
        self._first = incumbent.best
        searchers = (threads + 1) // 2 if threads > 1 else 0
        seeds = (self._seed + 2**32 * number for number in range(1, searchers + 1))
        *searches, beside_prover = search, *(Annealer(self.root, incumbent, seed) for seed in seeds)
        prover = Prover(self.root, incumbent, self._scratch, self._seed, max(1, threads // 2))
        neighbourhoods = Neighbourhoods(self.root, self._scratch, self._seed)
        return _Team(prover, Turns(incumbent, prover, beside_prover, neighbourhoods), searches)

    def _take_turns(self, team: _Team, budget: Budget, after_step: Callable[[], None]) -> None:
        if queues := team.prover.bound_quickly(budget):
            self._follow_queues(queues)
        team.turns.take(budget, after_step, shared=bool(team.searches))

    def _follow_queues(self, queues: YardQueues) -> None:
        """Where delay at arrival counts first, trains that were on time may do best to join the queue."""
        if self._first is None or self.root.instance.measures[0] != ARRIVAL_LATENESS:
            return
        for spared in dict.fromkeys([tuple(queues.best_left_on_time()), ()]):
            if not self._budget.over():
                workspace = self.root.workspace(self._seed)
                self.incumbent.offer(reorder_yard_queues(workspace, self._first, spared, self._budget))
