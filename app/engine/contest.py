"""One problem, worked on from both sides: searches bring the cost down, and a prover the bound up."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from app.engine.budget import Budget
from app.engine.compiling import Compiled, Solution
from app.engine.proof.narrowed import narrowed
from app.engine.proof.prover import Prover
from app.engine.scoreboard import Scoreboard
from app.engine.search import Search
from app.engine.workspace import Workspace, new_scratch

# The prover and a search take turns on one core, and the turns grow.
FIRST_TURN_S, TURN_GROWTH = 0.25, 2.0
FIRST_ATTEMPTS = 3


def _nothing() -> None:
    pass


class Contest:
    def __init__(self, compiled: Compiled, scoreboard: Scoreboard, budget: Budget) -> None:
        self.scoreboard, self._seed = scoreboard, compiled.problem.options.seed
        self._budget = budget.unless(scoreboard.over.is_set)
        self._scratch = new_scratch(compiled.layout)
        self.alone = narrowed(compiled.layout, None, [], self._scratch, budget)
        if self.alone.trapped is not None:
            scoreboard.prove_infeasible([self.alone.trapped])
            return
        for tier in range(scoreboard.proofs.tiers):
            scoreboard.prove([2**62] * tier, int(self.alone.floors[:, tier].sum()))

    def workspace(self) -> Workspace:
        return Workspace(self.alone.layout, self.alone.floors, self._seed)

    def start_from(self, solution: Solution) -> None:
        workspace = self.workspace()
        workspace.load(solution)
        self.scoreboard.offer(workspace.solution())

    def run(self, threads: int, after_stride: Callable[[], None] = _nothing) -> None:
        """Work until nothing is left to find or the budget is spent. One thread calls `after_stride`."""
        budget = self._budget
        if budget.over():
            return
        search = Search(self.alone, self.scoreboard, self._seed)
        prover = Prover(self.alone, self.scoreboard, self._scratch, self._seed, max(1, threads // 2))
        for _ in range(FIRST_ATTEMPTS):
            if self.scoreboard.best is None and not budget.over():
                search.stride(budget)
        after_stride()
        if threads == 1 or budget.over():
            self._take_turns(prover, search, after_stride)
            return
        searchers = (threads + 1) // 2
        seeds = (self._seed + 2**32 * number for number in range(1, searchers + 1))
        beside_prover, *others = (Search(self.alone, self.scoreboard, seed) for seed in seeds)
        jobs = [partial(self._search, search, budget, after_stride)]
        jobs += [partial(self._search, other, budget, _nothing) for other in others]
        with ThreadPoolExecutor(searchers, "search") as pool:
            futures = [pool.submit(self._guarded, job) for job in jobs]
            self._guarded(partial(self._take_turns, prover, beside_prover, _nothing))
            for future in futures:
                future.result()

    def _guarded(self, work: Callable[[], None]) -> None:
        """However one thread ends, the others end with it."""
        try:
            work()
        finally:
            self.scoreboard.over.set()

    def _search(self, search: Search, budget: Budget, after_stride: Callable[[], None]) -> None:
        while not budget.over():
            search.stride(budget)
            after_stride()

    def _take_turns(self, prover: Prover, search: Search, after_stride: Callable[[], None]) -> None:
        budget, turn_s = self._budget, FIRST_TURN_S
        while not budget.over():
            prover.bound_quickly(budget)
            if self.scoreboard.best is not None:
                self._search(search, budget.part(turn_s / 4), after_stride)
            tiers = self.scoreboard.open_tiers() if self.scoreboard.best else [0]
            for rank, tier in enumerate(tiers):
                prover.work(budget.part(turn_s / 4**rank), tier)
            self._search(search, budget.part(turn_s / 4), after_stride)
            turn_s *= TURN_GROWTH
