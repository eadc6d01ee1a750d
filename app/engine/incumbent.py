"""The best plan and the lower bounds so far, shared by the threads of one solve."""

import threading
from collections.abc import Sequence

from app.engine.arrays import Solution

# A bound that is given this on the earlier tiers holds for every plan.
ANY_COST = 2**62


class LowerBounds:
    """Proven bounds on a lexicographic cost. A tier's bound depends on what the earlier tiers may cost."""

    def __init__(self, tiers: int) -> None:
        self.tiers = tiers
        # No plan within a key on the earlier tiers costs less than its value on the next. Other threads
        # read it all the time, so it is kept short, and is replaced and never changed.
        self._proven: dict[tuple[int, ...], int] = {}

    def add(self, given: Sequence[int], bound: int) -> None:
        if bound > self.bound(given):
            self._proven = self._proven | {tuple(given): bound}

    def bound(self, given: Sequence[int]) -> int:
        """The best bound on the tier after `given`, among the plans that are no worse than it."""
        holding = (
            bound
            for limits, bound in self._proven.items()
            if len(limits) == len(given) and all(a <= b for a, b in zip(given, limits, strict=True))
        )
        return max(holding, default=0)

    def bounds(self, cost: Sequence[int]) -> list[int]:
        return [self.bound(cost[:tier]) for tier in range(self.tiers)]

    def open_tiers(self, cost: Sequence[int], gap: float) -> list[int]:
        """The tiers on which the plan may be more than `gap` above the best."""
        return [tier for tier, bound in enumerate(self.bounds(cost)) if cost[tier] - bound > gap * bound]


class Incumbent:
    """The best solution so far, and the bounds that it is held against. Safe to share between threads."""

    def __init__(self, proven: LowerBounds, gap: float) -> None:
        self.proven = proven
        self.gap = gap
        self.best: Solution | None = None
        # The trains that a proof of infeasibility rests on, apart from those that cannot move.
        self.stuck: Sequence[int] | None = None
        # Set when there is nothing left to search for.
        self.over = threading.Event()
        self._lock = threading.Lock()

    def offer(self, solution: Solution | None) -> None:
        """Keep the solution if it is the cheapest yet."""
        with self._lock:
            if solution is not None and (self.best is None or solution.cost < self.best.cost):
                self.best = solution
        self._review()

    def prove(self, given: Sequence[int], bound: int) -> None:
        with self._lock:
            self.proven.add(given, bound)
        self._review()

    def prove_infeasible(self, trains: Sequence[int]) -> None:
        self.stuck = trains
        self.over.set()

    def open_tiers(self) -> list[int]:
        if self.best is None:
            return list(range(self.proven.tiers))
        return self.proven.open_tiers(self.best.cost, self.gap)

    def _review(self) -> None:
        if self.best is not None and not self.open_tiers():
            self.over.set()
