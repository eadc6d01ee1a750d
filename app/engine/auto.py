"""The `auto` engine on one excerpt of the timetable: search and prove, publishing each better plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.engine.arrays import CompiledProblem
from app.engine.budget import Budget
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.parallel import ParallelSearch
from app.engine.publisher import Publisher
from app.railway.timetable import Paths


@dataclass(frozen=True)
class SearchHooks:
    # Whether the search is to end, though time is left.
    enough: Callable[[], bool] = lambda: False
    # Called now and then by the publishing thread, with a test of whether any thread has found a plan.
    meanwhile: Callable[[Callable[[], bool]], None] = lambda _: None
    # Called when the search has ended unfinished, and its plan is published. Says whether it is to go on.
    go_on: Callable[[], bool] = lambda: False


_NO_HOOKS = SearchHooks()


def solve_auto(
    compiled: CompiledProblem,
    publisher: Publisher,
    budget: Budget,
    start: Paths | None,
    hooks: SearchHooks = _NO_HOOKS,
) -> Sequence[int] | None:
    """Search and prove, publishing each better plan. If there is no plan, returns the stuck trains."""
    options = compiled.problem.options
    proven = publisher.proven if compiled.has_all_routes else LowerBounds(len(publisher.tiers))
    incumbent = Incumbent(proven, options.gap)
    # The search ends in time for its last plan to be published.
    searching = budget.unless(lambda: budget.cut_short(publisher.reserve_s) or hooks.enough())
    search = ParallelSearch(compiled.instance, options.seed, incumbent, searching)

    def publish(last: bool = False) -> None:
        # Once the search is over the last publication follows, and one before it would only make it late.
        if incumbent.best is not None and (last or (not searching.over() and publisher.is_due(budget))):
            incumbent.offer(publisher.publish(compiled, search.workspace, incumbent.best, budget, last))
            publisher.report_progress()
        if not (last or incumbent.over.is_set()):
            hooks.meanwhile(lambda: incumbent.best is not None)

    if incumbent.stuck is None:
        if start is not None and (solution := compiled.solution(start)) is not None:
            search.start_from(solution)
        while True:
            search.run(1 if options.deterministic else options.threads, publish)
            publish(last=True)
            if incumbent.over.is_set() or not hooks.go_on():
                break
    return incumbent.stuck if compiled.has_all_routes else None
