"""Chooses the window, builds the model, and minimises one tier after another."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

from ortools.sat.python import cp_model

from app.railway.options import Tier
from app.railway.problem import Problem
from app.railway.request import Request, build_problem
from app.railway.result import Outcome
from app.railway.timetable import Paths
from benchmarks.plain.constraints import close_yard, separate
from benchmarks.plain.variables import TrainVariables

# Where the job sets no limit, the window has this long after the reopening, and room for the yard's queue.
_SETTLING_S = 6 * 3600


@dataclass
class PlainAnswer:
    problem: Problem
    trains: Sequence[TrainVariables]
    outcome: Outcome = "unknown"
    bounds: dict[Tier, int] = field(default_factory=dict)
    # Time inside CP-SAT, without building the model.
    solver_s: float = 0
    # When each solution was found, on `time.monotonic`, and the values of its variables.
    solutions: list[tuple[float, list[int]]] = field(default_factory=list)

    def paths(self, values: list[int]) -> Paths:
        paths = ((train.train, train.path(values)) for train in self.trains)
        return {train.id: path for train, path in paths if path != train.planned}


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, answer: PlainAnswer) -> None:
        super().__init__()
        self._answer = answer

    def on_solution_callback(self) -> None:
        self._answer.solutions.append((time.monotonic(), list(self.response_proto.solution)))


def solve_plain(request: Request) -> PlainAnswer:
    deadline = time.monotonic() + request.options.time_limit_s
    after_s = _window_after_s(request)
    # The trains that set out just after the window still count for the headway and the arrival gap.
    margin_s = max(request.source.network.longest_headway_s, *(c.arrival_gap_s for c in request.closures))
    problem = build_problem(request, after_s + margin_s)
    model, horizon = cp_model.CpModel(), problem.last_end + after_s
    trains = [TrainVariables(model, problem, train, horizon) for train in problem.timetable.trains.values()]
    separate(model, trains, horizon - problem.now)
    for closure in problem.closures if trains else ():
        close_yard(model, trains, closure)
    answer = PlainAnswer(problem, trains)
    for tier in problem.tiers or (None,):
        if not _minimise(model, answer, tier, deadline):
            return answer
    answer.outcome = "optimal"
    return answer


def _window_after_s(request: Request) -> int:
    limits = [request.options.recovery_s, request.options.arrival_window_s]
    if None not in limits:
        return max(limit or 0 for limit in limits)
    queue_s = len(build_problem(request, 0).interrupted) * max(
        closure.arrival_gap_s for closure in request.closures
    )
    return max(_SETTLING_S + queue_s, *(limit or 0 for limit in limits))


def _minimise(model: cp_model.CpModel, answer: PlainAnswer, tier: Tier | None, deadline: float) -> bool:
    """Whether the tier's optimum was proven. If so it is held, and its solution is the next tier's hint."""
    cost = _cost(model, answer.trains, tier)
    if tier:
        model.minimize(cost)
    solver, options = cp_model.CpSolver(), answer.problem.options
    solver.parameters.max_time_in_seconds = max(0.0, deadline - time.monotonic())
    solver.parameters.num_workers = options.threads
    solver.parameters.random_seed = options.seed
    status = solver.solve(model, _Collector(answer))
    answer.solver_s += solver.wall_time
    if status == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    if answer.solutions:
        answer.outcome = "feasible"
    elif status == cp_model.INFEASIBLE:
        answer.outcome = "infeasible"
    if tier and status != cp_model.INFEASIBLE:
        answer.bounds[tier] = max(0, ceil(solver.best_objective_bound - 1e-6))
    if tier and status == cp_model.OPTIMAL:
        model.add(cost <= answer.bounds[tier])
        model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
    return status == cp_model.OPTIMAL


def _cost(
    model: cp_model.CpModel, trains: Sequence[TrainVariables], tier: Tier | None
) -> cp_model.LinearExprT:
    interrupted = [train for train in trains if train.interrupted]
    if tier == "deviation_s":
        return sum(_largest_lateness(model, train) for train in trains if not train.interrupted)
    if tier == "transport_time_s":
        return sum(train.times[-1] - train.times[0] for train in interrupted)
    if tier == "interrupted_delay_s":
        return sum(train.lateness(-1) for train in interrupted)
    return sum(train.lateness(-1) * train.train.weight for train in trains)


def _largest_lateness(model: cp_model.CpModel, train: TrainVariables) -> cp_model.LinearExprT:
    events = [event for event, time in enumerate(train.times) if not isinstance(time, int)]
    if not events:
        return 0
    largest = model.new_int_var(0, max(train.latest), "")
    for event in events:
        model.add(largest >= train.lateness(event))
    return largest
