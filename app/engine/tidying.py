"""Tidying a plan, since people have to carry it out."""

import math
import time
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from app.engine.compiling import Solution
from app.engine.kernel.records import TO_KEPT, TO_REFERENCE
from app.engine.kernel.swapping import swap_back
from app.engine.kernel.tidying import off_reference, restore, restore_together, smooth
from app.engine.workspace import EFFORT_S, Workspace

# Each round uses the room that the last one made.
MOST_ROUNDS = 5


def tidy(
    workspace: Workspace, solution: Solution, hurry_at: float, allowance_s: float
) -> tuple[Solution, bool]:
    """The plan with fewer and milder orders, at no more cost, and whether there is nothing more to gain.

    No further round begins once `allowance_s` of work is done. After `hurry_at`, trains are only put back.
    """
    workspace.load(solution)
    layout, board, scratch, ledger = workspace.layout, workspace.board, workspace.scratch, workspace.ledger
    enough, penalty = workspace.effort + allowance_s / EFFORT_S, math.inf

    def in_time() -> Iterator[int]:
        return takewhile(lambda _: time.monotonic() < hurry_at, _changed(workspace))

    _restore_all(workspace)
    for train in in_time():
        restore_together(layout, board, workspace.bare, scratch, ledger, train)
    for done in range(MOST_ROUNDS):
        before, penalty = (
            penalty,
            sum(smooth(layout, board, scratch, ledger, train, done > 0) for train in in_time()),
        )
        for train in in_time():
            swap_back(layout, board, train)
        _restore_all(workspace)
        if penalty >= before:
            break
        if workspace.effort > enough:
            return workspace.solution(), False
    return workspace.solution(), True


def _changed(workspace: Workspace) -> list[int]:
    """The trains that are off their reference paths, in order of arrival."""
    flags = np.zeros(len(workspace.layout.trains), np.int64)
    off_reference(workspace.layout, workspace.board, flags)
    trains = np.flatnonzero(flags)
    return [
        int(train)
        for train in trains[np.argsort(workspace.board.standings["arrival"][trains], kind="stable")]
    ]


def _restore_all(workspace: Workspace) -> None:
    """Put back every train that has room, until none has: first on its reference, or else as planned."""
    arrays = workspace.layout, workspace.board, workspace.scratch, workspace.ledger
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
