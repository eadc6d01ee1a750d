"""A replan under `min_gain_s`, which changes the orders in force only where that pays.

Three plans are sought: with the orders unchanged; with them kept, at new times and with more where needed;
and the best of all, which alone gives bounds. A plan that changes more must save `min_gain_s` for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from app.engine.arrays import CompiledProblem
from app.engine.arrays.orders_in_force import OrdersInForce
from app.engine.auto import SearchHooks, solve_auto
from app.engine.budget import Budget
from app.engine.publisher import Publisher
from app.railway.as_ordered import in_force_as_ordered
from app.railway.orders.build import itineraries_of, orders_in_force, orders_without_reasons
from app.railway.orders.changes import count_changes
from app.railway.result import CheckedPlan
from app.railway.timetable import Paths
from app.railway.wording import Wording

# Each plan is sought for this long, and then in ever longer turns. A short first turn gives a plan soon.
FIRST_TURN_S = 0.2
TURN_GROWTH = 2
# The orders of so many sets of stuck trains are given up in one turn, before the next plan is tried.
MOST_RELEASES = 4


@dataclass(frozen=True)
class _Candidate:
    plan: CheckedPlan
    cost: tuple[int, ...]
    # The orders added or withdrawn; 1 if there are none, but some are retimed.
    changes: int


class SteadyReplan:
    def __init__(
        self, compiled: CompiledProblem, publisher: Publisher, budget: Budget, hooks: SearchHooks
    ) -> None:
        self._compiled = compiled
        self._publisher = publisher
        self._budget = budget
        self._hooks = hooks
        problem = compiled.problem
        self._gain_s = problem.options.min_gain_s or 0
        self._words = Wording(problem.timetable, problem.now)
        self._standing = orders_in_force(problem, self._words)
        self._orders = OrdersInForce(compiled)
        self._keeping = set(self._orders.trains)
        self._unchanged, self._kept, self._free = (publisher.draft(problem) for _ in range(3))
        self._free.proven = publisher.proven
        self._kept_is_settled = not self._keeping

    @property
    def orders_still_work(self) -> bool:
        return self._unchanged.plan is not None

    @property
    def keeps_orders(self) -> bool:
        """Whether the published plan is the one with the orders unchanged."""
        unchanged, published = self._unchanged.plan, self._publisher.plan
        return unchanged is not None and published is not None and unchanged.paths == published.paths

    def run(self, start: Paths | None) -> Sequence[int] | None:
        """As `solve_auto`."""
        turn_s = FIRST_TURN_S
        self._try_unchanged()
        while True:
            kept_first = self._is_worth_keeping_more()
            if kept_first:
                self._keep_orders(turn_s)
            began = self._budget.now()
            stuck = solve_auto(
                self._compiled, self._free, self._budget, self._cheapest() or start, self._turn(turn_s)
            )
            free_is_settled = self._budget.now() - began < turn_s
            if not kept_first and self._is_worth_keeping_more():
                self._keep_orders(turn_s)
            self._publish_the_best()
            if self._free.plan is None:
                return stuck
            if (free_is_settled and not self._is_worth_keeping_more()) or self._is_time_to_end():
                return None
            turn_s *= TURN_GROWTH

    def _is_time_to_end(self) -> bool:
        in_a_hurry = self._compiled.problem.options.improve_s is not None
        out_of_time = self._budget.over() or self._budget.cut_short(self._free.reserve_s)
        return out_of_time or self._hooks.enough() or (in_a_hurry and self.keeps_orders)

    def _cheapest(self) -> Paths | None:
        """The free search starts from it, and so also looks at the plans that change only a few orders."""
        drafts = [draft for draft in (self._free, self._kept, self._unchanged) if draft.plan]
        plan = min(drafts, key=lambda draft: draft.cost).plan if drafts else None
        return plan.paths if plan else None

    def _try_unchanged(self) -> None:
        problem = self._compiled.problem
        paths = in_force_as_ordered(problem)
        if not self._unchanged.adopt_if_valid(problem, paths) and (near := self._orders.near(paths)):
            # Its times are as good as fixed, so the first plan will do.
            found = SearchHooks(enough=lambda: self._unchanged.plan is not None)
            solve_auto(near, self._unchanged, self._budget.part(FIRST_TURN_S), None, found)

    def _turn(self, turn_s: float) -> SearchHooks:
        """The search for the best plan goes on until it has one, and no longer than a turn after that."""
        until = self._budget.now() + turn_s

        def enough() -> bool:
            return self._hooks.enough() or (self._free.plan is not None and self._budget.now() >= until)

        return SearchHooks(enough, self._hooks.meanwhile)

    def _is_worth_keeping_more(self) -> bool:
        best = self._best()
        return not self._kept_is_settled and (best is None or best.changes > 0)

    def _keep_orders(self, turn_s: float) -> None:
        for _ in range(MOST_RELEASES):
            budget = self._budget.part(turn_s)
            start = self._kept.plan.paths if self._kept.plan else None
            stuck = solve_auto(
                self._orders.kept(self._keeping), self._kept, budget, start, SearchHooks(self._hooks.enough)
            )
            if stuck is None:
                self._kept_is_settled = not budget.over()
                return
            self._keeping -= set(stuck) if self._keeping & set(stuck) else self._keeping
            self._kept = self._publisher.draft(self._compiled.problem)
            if not self._keeping:
                self._kept_is_settled = True
                return

    def _publish_the_best(self) -> None:
        best, published = self._best(), self._publisher.plan
        if best is not None and (published is None or published.paths != best.plan.paths):
            self._publisher.adopt(best.plan)
        self._publisher.report_progress()

    def _best(self) -> _Candidate | None:
        drafts = (self._unchanged, self._kept, self._free)
        candidates = [self._candidate(draft, draft.plan) for draft in drafts if draft.plan]
        best = None
        for candidate in sorted(candidates, key=lambda it: it.changes):
            if best is None or _saving_s(best, candidate) > self._gain_s * (candidate.changes - best.changes):
                best = candidate
        return best

    def _candidate(self, draft: Publisher, plan: CheckedPlan) -> _Candidate:
        if draft is self._unchanged:
            return _Candidate(plan, draft.cost, 0)
        orders = orders_without_reasons(itineraries_of(plan.problem, plan.paths), self._words)
        # Beside orders that still work, even the smallest gain takes somebody's attention.
        return _Candidate(
            plan, draft.cost, max(count_changes(self._standing, orders), self.orders_still_work)
        )


def _saving_s(one: _Candidate, other: _Candidate) -> int:
    """What the other plan saves on the tier where it saves most; nothing unless it is the better plan."""
    savings = (ours - theirs for ours, theirs in zip(one.cost, other.cost, strict=True))
    return max(savings) if other.cost < one.cost else 0
