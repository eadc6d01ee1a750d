"""`yardhold example`."""

import shlex
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.job_flags import flag_of

if TYPE_CHECKING:
    from app.examples.paper import Case

_CASE_SIZES, _FAMILY_SIZES = ("stations", "passenger_trains", "freight_trains"), ("seed", "size", "days")
_FAMILY_CLOSURE_H = 3


def _size(panel: str, text: str, low: float, high: float) -> Any:
    return typer.Option(help=text, min=low, max=high, rich_help_panel=panel, show_default=False)


def example(
    name: Annotated[
        str,
        typer.Argument(
            help="demo; the paper's case1, case2 or case3; "
            "or a family: double, single, blocks, scarce, short, junction or national."
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Ends in .json or .json.gz.")
    ] = None,
    stations: Annotated[int | None, _size("The paper's cases", "Default 3, or 75.", 1, 300)] = None,
    passenger_trains: Annotated[
        int | None, _size("The paper's cases", "Default 20, or 120.", 0, 3000)
    ] = None,
    freight_trains: Annotated[int | None, _size("The paper's cases", "Default 5, or 30.", 1, 1000)] = None,
    seed: Annotated[int | None, _size("Families", "Default 0.", 0, 2**31 - 1)] = None,
    size: Annotated[float | None, _size("Families", "Scales the network. Default 1.", 0.2, 10)] = None,
    days: Annotated[int | None, _size("Families", "Default 2.", 1, 366)] = None,
) -> None:
    """Write an artificial timetable as JSON, by default to standard output, and suggest a closure for it."""
    given = dict(locals())
    from app.cli.console import refusing, say
    from app.cli.outputs import check_output, write_timetable
    from app.formats.registry import EXPORTS

    with refusing():
        check_output(output, "--output", (), ("json",))
        case = _generate(
            name, {key: given[key] for key in _CASE_SIZES + _FAMILY_SIZES if given[key] is not None}
        )
        if output:
            write_timetable(output, case.timetable, {})
        else:
            typer.echo(EXPORTS["json"].write(case.timetable, {}), nl=False)
        counts = f"{len(case.timetable.trains)} trains, {len(case.timetable.network.locations)} locations"
        say([f"{case.timetable.name}: {counts}. Try:", f"  {_solve_command(case, output)}"], err=True)


def _generate(name: str, sizes: dict[str, Any]) -> "Case":
    from app.cli.inputs import bad_flag
    from app.examples import demo, families, paper
    from app.railway.errors import did_you_mean
    from app.railway.options import JobOptions
    from app.railway.timetable_json.parse import read_timetable

    cases = {"case1": paper.case1, "case2": paper.case2, "case3": paper.case3}
    takes = {
        "demo": (),
        **dict.fromkeys(cases, _CASE_SIZES),
        **dict.fromkeys(families.FAMILIES, _FAMILY_SIZES),
    }
    if name not in takes:
        message = f"there is no example {name[:200]!r}, only {', '.join(takes)}.{did_you_mean(name, takes)}"
        raise bad_flag("NAME", message, "unknown_example")
    for key in sizes:
        if key not in takes[name]:
            own = ", ".join(map(flag_of, takes[name])) or "none"
            raise bad_flag(flag_of(key), f"{name} does not take it. Its sizes: {own}.")
        if isnan(sizes[key]):
            raise bad_flag(flag_of(key), "it is not a number.")
    if name in cases:
        return cases[name](**sizes)
    if name == "demo":
        return paper.Case(read_timetable(demo.demo_timetable()).timetable, demo.demo_closure(), JobOptions())
    first_day = {key: value for key, value in sizes.items() if key != "days"}
    closure = families.family_request(name, _FAMILY_CLOSURE_H, **first_day).closures[0]
    return paper.Case(families.family_timetable(name, **sizes), closure, JobOptions())


def _solve_command(case: "Case", output: Path | None) -> str:
    closure = case.closure
    words = ["yardhold", "solve", str(output or "FILE"), "--yard", closure.yard]
    words += ["--start", closure.start.isoformat(), "--end", closure.end.isoformat()]
    fields = closure.model_dump(include={"arrival_gap_s"}, exclude_defaults=True)
    for field, value in (fields | case.options.model_dump(exclude_defaults=True)).items():
        words += [flag_of(field)] if value is True else [flag_of(field), str(value)]
    return shlex.join(words)
