"""A first plan, by inserting one train at a time."""

import heapq
from collections.abc import Sequence

import numpy as np

from app.engine.budget import Budget
from app.engine.compiling import Solution
from app.engine.kernel.annealing import QUEUE_KEYS
from app.engine.kernel.placing import keep_move, place_queued, place_undisturbed
from app.engine.kernel.records import NONE, TO_REFERENCE, Array, Layout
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


def requeue(
    workspace: Workspace, solution: Solution, spared: Sequence[int], budget: Budget
) -> Solution | None:
    """Place the trains of each yard's queue again, the heaviest first among those that could be there."""
    layout, routings = workspace.layout, solution.routing.copy()
    lifted: list[int] = []
    for closure in layout.closures[layout.closures["gap_s"] > 0]:
        queuers = layout.queuers[routings[layout.queuers] != NONE]
        own = layout.routings[routings[queuers]]
        joins = (own["end"] == closure["yard"]) & (solution.time[own["last"]] >= closure["end"])
        queuers = queuers[joins & (layout.trains["fixed"][queuers] == 0) & ~np.isin(queuers, spared)]
        order = _served(workspace, queuers, routings[queuers], int(closure["gap_s"]))
        routings[order] = NONE
        lifted += order
    workspace.start_from(routings, solution)
    workspace.ledger.queue[: len(lifted)], workspace.scratch.query["queued"] = lifted, len(lifted)
    workspace.scratch.query["care"] = 100
    workspace.ledger.keys[lifted] = QUEUE_KEYS + np.arange(len(lifted))
    return _place_the_rest(workspace, budget, calls=2 + len(lifted) // 4)


def _served(workspace: Workspace, trains: Array, routings: Array, gap_s: int) -> list[int]:
    """The order in which a yard would take the trains, up to the last interrupted one."""
    layout = workspace.layout
    ready = layout.windows["lo"][layout.routings["last"][routings]]
    home = _home(layout, trains)
    due = sorted(zip(ready.tolist(), home.tolist(), trains.tolist(), strict=True), reverse=True)
    left, time, order = int(layout.trains["interrupted"][trains].sum()), 0, []
    waiting: list[tuple[int, int, int]] = []
    while waiting or (due and left):
        time = time if waiting else max(time, due[-1][0])
        while due and due[-1][0] <= time:
            _, soonest, train = due.pop()
            heapq.heappush(waiting, (-int(layout.trains["weight"][train]), soonest, train))
        order.append(heapq.heappop(waiting)[2])
        left, time = left - int(layout.trains["interrupted"][order[-1]]), time + gap_s
    return order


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
    home = _home(layout, lifted) + np.random.default_rng(attempt).integers(0, 1 + 600 * attempt, len(lifted))
    return lifted[np.lexsort((home, trains["interrupted"], trains["freight"], -trains["fixed"]))]


def _home(layout: Layout, trains: Array) -> Array:
    """When each train could be at its destination, if nothing held it up."""
    start = layout.routings["start"][layout.trains["first_routing"][trains]]
    return np.add(layout.windows["lo"][start], layout.steps["rest_s"][start], dtype=np.int64)
