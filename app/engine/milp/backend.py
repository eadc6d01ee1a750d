"""One solve by MathOpt's CP-SAT back end."""

# mypy: disable-error-code="import-untyped"

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, isfinite
from queue import Empty, SimpleQueue

from ortools.math_opt import callback_pb2, model_parameters_pb2, result_pb2, sparse_containers_pb2
from ortools.math_opt.core.python import solver
from ortools.math_opt.python import mathopt
from ortools.util.python.solve_interrupter import SolveInterrupter

from app.engine.milp.program import Program
from app.railway.options import JobOptions

_POLL_S = 0.02
# The work of one deterministic solve, in CP-SAT's own units, for each second of the time limit.
_WORK_PER_SECOND = 0.2

_Reason = mathopt.TerminationReason


@dataclass(frozen=True)
class SolverReport:
    """Something that the solver has found."""

    values: Mapping[int, int] | None = None
    bound: int | None = None
    infeasible: bool = False
    # Whether it has reached the optimum, or the job's gap.
    finished: bool = False


def run(
    program: Program,
    columns: Sequence[int],
    options: JobOptions,
    deadline: float,
    stopped: Callable[[], bool],
    presolve: bool = True,
) -> Iterator[SolverReport]:
    """Solve on another thread, and give its reports on this one. A solution has the values of `columns`."""
    reports: SimpleQueue[SolverReport | None] = SimpleQueue()
    interrupter = SolveInterrupter()
    pool = ThreadPoolExecutor(1, "milp")
    parameters = _parameters(options, presolve)
    solving = pool.submit(_solve, program, columns, parameters, interrupter, reports.put)
    solving.add_done_callback(lambda _: reports.put(None))
    try:
        while True:
            # A solver that is still loading its model cannot be interrupted, so it is not waited for.
            over = stopped() or time.monotonic() >= deadline
            report = _latest(reports, 0 if over else _POLL_S)
            yield solving.result() if report is None else report
            if over or report is None:
                return
    finally:
        interrupter.interrupt()
        pool.shutdown(wait=False)


def _latest(reports: "SimpleQueue[SolverReport | None]", wait_s: float) -> SolverReport | None:
    """The best solution and bound since the last call, if any. None once the solve has ended."""
    values = bound = None
    with suppress(Empty):
        while report := reports.get(timeout=wait_s):
            values = values if report.values is None else report.values
            bound = bound if report.bound is None else report.bound
            wait_s = 0
        return None
    return SolverReport(values, bound)


def _parameters(options: JobOptions, presolve: bool) -> mathopt.SolveParameters:
    """With no time limit: CP-SAT would end seconds short of it, so the deadline is an interruption."""
    parameters = mathopt.SolveParameters(
        threads=1 if options.deterministic else options.threads,
        random_seed=options.seed,
        # CP-SAT measures the gap against the value, and a job against the bound.
        relative_gap_tolerance=options.gap / (1 + options.gap),
        absolute_gap_tolerance=0,
        presolve=None if presolve else mathopt.Emphasis.OFF,
    )
    # The default, 1e7, would silently cut off times more than 116 days ahead.
    parameters.cp_sat.mip_max_bound = 1e12
    if options.deterministic:
        parameters.cp_sat.max_deterministic_time = _WORK_PER_SECOND * options.time_limit_s
    return parameters


def _solve(
    program: Program,
    columns: Sequence[int],
    parameters: mathopt.SolveParameters,
    interrupter: SolveInterrupter,
    report: Callable[[SolverReport], None],
) -> SolverReport:
    """What `mathopt.solve` does, without its two copies of the model, which no stop can interrupt."""
    wanted = {"filter_by_ids": True, "filtered_ids": sorted(columns)}
    events = [callback_pb2.CALLBACK_EVENT_MIP_SOLUTION, callback_pb2.CALLBACK_EVENT_MIP]

    def callback(data: callback_pb2.CallbackDataProto) -> callback_pb2.CallbackResultProto:
        solved = data.event == callback_pb2.CALLBACK_EVENT_MIP_SOLUTION
        bound = _whole(data.mip_stats.dual_bound) if data.mip_stats.HasField("dual_bound") else None
        report(SolverReport(_values(data.primal_solution_vector) if solved else None, bound))
        return callback_pb2.CallbackResultProto()

    result = solver.solve(
        program.proto(),
        mathopt.SolverType.CP_SAT.value,
        mathopt.StreamableSolverInitArguments().to_proto(),
        parameters.to_proto(),
        model_parameters_pb2.ModelSolveParametersProto(variable_values_filter=wanted),
        None,
        callback_pb2.CallbackRegistrationProto(request_registration=events, mip_solution_filter=wanted),
        callback,
        interrupter.pybind_interrupter,
    )
    return _last_report(result)


def _last_report(result: result_pb2.SolveResultProto) -> SolverReport:
    reason = _Reason(result.termination.reason)
    if reason in (_Reason.INFEASIBLE, _Reason.INFEASIBLE_OR_UNBOUNDED):
        return SolverReport(infeasible=True)
    if reason == _Reason.NO_SOLUTION_FOUND:
        return SolverReport()
    if reason not in (_Reason.OPTIMAL, _Reason.FEASIBLE):
        raise RuntimeError(f"CP-SAT ended with {reason.name}: {result.termination.detail}")
    values = _values(result.solutions[0].primal_solution.variable_values)
    bound = _whole(result.termination.objective_bounds.dual_bound)
    return SolverReport(values, bound, finished=reason == _Reason.OPTIMAL)


def _values(solution: sparse_containers_pb2.SparseDoubleVectorProto) -> dict[int, int]:
    return dict(zip(solution.ids, map(round, solution.values), strict=True))


def _whole(bound: float) -> int | None:
    """Every tier is a whole number, so a bound can be rounded up, once rid of floating-point noise."""
    return ceil(bound - 1e-3) if isfinite(bound) else None
