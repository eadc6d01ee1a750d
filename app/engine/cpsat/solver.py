"""Running CP-SAT within a budget."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from ortools.sat.python import cp_model

from app.engine.budget import Budget

# How often the budget is polled: more often stops sooner, and takes the interpreter from the search.
WATCH_EVERY_S = 0.01
# About how many seconds one unit of CP-SAT's deterministic time takes.
DETERMINISTIC_UNIT_S = 2.0
# What a deterministic job is charged for a call, apart from that.
CALL_WORK_S = 0.002
# The conflicts that are spent on halving the objective's range, before any better solution will do.
BISECTION_CONFLICTS = 200
# With ten or more and no presolve, CP-SAT has been reported to call a feasible model infeasible.
MOST_WORKERS = 8


@dataclass(frozen=True)
class SolverAnswer:
    """How a solve ended. `solver` holds the values of its solution."""

    solver: cp_model.CpSolver
    has_solution: bool
    # Whether the solution is the best, or there is none.
    proven: bool


def run_solver(
    model: cp_model.CpModel,
    budget: Budget,
    seed: int,
    workers: int = 1,
    on_bound: Callable[[int], None] | None = None,
    first_only: bool = False,
) -> SolverAnswer:
    """Solve until done or out of budget, and charge it. `on_bound` is called on the solver's threads."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = min(workers, MOST_WORKERS)
    parameters.random_seed = seed
    parameters.stop_after_first_solution = first_only
    parameters.catch_sigint_signal = False
    # Presolve has been known to call a feasible model infeasible, and propagation has done most of its work.
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    # Orders of trains have no useful linear relaxation, and the search is quicker without one.
    parameters.linearization_level = 0
    # Nearly every constraint is a difference of two times, which the older propagator handles in a third of
    # the time. The models are too short-lived for inprocessing to pay.
    parameters.new_linear_propagation = False
    parameters.use_sat_inprocessing = False
    # Otherwise each solution gains one second on the last, and there are hundreds of them.
    parameters.binary_search_num_conflicts = BISECTION_CONFLICTS
    if budget.deterministic:
        parameters.max_deterministic_time = budget.left() / DETERMINISTIC_UNIT_S
    else:
        parameters.max_time_in_seconds = budget.left()
    if on_bound:
        solver.best_bound_callback = lambda bound: on_bound(_whole(bound))
    done = threading.Event()
    watcher = threading.Thread(target=_watch, args=(solver, budget, done), daemon=True)
    watcher.start()
    try:
        status = solver.solve(model)
    finally:
        done.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate()}")
    budget.charge(CALL_WORK_S + solver.response_proto.deterministic_time * DETERMINISTIC_UNIT_S)
    if on_bound and status == cp_model.OPTIMAL:
        on_bound(round(solver.objective_value))
    has_solution = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return SolverAnswer(solver, has_solution, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))


def _whole(bound: float) -> int:
    return math.ceil(bound - 1e-3) if math.isfinite(bound) else 0


def _watch(solver: cp_model.CpSolver, budget: Budget, done: threading.Event) -> None:
    # A request to stop is lost if it comes before the solve begins, so it is repeated.
    while not done.wait(WATCH_EVERY_S):
        if budget.over():
            solver.stop_search()
