"""The steps of `yardhold solve`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from app.cli import console
from app.cli.inputs import bad_flag, import_flags, load_files
from app.cli.job import read_requests
from app.cli.outputs import TIMETABLE_ENDINGS, check_output, ending, write, write_timetable
from app.cli.solve_answer import Answer, answer_of, compared
from app.cli.solve_report import Report
from app.formats.importing import Imported
from app.formats.orders import orders_csv, orders_text, wrapped
from app.graph.graphs import job_graph
from app.railway.request import Request
from app.railway.result import Result
from app.railway.timetable import Timetable

_OUTPUTS = {"output": TIMETABLE_ENDINGS, "orders": ("csv", "txt"), "graph": ()}
_WARNINGS_SHOWN = 5


def solve_files(flags: Mapping[str, Any]) -> int:
    """`flags` are the command's parameters. Returns the exit status."""
    for name, endings in _OUTPUTS.items():
        if flags[name] and flags["reopenings"]:
            raise bad_flag(f"--{name}", "it is for one plan, and --reopening makes several. Leave one out.")
        check_output(flags[name], f"--{name}", flags["files"], endings)
    imported = load_files(flags["files"], **import_flags(flags))
    requests = read_requests(imported.timetable, flags)
    # The engine takes a second to load, which bad input need not wait for.
    from app.cli.solve_running import run

    results = run(requests)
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


def _print_json(imported: Imported, answers: Sequence[Answer]) -> None:
    content = (compared(answers) if len(answers) > 1 else answers[0]).model_dump(mode="json")
    notices = {"warnings": imported.warnings, "assumptions": imported.assumptions}
    timetable = {name: [notice.model_dump(mode="json") for notice in them] for name, them in notices.items()}
    console.say_json(content | {"timetable": timetable})


def _print_text(imported: Imported, request: Request, answers: Sequence[Answer]) -> None:
    timetable, width = imported.timetable, console.width()
    head = f"{timetable.name}: {len(timetable.trains)} trains, {len(timetable.network.locations)} locations."
    if unlisted := len(imported.assumptions) + len(imported.warnings[_WARNINGS_SHOWN:]):
        head += f" Reading it gave {unlisted} assumptions and notes, which `yardhold import` lists."
    console.say(wrapped(head, width))
    for warning in imported.warnings[:_WARNINGS_SHOWN]:
        console.say(wrapped(console.with_flags(warning.message), width, "   - "))
    report = Report(timetable.zone, request.options, width)
    console.say(report.comparison(compared(answers)) if len(answers) > 1 else report.answer(answers[0]))


def _write_files(
    flags: Mapping[str, Any], timetable: Timetable, request: Request, result: Result, answer: Answer
) -> None:
    if flags["graph"]:
        shown = result.plan or result.fallback
        drawn = replace(request, options=shown.problem.options) if shown else request
        trapped = result.diagnosis.trains if result.diagnosis else ()
        write(
            flags["graph"],
            "--graph",
            job_graph(drawn, shown.paths if shown else {}, trapped=trapped).encode(),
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
        write_timetable(flags["output"], timetable, result.plan.paths)
    elif flags["output"]:
        console.say([f"There is no plan, so {flags['output']} was not written."], err=True)
