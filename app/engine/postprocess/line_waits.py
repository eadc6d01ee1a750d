"""Getting trains that wait long off the open line, by moving other trains at no cost."""

from dataclasses import replace

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.instance import by_step
from app.engine.arrays.workspace import Workspace
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.heuristic.construction import repair
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.kernel.records import Array, Instance
from app.engine.parallel import ParallelSearch

# A wait longer than the first is worth moving other trains for. Any train may take up to the second.
LONG_WAIT_S = 300
SHORT_WAIT_S = 60


def _movable_runs(instance: Instance) -> Array:
    is_run = (np.arange(len(instance.steps)) - by_step(instance, instance.routings["first"])) % 2 == 0
    return np.where(instance.trains["fixed"][instance.steps["train"]], False, is_run)


def line_waits(instance: Instance, solution: Solution) -> Array:
    """By step, how long the plan has a train stand on the open line from now on."""
    taken = by_step(instance, np.isin(np.arange(len(instance.routings)), solution.routing))
    due = np.maximum(solution.time + instance.steps["planned_s"], instance.now)
    return np.where(taken & _movable_runs(instance), np.maximum(np.roll(solution.time, -1) - due, 0), 0)


def blocks_the_line(instance: Instance, solution: Solution) -> bool:
    return bool(line_waits(instance, solution).max(initial=0) > LONG_WAIT_S)


def clear_the_line(workspace: Workspace, solution: Solution, budget: Budget) -> Solution:
    """Take the longest waits in turn, and solve again with each forbidden, or halved, at no more cost."""
    instance = workspace.instance
    tried = set[int]()
    whole = Domains(instance, workspace.mandatory, workspace.state.lower_bound)
    while not budget.over():
        waits = line_waits(instance, solution)
        open_waits = np.where(np.isin(instance.steps["train"], list(tried)), 0, waits)
        if open_waits.max(initial=0) <= LONG_WAIT_S:
            break
        train = int(instance.steps["train"][open_waits.argmax()])
        for allowed_s in (SHORT_WAIT_S, int(open_waits.max()) // 2):
            stricter = replace(whole, instance=_with_waits_capped(instance, waits, train, allowed_s))
            better = _at_no_cost(stricter, solution, train, budget)
            if better and line_waits(instance, better).sum() < waits.sum() - SHORT_WAIT_S:
                solution = better
                break
        else:
            tried.add(train)
    return solution


def _with_waits_capped(instance: Instance, waits: Array, train: int, allowed_s: int) -> Instance:
    """No other train may wait on the line for much longer than it does."""
    steps = instance.steps.copy()
    wait_s = np.maximum(np.where(steps["train"] == train, np.minimum(waits, allowed_s), waits), SHORT_WAIT_S)
    run_s = np.where(
        steps["entered"],
        np.maximum(steps["planned_s"], instance.now - instance.windows["lo"]),
        steps["planned_s"],
    )
    steps["limit_s"] = np.where(
        _movable_runs(instance), np.minimum(steps["limit_s"], run_s + wait_s), steps["limit_s"]
    )
    return instance._replace(steps=steps)


def _at_no_cost(stricter: Domains, solution: Solution, train: int, budget: Budget) -> Solution | None:
    """A plan on the stricter instance that is as cheap, looked for near the solution."""
    cost = solution.cost
    proofs = LowerBounds(len(solution.cost))
    # Nothing cheaper is wanted, so the search is told that nothing cheaper exists.
    for tier in range(proofs.tiers):
        proofs.add(cost[:tier], cost[tier])
    incumbent = Incumbent(proofs, gap=0)
    incumbent.offer(repair(stricter.workspace(seed=0), solution, [train], budget))
    hopeless = budget.unless(lambda: tuple(proofs.bounds(cost)) > cost)
    ParallelSearch(stricter.instance, 0, incumbent, hopeless.part(budget.left() / 2)).run(threads=1)
    return incumbent.best if incumbent.best and incumbent.best.cost <= cost else None
