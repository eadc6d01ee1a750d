"""Whole plans by greedy insertion, one train at a time, with ejection chains for those that do not fit."""

import heapq
from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import Workspace
from app.engine.budget import Budget
from app.engine.kernel.insertion import PAUSE_EFFORT, QUEUE_KEYS, insert_queued, insert_undisturbed, keep_move
from app.engine.kernel.records import NONE, TO_KEPT, TO_REFERENCE, Array, Instance

# A construction gives up after a number of calls to the kernel, each with so many ejections. More calls
# rescue more attempts, but put off the next one, which starts from another order.
EJECTIONS_A_CALL = 8
LEAST_CALLS = 2
TRAINS_A_CALL = 2
TRAINS_A_CALL_IN_GOOD_ORDER = 4
# Each further attempt blurs the order of arrival by this much more.
ORDER_NOISE_S = 600
# And it adds to the noise in which trains are ejected. The first ejects as few as it can, since its plan is
# often the cheapest, and each ejected train may need orders.
NOISE_FACTOR_AN_ATTEMPT = 2


def construct(workspace: Workspace, budget: Budget, attempt: int) -> Solution | None:
    """A first plan, or None. Trains that can stay as they are do so. Each later attempt tries for longer."""
    instance = workspace.instance
    trains = workspace.instance.trains
    settled = (trains["settled"] == 1) & (trains["present"] == 1)
    workspace.start_from(np.where(settled, trains["first_routing"], NONE))
    workspace.scratch.request["noise_factor"] = NOISE_FACTOR_AN_ATTEMPT * attempt
    order = _order_for_insertion(workspace, np.flatnonzero(~settled & (trains["present"] == 1)), attempt)
    insert_undisturbed(instance, workspace.schedule, workspace.scratch, workspace.state, order, TO_REFERENCE)
    return _insert_the_rest(workspace, budget, LEAST_CALLS + attempt + workspace.queued // TRAINS_A_CALL)


def reorder_yard_queues(
    workspace: Workspace, solution: Solution, spared: Sequence[int], budget: Budget
) -> Solution | None:
    """The plan with each yard's queue inserted again, heaviest train first, but for `spared`; or None."""
    instance = workspace.instance
    routings = solution.routing.copy()
    removed: list[int] = []
    for closure in instance.closures[instance.closures["gap_s"] > 0]:
        queuers = instance.queuers[routings[instance.queuers] != NONE]
        own = instance.routings[routings[queuers]]
        joins = (own["end"] == closure["yard"]) & (solution.time[own["last"]] >= closure["end"])
        queuers = queuers[joins & (instance.trains["fixed"][queuers] == 0) & ~np.isin(queuers, spared)]
        order = _order_by_weight(workspace, queuers, routings[queuers], int(closure["gap_s"]))
        routings[order] = NONE
        removed += order
    workspace.start_from(routings, solution)
    _enqueue(workspace, removed)
    return _insert_the_rest(workspace, budget, LEAST_CALLS + len(removed) // TRAINS_A_CALL_IN_GOOD_ORDER)


def _order_by_weight(workspace: Workspace, trains: Array, routings: Array, gap_s: int) -> list[int]:
    """The order of a yard that always takes the heaviest waiting train, up to the last interrupted one."""
    instance = workspace.instance
    ready = instance.windows["lo"][instance.routings["last"][routings]]
    arrivals = _free_arrivals(instance, trains)
    due = sorted(zip(ready.tolist(), arrivals.tolist(), trains.tolist(), strict=True), reverse=True)
    left = int(instance.trains["interrupted"][trains].sum())
    time = 0
    order = []
    waiting: list[tuple[int, int, int]] = []
    while waiting or (due and left):
        time = time if waiting else max(time, due[-1][0])
        while due and due[-1][0] <= time:
            _, soonest, train = due.pop()
            heapq.heappush(waiting, (-int(instance.trains["weight"][train]), soonest, train))
        order.append(heapq.heappop(waiting)[2])
        left -= int(instance.trains["interrupted"][order[-1]])
        time += gap_s
    return order


def repair(
    workspace: Workspace, solution: Solution, conflicting: Sequence[int], budget: Budget
) -> Solution | None:
    """A plan from the solution, with the conflicting trains reinserted in order of arrival; or None."""
    removed = np.array(conflicting, np.int64)
    routings = solution.routing.copy()
    routings[removed] = NONE
    workspace.start_from(routings, solution)
    last = workspace.instance.routings["last"][solution.routing[removed]]
    late = solution.time[last] > workspace.instance.steps["planned"][last]
    order = removed[np.lexsort((solution.time[last], late))]
    arrays = workspace.instance, workspace.schedule, workspace.scratch, workspace.state
    insert_undisturbed(*arrays, order[: np.count_nonzero(~late)], TO_KEPT)
    _enqueue(workspace, order[np.count_nonzero(~late) :].tolist())
    return _insert_the_rest(workspace, budget, LEAST_CALLS)


def _enqueue(workspace: Workspace, removed: Sequence[int]) -> None:
    """Queue trains in this order. It is thought to be a good one, so each gets the wider path search."""
    state = workspace.state
    queued = workspace.queued
    state.queue[queued : queued + len(removed)] = removed
    state.keys[list(removed)] = QUEUE_KEYS + queued + np.arange(len(removed))
    state.move["queued"] += len(removed)
    workspace.scratch.request["retry_percent"] = 100


def _insert_the_rest(workspace: Workspace, budget: Budget, calls: int) -> Solution | None:
    """Insert the queued trains, charging the budget. Returns None if some are left."""
    while calls and not budget.over():
        effort = workspace.effort
        queued = workspace.queued
        inserted = insert_queued(*workspace.arrays, EJECTIONS_A_CALL)
        budget.charge(workspace.work_done_s())
        if inserted:
            keep_move(workspace.instance, workspace.schedule, workspace.state)
            return workspace.solution()
        # A call that was only paused, and got somewhere, has not used up its ejections.
        calls -= not (workspace.effort - effort > PAUSE_EFFORT and workspace.queued < queued)
    return None


def _order_for_insertion(workspace: Workspace, removed: Array, attempt: int) -> Array:
    """Trains with no choice first, then those that are not interrupted, each by how soon it could arrive."""
    instance = workspace.instance
    trains = instance.trains[removed]
    arrivals = _free_arrivals(instance, removed)
    arrivals += np.random.default_rng(attempt).integers(0, 1 + ORDER_NOISE_S * attempt, len(removed))
    return removed[np.lexsort((arrivals, trains["interrupted"], trains["freight"], -trains["fixed"]))]


def _free_arrivals(instance: Instance, trains: Array) -> Array:
    """When each train could be at its destination, if nothing held it up."""
    start = instance.routings["start"][instance.trains["first_routing"][trains]]
    arrivals: Array = instance.windows["lo"][start] + instance.steps["rest_s"][start]
    return arrivals
