"""Tidying a plan, since people have to carry it out."""

import time

import numpy as np

from app.engine.compiling import Solution
from app.engine.kernel.records import TO_KEPT, TO_REFERENCE
from app.engine.kernel.tidying import off_reference, restore, restore_together, smooth
from app.engine.workspace import Workspace


def tidy(workspace: Workspace, solution: Solution, hurry_at: float) -> Solution:
    """The plan with fewer and milder orders, at no more cost. After `hurry_at`, trains are only put back."""
    workspace.load(solution)
    layout, board, scratch, ledger = workspace.layout, workspace.board, workspace.scratch, workspace.ledger
    _restore_all(workspace)
    for train in _changed(workspace):
        if time.monotonic() < hurry_at:
            restore_together(layout, board, workspace.bare, scratch, ledger, train)
    # The first round moves trains out of each other's way, and the second uses the room.
    for thorough in (False, True):
        for train in _changed(workspace):
            if time.monotonic() < hurry_at:
                smooth(layout, board, scratch, ledger, train, thorough)
        _restore_all(workspace)
    return workspace.solution()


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
