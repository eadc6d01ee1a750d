"""The steps of `yardhold solve`."""

import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import Progress as Display
from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

from app.cli import console
from app.cli.inputs import bad_flag, import_flags, load_files
from app.cli.job import read_requests
from app.cli.outputs import TIMETABLE_ENDINGS, check_output, ending, write, write_timetable
from app.cli.solve.output import SolveAnswer, TextReport, answer_of, compared
from app.formats.importer import Imported
from app.formats.orders import orders_csv, orders_text, wrapped
from app.graph.graphs import job_graph
from app.railway.request import Request
from app.railway.result import Progress, Result
from app.railway.timetable import Timetable

_OUTPUTS = {"output": TIMETABLE_ENDINGS, "orders": ("csv", "txt"), "graph": ()}
if TYPE_CHECKING:
    from app.engine import Solver

_WARNINGS_SHOWN = 5


def solve_files(flags: Mapping[str, Any]) -> int:
    """`flags` are the command's parameters. Returns the exit status."""
    for name, endings in _OUTPUTS.items():
        if flags[name] and flags["reopenings"]:
            raise bad_flag(f"--{name}", "it is for one plan, and --reopening makes several. Leave one out.")
        check_output(flags[name], f"--{name}", flags["files"], endings)
    imported = load_files(flags["files"], **import_flags(flags))
    requests, live_warnings = read_requests(imported.timetable, flags)
    imported = replace(imported, warnings=[*live_warnings, *imported.warnings])
    results = solve_each(requests)
    answers = [answer_of(request, result) for request, result in zip(requests, results, strict=True)]
    if flags["as_json"]:
        _print_json(imported, answers)
    else:
        _print_text(imported, requests[0], answers)
    _write_files(flags, imported.timetable, requests[0], results[0], answers[0])
    outcomes = {answer.outcome for answer in answers}
    if "unknown" in outcomes:
        return console.UNKNOWN
    return console.INFEASIBLE if "infeasible" in outcomes else console.PLAN


def _print_json(imported: Imported, answers: Sequence[SolveAnswer]) -> None:
    content = (compared(answers, imported.timetable) if len(answers) > 1 else answers[0]).model_dump(
        mode="json"
    )
    notices = {"warnings": imported.warnings, "assumptions": imported.assumptions}
    timetable = {name: [notice.model_dump(mode="json") for notice in them] for name, them in notices.items()}
    console.say_json(content | {"timetable": timetable})


def _print_text(imported: Imported, request: Request, answers: Sequence[SolveAnswer]) -> None:
    timetable, width = imported.timetable, console.width()
    head = f"{timetable.name}: {len(timetable.trains)} trains, {len(timetable.network.locations)} locations."
    if unlisted := len(imported.assumptions) + len(imported.warnings[_WARNINGS_SHOWN:]):
        head += f" Reading it gave {unlisted} assumptions and notes, which `yardhold import` lists."
    console.say(wrapped(head, width))
    for warning in imported.warnings[:_WARNINGS_SHOWN]:
        console.say(wrapped(console.named_as_flags(warning.message), width, "   - "))
    report = TextReport(timetable.zone, request.options, width)
    console.say(
        report.comparison(compared(answers, timetable)) if len(answers) > 1 else report.answer(answers[0])
    )


def _write_files(
    flags: Mapping[str, Any], timetable: Timetable, request: Request, result: Result, answer: SolveAnswer
) -> None:
    if flags["graph"]:
        shown = result.plan or result.fallback
        drawn = replace(request, options=shown.problem.options) if shown else request
        trapped = result.diagnosis.trains if result.diagnosis else ()
        write(
            flags["graph"],
            "--graph",
            job_graph(drawn, shown.all_paths if shown else {}, trapped=trapped).encode(),
        )
    if flags["orders"] and (plan := answer.plan or answer.fallback):
        fallback = answer.plan is None
        as_csv = ending(flags["orders"]) == "csv"
        text = (
            orders_csv(plan, fallback)
            if as_csv
            else orders_text(plan, timetable.name, timetable.zone, fallback)
        )
        write(flags["orders"], "--orders", text)
    elif flags["orders"]:
        console.say([f"There are no orders, so {flags['orders']} was not written."], err=True)
    # A timetable has no place to say that it is a fallback, so none is written.
    if flags["output"] and result.plan:
        write_timetable(flags["output"], request.running_trains(), result.plan.all_paths)
    elif flags["output"]:
        console.say([f"There is no plan, so {flags['output']} was not written."], err=True)


def solve_each(requests: Sequence[Request]) -> list[Result]:
    """Each plan stays close to the one before, so that their orders differ only where they must."""
    # The engine takes a second to load, which bad input need not wait for.
    from app.engine import Solver

    solver = Solver(milp=requests[0].options.engine == "milp")
    if not solver.warm:
        note = "The search kernel is being compiled: once only, a minute or two, and outside the time limit."
        console.say([f"{note} A small job is done before that."], err=True)
    results: list[Result] = []
    with _stop_on_interrupt() as stop, _display() as display:
        for number, request in enumerate(requests, 1):
            keep_to = next((result.plan.paths for result in results if result.plan), None)
            title = f"Reopening {number} of {len(requests)}" if len(requests) > 1 else "Solving"
            results.append(_solve(solver, replace(request, keep_to=keep_to), stop, display, title))
    if stop.is_set():
        console.say(["Stopped early. What follows is the best that was found."], err=True)
    return results


def _solve(solver: "Solver", request: Request, stop: threading.Event, display: Display, title: str) -> Result:
    task = display.add_task(f"{title}: no plan yet")

    def watch(progress: Progress) -> None:
        if progress.plan:
            display.update(task, description=f"{title}: {_standing(progress)}. Ctrl-C keeps it.")

    # Python handles a signal only in the main thread, and only while that is not inside compiled code.
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(solver.solve, request, watch=watch, stop=stop)
        while not future.done():
            wait([future], timeout=0.1)
    display.remove_task(task)
    return future.result()


def _standing(progress: Progress) -> str:
    plan = progress.plan
    tiers = plan.problem.tiers if plan else ()
    values = (f"{t} {getattr(plan and plan.metrics, t)} (bound {progress.bounds.get(t, 0)})" for t in tiers)
    return ", ".join(values) or "a plan"


def _display() -> Display:
    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    return Display(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C stops the search. A second one ends the program at once."""
    stop = threading.Event()

    def interrupted(_: int, __: FrameType | None) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
