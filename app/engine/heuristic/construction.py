"""A first plan, by inserting one train at a time."""

import heapq
from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import Workspace
from app.engine.budget import Budget
from app.engine.kernel.insertion import PAUSE_EFFORT, QUEUE_KEYS, keep_move, place_queued, place_undisturbed
from app.engine.kernel.records import NONE, TO_KEPT, TO_REFERENCE, Array, Instance

PUSHES_A_CALL = 8


def construct(workspace: Workspace, budget: Budget, attempt: int) -> Solution | None:
    """Leave alone the trains that can stay as they are, and insert the others. Later attempts push longer."""
    instance, trains = workspace.instance, workspace.instance.trains
    settled = (trains["settled"] == 1) & (trains["present"] == 1)
    workspace.start_from(np.where(settled, trains["first_routing"], NONE))
    order = _order(workspace, np.flatnonzero(~settled & (trains["present"] == 1)), attempt)
    place_undisturbed(instance, workspace.schedule, workspace.scratch, workspace.ledger, order, TO_REFERENCE)
    return _place_the_rest(
        workspace, budget, calls=2 + attempt + int(workspace.scratch.query["queued"][0]) // 2
    )


def requeue(
    workspace: Workspace, solution: Solution, spared: Sequence[int], budget: Budget
) -> Solution | None:
    """Place the trains of each yard's queue again, the heaviest first among those that could be there."""
    instance, routings = workspace.instance, solution.routing.copy()
    lifted: list[int] = []
    for closure in instance.closures[instance.closures["gap_s"] > 0]:
        queuers = instance.queuers[routings[instance.queuers] != NONE]
        own = instance.routings[routings[queuers]]
        joins = (own["end"] == closure["yard"]) & (solution.time[own["last"]] >= closure["end"])
        queuers = queuers[joins & (instance.trains["fixed"][queuers] == 0) & ~np.isin(queuers, spared)]
        order = _served(workspace, queuers, routings[queuers], int(closure["gap_s"]))
        routings[order] = NONE
        lifted += order
    workspace.start_from(routings, solution)
    _enqueue(workspace, lifted)
    return _place_the_rest(workspace, budget, calls=2 + len(lifted) // 4)


def _served(workspace: Workspace, trains: Array, routings: Array, gap_s: int) -> list[int]:
    """The order in which a yard would take the trains, up to the last interrupted one."""
    instance = workspace.instance
    ready = instance.windows["lo"][instance.routings["last"][routings]]
    home = _home(instance, trains)
    due = sorted(zip(ready.tolist(), home.tolist(), trains.tolist(), strict=True), reverse=True)
    left, time, order = int(instance.trains["interrupted"][trains].sum()), 0, []
    waiting: list[tuple[int, int, int]] = []
    while waiting or (due and left):
        time = time if waiting else max(time, due[-1][0])
        while due and due[-1][0] <= time:
            _, soonest, train = due.pop()
            heapq.heappush(waiting, (-int(instance.trains["weight"][train]), soonest, train))
        order.append(heapq.heappop(waiting)[2])
        left, time = left - int(instance.trains["interrupted"][order[-1]]), time + gap_s
    return order


def mend(
    workspace: Workspace, solution: Solution, clashing: Sequence[int], budget: Budget
) -> Solution | None:
    """A plan from a relaxation's paths, with the clashing trains placed again in their order of arrival."""
    lifted, routings = np.array(clashing, np.int64), solution.routing.copy()
    routings[lifted] = NONE
    workspace.start_from(routings, solution)
    last = workspace.instance.routings["last"][solution.routing[lifted]]
    late = solution.time[last] > workspace.instance.steps["planned"][last]
    order = lifted[np.lexsort((solution.time[last], late))]
    arrays = workspace.instance, workspace.schedule, workspace.scratch, workspace.ledger
    place_undisturbed(*arrays, order[: np.count_nonzero(~late)], TO_KEPT)
    _enqueue(workspace, order[np.count_nonzero(~late) :].tolist())
    return _place_the_rest(workspace, budget, calls=2)


def _enqueue(workspace: Workspace, lifted: Sequence[int]) -> None:
    """Queue trains to be placed in this order, and with care, since the order is thought to be a good one."""
    query, ledger = workspace.scratch.query, workspace.ledger
    queued = int(query["queued"][0])
    ledger.queue[queued : queued + len(lifted)] = lifted
    ledger.keys[list(lifted)] = QUEUE_KEYS + queued + np.arange(len(lifted))
    query["queued"], query["care"] = queued + len(lifted), 100


def _place_the_rest(workspace: Workspace, budget: Budget, calls: int) -> Solution | None:
    instance, schedule, scratch, ledger = (
        workspace.instance,
        workspace.schedule,
        workspace.scratch,
        workspace.ledger,
    )
    while calls and not budget.over():
        effort, queued = workspace.effort, int(scratch.query["queued"][0])
        placed = place_queued(*workspace.arrays, PUSHES_A_CALL)
        budget.charge(workspace.work_done_s())
        if placed:
            keep_move(instance, schedule, scratch, ledger)
            return workspace.solution()
        # A call that was only paused, and got somewhere, has not used up its pushes.
        calls -= not (workspace.effort - effort > PAUSE_EFFORT and scratch.query["queued"][0] < queued)
    return None


def _order(workspace: Workspace, lifted: Array, attempt: int) -> Array:
    """Trains with no choice first, then those that are not interrupted, each by how soon it could be home."""
    instance = workspace.instance
    trains = instance.trains[lifted]
    home = _home(instance, lifted) + np.random.default_rng(attempt).integers(
        0, 1 + 600 * attempt, len(lifted)
    )
    return lifted[np.lexsort((home, trains["interrupted"], trains["freight"], -trains["fixed"]))]


def _home(instance: Instance, trains: Array) -> Array:
    """When each train could be at its destination, if nothing held it up."""
    start = instance.routings["start"][instance.trains["first_routing"][trains]]
    home: Array = instance.windows["lo"][start] + instance.steps["rest_s"][start]
    return home
