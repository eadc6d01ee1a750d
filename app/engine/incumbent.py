"""The best plan and the proofs so far, shared by the threads of one solve."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

from app.engine.arrays import Solution

# A bound that is given this on the earlier tiers holds for every plan.
ANY_COST = 2**62


@dataclass(frozen=True)
class _Proof:
    """No plan within `given` on the earlier tiers costs less than `bound` on the next."""

    given: tuple[int, ...]
    bound: int


class LowerBounds:
    def __init__(self, tiers: int) -> None:
        self.tiers = tiers
        self._proofs: list[_Proof] = []

    def add(self, given: Sequence[int], bound: int) -> None:
        if bound > self.bound(given):
            self._proofs.append(_Proof(tuple(given), bound))

    def bound(self, given: Sequence[int]) -> int:
        """The best bound on the tier after `given`, among the plans that are no worse than it."""
        holding = (
            proof.bound
            for proof in self._proofs
            if len(proof.given) == len(given) and all(a <= b for a, b in zip(given, proof.given, strict=True))
        )
        return max(holding, default=0)

    def bounds(self, cost: Sequence[int]) -> list[int]:
        return [self.bound(cost[:tier]) for tier in range(self.tiers)]

    def open_tiers(self, cost: Sequence[int], gap: float) -> list[int]:
        """The tiers on which the plan may be more than `gap` above the best."""
        return [tier for tier, bound in enumerate(self.bounds(cost)) if cost[tier] - bound > gap * bound]


class Incumbent:
    def __init__(self, proofs: LowerBounds, gap: float) -> None:
        self.proofs, self.gap = proofs, gap
        self.best: Solution | None = None
        # The trains that a proof of infeasibility rests on, apart from those that cannot move.
        self.stuck: Sequence[int] | None = None
        # Set when there is nothing left to search for.
        self.over = threading.Event()
        self._lock = threading.Lock()

    def offer(self, solution: Solution | None) -> None:
        with self._lock:
            if solution is not None and (self.best is None or solution.cost < self.best.cost):
                self.best = solution
        self._review()

    def prove(self, given: Sequence[int], bound: int) -> None:
        with self._lock:
            self.proofs.add(given, bound)
        self._review()

    def prove_infeasible(self, trains: Sequence[int]) -> None:
        self.stuck = trains
        self.over.set()

    def open_tiers(self) -> list[int]:
        return (
            self.proofs.open_tiers(self.best.cost, self.gap) if self.best else list(range(self.proofs.tiers))
        )

    def _review(self) -> None:
        if self.best is not None and not self.open_tiers():
            self.over.set()
