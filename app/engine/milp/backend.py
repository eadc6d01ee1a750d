"""One solve by MathOpt's CP-SAT back end."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from math import ceil, isfinite
from queue import Empty, SimpleQueue

from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]
from ortools.util.python.solve_interrupter import SolveInterrupter  # type: ignore[import-untyped]

from app.engine.milp.program import Program
from app.railway.options import JobOptions

_POLL_S = 0.05
# How long an interrupted solver gets to hand in what it has. It cannot be interrupted while it loads.
_GRACE_S = 0.3
# The work of one deterministic solve, in CP-SAT's own units, for each second of the time limit.
_WORK_PER_SECOND = 0.1

_Reason = mathopt.TerminationReason


@dataclass(frozen=True)
class Report:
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
) -> Iterator[Report]:
    """Solve on another thread, and give its reports on this one. A solution has the values of `columns`."""
    reports: SimpleQueue[Report | None] = SimpleQueue()
    interrupter = SolveInterrupter()
    pool = ThreadPoolExecutor(1, "milp")
    parameters = _parameters(options, deadline, presolve)
    solving = pool.submit(_solve, program, columns, parameters, interrupter, reports.put)
    solving.add_done_callback(lambda _: reports.put(None))
    give_up = deadline + _GRACE_S
    try:
        while time.monotonic() < give_up:
            if stopped() or time.monotonic() >= deadline:
                interrupter.interrupt()
                give_up = min(give_up, time.monotonic() + _GRACE_S)
            try:
                report = _latest(reports)
            except Empty:
                continue
            if report is None:
                yield solving.result()
                return
            yield report
    finally:
        interrupter.interrupt()
        pool.shutdown(wait=False)


def _latest(reports: "SimpleQueue[Report | None]") -> Report | None:
    """The next report, skipping solutions that better ones have overtaken while the last was handled."""
    report = reports.get(timeout=_POLL_S)
    while report is not None and not reports.empty():
        newer = reports.get()
        if newer is None:
            return None
        report = Report(
            newer.values or report.values, newer.bound if newer.bound is not None else report.bound
        )
    return report


def _parameters(options: JobOptions, deadline: float, presolve: bool) -> mathopt.SolveParameters:
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=max(deadline - time.monotonic(), 0)),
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
    report: Callable[[Report], None],
) -> Report:
    model = mathopt.Model.from_model_proto(program.proto())
    wanted = mathopt.VariableFilter(filtered_items=[model.get_variable(column) for column in columns])

    def callback(data: mathopt.CallbackData) -> mathopt.CallbackResult:
        solved = data.event == mathopt.Event.MIP_SOLUTION
        bound = _whole(data.mip_stats.dual_bound) if data.mip_stats.HasField("dual_bound") else None
        report(Report(_values(data.solution or {}) if solved else None, bound))
        return mathopt.CallbackResult()

    result = mathopt.solve(
        model,
        mathopt.SolverType.CP_SAT,
        params=parameters,
        model_params=mathopt.ModelSolveParameters(variable_values_filter=wanted),
        callback_reg=mathopt.CallbackRegistration(
            events={mathopt.Event.MIP_SOLUTION, mathopt.Event.MIP}, mip_solution_filter=wanted
        ),
        cb=callback,
        interrupter=interrupter,
    )
    return _last_report(result)


def _last_report(result: mathopt.SolveResult) -> Report:
    reason = result.termination.reason
    if reason in (_Reason.INFEASIBLE, _Reason.INFEASIBLE_OR_UNBOUNDED):
        return Report(infeasible=True)
    if reason == _Reason.NO_SOLUTION_FOUND:
        return Report()
    if reason not in (_Reason.OPTIMAL, _Reason.FEASIBLE):
        raise RuntimeError(f"CP-SAT ended with {reason.name}: {result.termination.detail}")
    bound = _whole(result.best_objective_bound())
    return Report(_values(result.variable_values()), bound, finished=reason == _Reason.OPTIMAL)


def _values(solution: Mapping[mathopt.Variable, float]) -> dict[int, int]:
    return {variable.id: round(value) for variable, value in solution.items()}


def _whole(bound: float) -> int | None:
    """Every tier is a whole number, so a bound can be rounded up, once rid of floating-point noise."""
    return ceil(bound - 1e-3) if isfinite(bound) else None
