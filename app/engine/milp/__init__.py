"""The MILP of Yu, Häll, Peterson and Schmidt, on MathOpt: the reference that the fast engine is held to.

It reads nothing but a `Problem`, and shares no code with the fast engine or the rule checker. Numbers in
brackets are the paper's constraints; docs/paper.md lists where each one is.
"""

from collections.abc import Callable
from dataclasses import dataclass

from app.engine.milp.search import LexicographicSearch
from app.railway.options import Tier
from app.railway.problem import Problem
from app.railway.result import ModelSize, Outcome
from app.railway.timetable import Paths

__all__ = ["MilpAnswer", "solve_milp"]


@dataclass(frozen=True)
class MilpAnswer:
    """How a solve ended, and its best plan."""

    status: Outcome
    # Neither tidied nor checked.
    paths: Paths | None
    # Of the largest model that was solved.
    size: ModelSize


def solve_milp(
    problem: Problem,
    *,
    deadline: float,
    stopped: Callable[[], bool],
    on_plan: Callable[[Paths], None],
    on_bound: Callable[[Tier, int], None],
) -> MilpAnswer:
    """Solve until `deadline` (on `time.monotonic`) or until `stopped`.

    `on_plan` gets each better plan and `on_bound` each higher bound, both on the calling thread.
    Raises InputError for an option that the model lacks, and for a model too large for the memory limit.
    """
    search = LexicographicSearch(problem, deadline, stopped, on_plan, on_bound)
    status = search.run()
    return MilpAnswer(status, search.paths, search.size)
