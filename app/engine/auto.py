"""The `auto` engine on one excerpt of the timetable: search and prove, publishing each better plan."""

import time
from collections.abc import Sequence

from app.engine.budget import Budget
from app.engine.compiling import Compiled
from app.engine.contest import Contest
from app.engine.publishing import Publisher
from app.engine.scoreboard import Proofs, Scoreboard
from app.railway.timetable import Paths

# How long a plan may still be smoothed once the job has been stopped, or is out of time.
HURRY_S = 0.3


def solve_auto(
    compiled: Compiled, publisher: Publisher, budget: Budget, start: Paths | None
) -> Sequence[int] | None:
    """Returns the trains that it found stuck, if it proves that there is no plan."""
    options = compiled.problem.options
    proofs = publisher.proofs if compiled.has_all_routes else Proofs(len(publisher.tiers))
    scoreboard = Scoreboard(proofs, options.gap)
    # The search ends in time for its last plan to be published.
    searching = budget.unless(lambda: budget.cut_short(publisher.reserve_s))
    contest = Contest(compiled, scoreboard, searching)
    if scoreboard.stuck is None:
        workspace = contest.workspace()

        def publish(hurry_at: float) -> None:
            if scoreboard.best is not None and publisher.improves(scoreboard.best):
                scoreboard.offer(publisher.publish(compiled, workspace, scoreboard.best, hurry_at))
                budget.charge(workspace.work_done_s())
            publisher.tell()

        def publish_now_and_then() -> None:
            if publisher.rested(budget):
                publish(budget.deadline)

        if start is not None and (solution := compiled.solution(start)) is not None:
            contest.start_from(solution)
        contest.run(1 if options.deterministic else options.threads, publish_now_and_then)
        publish(time.monotonic() + HURRY_S if budget.stopped() else budget.deadline + HURRY_S)
    return scoreboard.stuck if compiled.has_all_routes else None
