"""A replan under `min_gain_s`, which changes the orders in force only where that pays.

Four plans are sought: with the orders unchanged; with them kept, at new times and with more where needed; the
same without orders for any further train; and the best of all, which alone gives bounds. A plan that changes
more must save `min_gain_s` for each.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.arrays import CompiledProblem
from app.engine.arrays.orders_in_force import OrdersInForce
from app.engine.auto import SearchHooks, solve_auto
from app.engine.budget import Budget
from app.engine.publisher import Draft, Publisher, saving_s
from app.railway.as_ordered import in_force_as_ordered
from app.railway.orders.build import itineraries_of, orders_in_force, orders_without_reasons
from app.railway.orders.changes import any_has_moved, count_added_or_withdrawn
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
    # How many times `min_gain_s` the plan must save. New times are free where the old ones no longer work.
    changes: int
    must_be_passed_on: bool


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
        self._improve_s = math.inf if problem.options.improve_s is None else problem.options.improve_s
        self._improve_until = math.inf
        self._words = Wording(problem.timetable, problem.now)
        self._standing = orders_in_force(problem, self._words)
        self._orders = OrdersInForce(compiled)
        self._keeping = set(self._orders.trains)
        self._unchanged, self._confined, self._kept, self._free = (publisher.draft(problem) for _ in range(4))
        self._confined_was_tried = False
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
        # Two plans share the time for improving.
        turn_s = min(FIRST_TURN_S, self._improve_s / 2)
        self._try_unchanged()
        while True:
            kept_first = self._is_worth_keeping_more()
            if kept_first:
                self._keep_orders(turn_s)
            began = self._budget.now()
            stuck = self._search_freely(start, turn_s)
            free_is_settled = self._budget.now() - began < turn_s
            if not kept_first and self._is_worth_keeping_more():
                self._keep_orders(turn_s)
            self._confine(turn_s)
            self._publish_the_best()
            if self._free.plan is None:
                return stuck
            if (free_is_settled and not self._is_worth_keeping_more()) or self._is_time_to_end(turn_s):
                return None
            turn_s *= TURN_GROWTH

    def _is_time_to_end(self, turn_s: float) -> bool:
        out_of_time = self._budget.over() or self._budget.cut_short(self._free.reserve_s)
        # Each search takes a while to set up, so less than a turn would gain nothing.
        has_improved = self._budget.now() + turn_s >= self._improve_until
        in_a_hurry = self._improve_s < math.inf
        return out_of_time or self._hooks.enough() or has_improved or (in_a_hurry and self.keeps_orders)

    def _search_freely(self, start: Paths | None, turn_s: float) -> Sequence[int] | None:
        """It starts from the cheapest plan so far, and so also looks at those that change few orders."""
        free = self._free
        drafts = (draft for draft in (free, self._kept, self._confined, self._unchanged) if draft.plan)
        cheapest = min(drafts, key=lambda draft: draft.cost, default=free)
        if cheapest is not free and cheapest.plan:
            free.adopt(cheapest.plan)
        # Beside orders that still work, any other plan counts as one change at least.
        is_unchanged = self.orders_still_work and free.cost == self._unchanged.cost
        free.least_saving_s = self._gain_s if is_unchanged else None
        hooks = SearchHooks(self._turn(free, turn_s), self._hooks.meanwhile)
        return solve_auto(self._compiled, free, self._budget, free.plan.paths if free.plan else start, hooks)

    def _try_unchanged(self) -> None:
        problem = self._compiled.problem
        paths = in_force_as_ordered(problem)
        if not self._unchanged.adopt_if_valid(problem, paths) and (near := self._orders.near(paths)):
            # Its times are as good as fixed, so the first plan will do.
            found = SearchHooks(enough=lambda: self._unchanged.plan is not None)
            solve_auto(near, self._unchanged, self._budget.part(FIRST_TURN_S), None, found)

    def _turn(self, draft: Draft, turn_s: float) -> Callable[[], bool]:
        """A search ends with its turn, but not before it has a plan."""
        until = self._budget.now() + turn_s

        def enough() -> bool:
            if draft.plan is None:
                return self._hooks.enough()
            self._improve_until = min(self._improve_until, self._budget.now() + self._improve_s)
            return self._hooks.enough() or self._budget.now() >= min(until, self._improve_until)

        return enough

    def _is_worth_keeping_more(self) -> bool:
        best = self._best()
        return not self._kept_is_settled and (best is None or best.must_be_passed_on)

    def _keep_orders(self, turn_s: float) -> None:
        for _ in range(MOST_RELEASES):
            budget = self._budget.part(max(turn_s, FIRST_TURN_S))
            start = self._kept.plan.paths if self._kept.plan else None
            hooks = SearchHooks(self._turn(self._kept, turn_s))
            stuck = solve_auto(self._orders.kept(self._keeping), self._kept, budget, start, hooks)
            if stuck is None:
                self._kept_is_settled = not (budget.over() or hooks.enough())
                return
            self._keeping -= set(stuck) if self._keeping & set(stuck) else self._keeping
            self._kept = self._publisher.draft(self._compiled.problem)
            if not self._keeping:
                self._kept_is_settled = True
                return

    def _confine(self, turn_s: float) -> None:
        """Once, if the best plan brings in another train, which with its first order loses its waivers."""
        best, problem = self._best(), self._compiled.problem
        if self._confined_was_tried or best is None or not best.must_be_passed_on:
            return
        if problem.first_orders(best.plan.paths).keys() <= {*problem.ordered_from, *problem.interrupted}:
            return
        self._confined_was_tried = True
        confined = self._orders.confined(self._keeping)
        solve_auto(confined, self._confined, self._budget.part(turn_s), None)

    def _publish_the_best(self) -> None:
        best, published = self._best(), self._publisher.plan
        if best is not None and (published is None or published.paths != best.plan.paths):
            self._publisher.adopt(best.plan)
        self._publisher.report_progress()

    def _best(self) -> _Candidate | None:
        drafts = (self._unchanged, self._confined, self._kept, self._free)
        candidates = [self._candidate(draft, draft.plan) for draft in drafts if draft.plan]
        best = None
        for candidate in sorted(candidates, key=lambda it: it.changes):
            if best is None or saving_s(best.cost, candidate.cost) > self._gain_s * (
                candidate.changes - best.changes
            ):
                best = candidate
        return best

    def _candidate(self, draft: Draft, plan: CheckedPlan) -> _Candidate:
        if draft is self._unchanged:
            return _Candidate(plan, draft.cost, 0, False)
        orders = orders_without_reasons(itineraries_of(plan.problem, plan.paths), self._words)
        # Beside orders that still work, even the smallest gain takes somebody's attention.
        changes = max(count_added_or_withdrawn(self._standing, orders), self.orders_still_work)
        return _Candidate(plan, draft.cost, changes, changes > 0 or any_has_moved(self._standing, orders))
