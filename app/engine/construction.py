"""A first plan, by inserting one train at a time."""

from collections.abc import Sequence

import numpy as np

from app.engine.budget import Budget
from app.engine.compiling import Solution
from app.engine.kernel.placing import keep_move, place_queued, place_undisturbed
from app.engine.kernel.records import NONE, TO_REFERENCE, Array
from app.engine.workspace import Workspace

# The kernel comes back after this many pushes, so that the clock is looked at.
PUSHES_A_CALL = 8


def construct(workspace: Workspace, budget: Budget, attempt: int) -> Solution | None:
    """Leave alone the trains that can stay as they are, and insert the others. Later attempts push longer."""
    layout, trains = workspace.layout, workspace.layout.trains
    settled = (trains["settled"] == 1) & (trains["present"] == 1)
    workspace.start_from(np.where(settled, trains["first_routing"], NONE))
    order = _order(workspace, np.flatnonzero(~settled & (trains["present"] == 1)), attempt)
    place_undisturbed(layout, workspace.board, workspace.scratch, workspace.ledger, order, TO_REFERENCE)
    return _place_the_rest(
        workspace, budget, calls=2 + attempt + int(workspace.scratch.query["queued"][0]) // 2
    )


def mend(
    workspace: Workspace, solution: Solution, clashing: Sequence[int], budget: Budget
) -> Solution | None:
    """A plan from paths that suit each other once the clashing trains are taken out."""
    lifted, routings = np.array(clashing, np.int64), solution.routing.copy()
    routings[lifted] = NONE
    workspace.start_from(routings, solution)
    order = _order(workspace, lifted, 0)
    place_undisturbed(
        workspace.layout, workspace.board, workspace.scratch, workspace.ledger, order, TO_REFERENCE
    )
    return _place_the_rest(workspace, budget, calls=2)


def _place_the_rest(workspace: Workspace, budget: Budget, calls: int) -> Solution | None:
    layout, board, scratch, ledger = workspace.layout, workspace.board, workspace.scratch, workspace.ledger
    for _ in range(calls):
        placed = place_queued(layout, board, workspace.bare, scratch, ledger, PUSHES_A_CALL)
        budget.charge(workspace.work_done_s())
        if placed:
            keep_move(layout, board, scratch, ledger)
            return workspace.solution()
        if budget.over():
            break
    return None


def _order(workspace: Workspace, lifted: Array, attempt: int) -> Array:
    """Trains with no choice first, then those that are not interrupted, each by how soon it could be home."""
    layout = workspace.layout
    trains = layout.trains[lifted]
    start = layout.routings["start"][trains["first_routing"]]
    home = layout.windows["lo"][start] + layout.steps["rest_s"][start]
    home += np.random.default_rng(attempt).integers(0, 1 + 600 * attempt, len(lifted))
    return lifted[np.lexsort((home, trains["interrupted"], trains["freight"], -trains["fixed"]))]
