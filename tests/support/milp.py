"""The paper's model, called directly and through its files."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass, field, replace

from app.engine.milp import solve_milp
from app.railway.checker import check
from app.railway.metrics import measure

# HiGHS reads the files itself, in another process: OR-Tools bundles a HiGHS whose symbols clash with it.
_HIGHS = """
import highspy, json, sys
for file in sys.argv[1:]:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    assert highs.readModel(file) == highspy.HighsStatus.kOk, file
    highs.run()
    print(json.dumps([highs.getModelStatus().name, highs.getObjectiveValue()]))
"""


def solved_by_highs(*files):
    """The optimum of each MPS or LP file, or None where it has no solution."""
    lines = subprocess.run([sys.executable, "-c", _HIGHS, *files], stdout=subprocess.PIPE, check=True).stdout
    answers = [json.loads(line) for line in lines.splitlines()]
    assert {status for status, _ in answers} <= {"kOptimal", "kInfeasible", "kModelEmpty"}
    return [None if status == "kInfeasible" else round(value) for status, value in answers]


def on_fixed_routes(request):
    """The request without the two options that the model lacks."""
    return replace(request, options=request.options.model_copy(update={"diversions": (), "reroute": False}))


@dataclass
class Run:
    """One call of `solve_milp`, every plan of which is held to the checker."""

    problem: object
    plans: list = field(default_factory=list)
    bounds: list = field(default_factory=list)

    def solve(self, seconds=120, stopped=lambda: False):
        self.answer = solve_milp(
            self.problem,
            deadline=time.monotonic() + seconds,
            stopped=stopped,
            on_plan=self.plans.append,
            on_bound=lambda tier, bound: self.bounds.append((tier, bound)),
        )
        assert [violation for plan in self.plans for violation in check(self.problem, plan)] == []
        assert self.answer.paths == (self.plans[-1] if self.plans else None)
        return self

    @property
    def tiers(self):
        return self.tiers_of(self.answer.paths) if self.plans else None

    def tiers_of(self, paths):
        metrics = measure(self.problem, paths)
        return tuple(getattr(metrics, tier) for tier in self.problem.tiers)
