"""The `auto` engine on one excerpt of the timetable: search and prove, publishing each better plan."""

from collections.abc import Sequence

from app.engine.budget import Budget
from app.engine.compiling import Compiled
from app.engine.contest import Contest
from app.engine.publishing import Publisher
from app.engine.scoreboard import Proofs, Scoreboard
from app.railway.timetable import Paths


def solve_auto(
    compiled: Compiled, publisher: Publisher, budget: Budget, start: Paths | None
) -> Sequence[int] | None:
    """Returns the trains that it found stuck, if it proves that there is no plan."""
    options = compiled.problem.options
    proofs = publisher.proofs if compiled.has_all_routes else Proofs(len(publisher.tiers))
    scoreboard = Scoreboard(proofs, options.gap)
    # The search ends in time for its last plan to be published.
    searching = budget.unless(lambda: budget.cut_short(publisher.reserve_s))
    contest = Contest(compiled.layout, options.seed, scoreboard, searching)
    if scoreboard.stuck is None:

        def publish(last: bool = False) -> None:
            if scoreboard.best is not None and (last or publisher.rested(budget)):
                scoreboard.offer(
                    publisher.publish(compiled, contest.workspace, scoreboard.best, budget, last)
                )
                publisher.tell()

        if start is not None and (solution := compiled.solution(start)) is not None:
            contest.start_from(solution)
        contest.run(1 if options.deterministic else options.threads, publish)
        publish(last=True)
    return scoreboard.stuck if compiled.has_all_routes else None
