"""Tidying a plan, since people have to carry it out."""

import math
import time
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from app.engine.arrays import Solution
from app.engine.arrays.workspace import EFFORT_S, Workspace
from app.engine.budget import Budget
from app.engine.kernel.records import TO_KEPT, TO_REFERENCE
from app.engine.kernel.simplify import flag_off_reference, restore, restore_together, simplify_path, swap_back
from app.engine.postprocess.line_waits import blocks_the_line, clear_the_line

# Each round uses the room that the last one made, and gains less than it did.
MOST_ROUNDS = 5
# The work that may go into clearing the open line, and the time kept for simplifying what that moved.
UNBLOCKING_S = 0.4
AFTER_UNBLOCKING_S = 0.2


def tidy(
    workspace: Workspace,
    solution: Solution,
    hurry_at: float,
    allowance_s: float,
    unblocking_s: float = math.inf,
) -> tuple[Solution, bool]:
    """The plan with fewer and milder orders, at no more cost, and whether there is nothing more to gain.

    No further round begins once `allowance_s` of work is done. After `hurry_at`, trains are only put back.
    Clearing the open line takes at most `unblocking_s` on the clock.
    """
    workspace.load(solution)
    enough = workspace.effort + allowance_s / EFFORT_S
    _restore_all(workspace)
    for train in _changed_until(workspace, hurry_at):
        restore_together(*workspace.arrays, train)
    finished = _simplify_in_rounds(workspace, hurry_at, enough)
    solution = workspace.solution()
    if not blocks_the_line(workspace.instance, solution):
        return solution, finished
    if allowance_s < UNBLOCKING_S:
        return solution, False
    deadline = min(time.monotonic() + unblocking_s, hurry_at - AFTER_UNBLOCKING_S)
    workspace.load(clear_the_line(workspace, solution, Budget.of_work(UNBLOCKING_S, deadline)))
    _simplify_in_rounds(workspace, hurry_at, enough)
    return workspace.solution(), True


def _simplify_in_rounds(workspace: Workspace, hurry_at: float, enough: float) -> bool:
    """Simplify each changed train in turn. Returns False if effort reached `enough` before gains ended."""
    instance = workspace.instance
    schedule = workspace.schedule
    scratch = workspace.scratch
    state = workspace.state
    penalty = math.inf
    for done in range(MOST_ROUNDS):
        trains = _changed_until(workspace, hurry_at)
        before = penalty
        penalty = sum(simplify_path(instance, schedule, scratch, state, train, done > 0) for train in trains)
        for train in _changed_until(workspace, hurry_at):
            swap_back(instance, schedule, train)
        _restore_all(workspace)
        if penalty >= before:
            break
        if workspace.effort > enough:
            return False
    return True


def _changed_until(workspace: Workspace, hurry_at: float) -> Iterator[int]:
    return takewhile(lambda _: time.monotonic() < hurry_at, _changed(workspace))


def _changed(workspace: Workspace) -> list[int]:
    """The trains that are off their reference paths, in order of arrival."""
    flags = np.zeros(len(workspace.instance.trains), np.int64)
    flag_off_reference(workspace.instance, workspace.schedule, flags)
    trains = np.flatnonzero(flags)
    return sorted(trains.tolist(), key=workspace.schedule.statuses["arrival"].__getitem__)


def _restore_all(workspace: Workspace) -> None:
    """Put back every train that has room, until none has: first on its reference, or else as planned."""
    arrays = workspace.instance, workspace.schedule, workspace.scratch, workspace.state
    as_planned: set[int] = set()
    again = True
    while again:
        again = False
        for train in _changed(workspace):
            if restore(*arrays, train, TO_REFERENCE):
                again = True
            elif train not in as_planned and restore(*arrays, train, TO_KEPT):
                as_planned.add(train)
                again = True
