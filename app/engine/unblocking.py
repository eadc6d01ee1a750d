"""Getting trains that wait long off the open line, by moving other trains at no cost."""

from dataclasses import replace

import numpy as np

from app.engine.budget import Budget
from app.engine.compiling import Solution
from app.engine.construction import mend
from app.engine.contest import Contest
from app.engine.kernel.records import NONE, Array, Layout
from app.engine.proof.narrowed import Narrowed
from app.engine.scoreboard import Proofs, Scoreboard
from app.engine.workspace import Workspace

# A wait longer than the first is worth moving other trains for. Any train may take up to the second.
LONG_WAIT_S, SHORT_WAIT_S = 300, 60


def _by_step(layout: Layout, by_routing: Array) -> Array:
    return np.repeat(by_routing, layout.routings["last"] - layout.routings["first"] + 1)


def _movable_runs(layout: Layout) -> Array:
    is_run = (np.arange(len(layout.steps)) - _by_step(layout, layout.routings["first"])) % 2 == 0
    return np.where(layout.trains["fixed"][layout.steps["train"]], False, is_run)


def line_waits(layout: Layout, solution: Solution) -> Array:
    """By step, how long the plan has a train stand on the open line from now on."""
    taken = _by_step(layout, np.isin(np.arange(len(layout.routings)), solution.routing))
    due = np.maximum(solution.time + layout.steps["planned_s"], layout.now)
    return np.where(taken & _movable_runs(layout), np.maximum(np.roll(solution.time, -1) - due, 0), 0)


def blocks_the_line(layout: Layout, solution: Solution) -> bool:
    return bool(line_waits(layout, solution).max(initial=0) > LONG_WAIT_S)


def unblock(workspace: Workspace, solution: Solution, budget: Budget) -> Solution:
    """Take the longest waits in turn, and forbid each, or else half of it."""
    layout, tried = workspace.layout, set[int]()
    whole = Narrowed(layout, workspace.bare, workspace.ledger.floor)
    while not budget.over():
        waits = line_waits(layout, solution)
        open_waits = np.where(np.isin(layout.steps["train"], list(tried)), 0, waits)
        if open_waits.max(initial=0) <= LONG_WAIT_S:
            break
        train = int(layout.steps["train"][open_waits.argmax()])
        for allowed_s in (SHORT_WAIT_S, int(open_waits.max()) // 2):
            stricter = replace(whole, layout=_with_waits_capped(layout, waits, train, allowed_s))
            better = _at_no_cost(stricter, solution, train, budget)
            if better and line_waits(layout, better).sum() < waits.sum() - SHORT_WAIT_S:
                solution = better
                break
        else:
            tried.add(train)
    return solution


def _with_waits_capped(layout: Layout, waits: Array, train: int, allowed_s: int) -> Layout:
    """No other train may wait on the line for much longer than it does."""
    steps = layout.steps.copy()
    wait_s = np.maximum(np.where(steps["train"] == train, np.minimum(waits, allowed_s), waits), SHORT_WAIT_S)
    run_s = np.where(
        steps["entered"],
        np.maximum(steps["planned_s"], layout.now - layout.windows["lo"]),
        steps["planned_s"],
    )
    steps["limit_s"] = np.where(
        _movable_runs(layout), np.minimum(steps["limit_s"], run_s + wait_s), steps["limit_s"]
    )
    return layout._replace(steps=steps)


def _at_no_cost(stricter: Narrowed, solution: Solution, train: int, budget: Budget) -> Solution | None:
    """A plan on the stricter layout that is as cheap, looked for near the solution."""
    cost, proofs = solution.cost, Proofs(int(np.count_nonzero(stricter.layout.tiers != NONE)))
    # Nothing cheaper is wanted, so the contest is told that nothing cheaper exists.
    for tier in range(proofs.tiers):
        proofs.add(cost[:tier], cost[tier])
    scoreboard = Scoreboard(proofs, gap=0)
    scoreboard.offer(mend(stricter.workspace(seed=0), solution, [train], budget))
    hopeless = budget.unless(lambda: tuple(proofs.bounds(cost)) > cost[: proofs.tiers])
    Contest(stricter.layout, 0, scoreboard, hopeless.part(budget.left() / 2)).run(threads=1)
    return scoreboard.best if scoreboard.best and scoreboard.best.cost <= cost else None
