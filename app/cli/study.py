"""`yardhold study`."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.flags import with_flags

if TYPE_CHECKING:
    from app.examples.paper import Case
    from app.examples.study import Experiment
    from app.examples.study_tables import StudyTable

_YEAR_MIN = 366 * 24 * 60
_JOB_FLAGS = ("job", "retrack_passenger", "arrival_window_s", "recovery_s")
# The paper's cases bring their own.
_FOR_OWN_FILES = ("yards", "starts", "ends", "arrival_gap_s", *_JOB_FLAGS, "timezone", "date", "mapping")

Files = Annotated[
    list[Path] | None,
    typer.Argument(help="Your own timetable, with --yard, --start and --end.", metavar="[FILE]..."),
]
Tables = Annotated[
    list[int] | None, typer.Option("--table", min=4, max=8, metavar="N", help="Only this table. Repeat it.")
]
Engines = Annotated[
    Literal["both", "milp", "auto"],
    typer.Option("--engine", help="With both, `milp` gives the values wherever its model fits."),
]
Repeats = Annotated[int, typer.Option(min=1, max=100, help="Solves for each time in Tables 4 and 8.")]
TimeLimit = Annotated[
    float, typer.Option("--time-limit-s", "--time-limit", metavar="S", help="Of each solve.")
]
Windows = Annotated[
    list[int] | None,
    typer.Option("--window-min", min=0, max=_YEAR_MIN, metavar="MIN", help="A row of Table 5. Repeat it."),
]
Periods = Annotated[
    list[str] | None,
    typer.Option("--periods-min", metavar="CLOSURE:RECOVERY", help="A row of Tables 7 and 8, such as 30:60."),
]
CsvFolder = Annotated[
    Path | None, typer.Option("--csv", metavar="DIR", help="Also write table4.csv and so on.")
]


@with_flags(*_FOR_OWN_FILES)
def study(
    files: Files = None,
    tables: Tables = None,
    engines: Engines = "both",
    repeats: Repeats = 3,
    time_limit_s: TimeLimit = 60,
    windows_min: Windows = None,
    periods_min: Periods = None,
    csv_folder: CsvFolder = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the tables as Markdown.")] = False,
    **options: Any,
) -> None:
    """Rerun the experiments of the paper's Tables 4 to 8, on its cases or on your own timetable.

    4: objective against time. 5: the arrival window. 6: full, half and single stopping tracks.
    7: closure against recovery. 8: model size and time. The paper's own figures are in brackets.
    """
    flags = defaultdict(lambda: None, locals(), **options)
    from app.cli.console import refusing

    with refusing():
        experiments = _experiments(flags)
        _prepare_folder(csv_folder)
        _run(experiments, flags)


def _experiments(flags: Mapping[str, Any]) -> list["Experiment"]:
    from app.cli.inputs import validated
    from app.railway.options import JobOptions

    validated(JobOptions, {"time_limit_s": flags["time_limit_s"]}, "--time-limit-s")
    case, periods = _own_case(flags), [_periods(text) for text in flags["periods_min"] or ()]
    # The engine takes a second to load, which bad input need not wait for.
    from app.examples.study import Engine, Runner, experiment

    engines: list[Engine] = ["milp", "auto"] if flags["engines"] == "both" else [flags["engines"]]
    runner = Runner(engines, flags["time_limit_s"], flags["repeats"])
    numbers = sorted(set(flags["tables"] or range(4, 9)))
    return [experiment(number, runner, case, flags["windows_min"] or (), periods) for number in numbers]


def _own_case(flags: Mapping[str, Any]) -> "Case | None":
    from app.cli.inputs import bad_flag, import_flags, load_files
    from app.cli.job import read_requests
    from app.examples.paper import Case

    if not flags["files"]:
        if any(flags[name] not in (None, [], ()) for name in _FOR_OWN_FILES):
            raise bad_flag("FILE", "a closure and job options are for your own timetable. Give its file too.")
        return None
    timetable = load_files(flags["files"], **import_flags(flags)).timetable
    [request], _ = read_requests(timetable, flags)
    if len(request.closures) != 1:
        raise bad_flag("--yard", "a study varies one closure. Give --yard, --start and --end once each.")
    return Case(timetable, request.closures[0], request.options)


def _periods(text: str) -> tuple[int, int]:
    from app.cli.inputs import bad_flag

    match = re.fullmatch(r"(\d{1,6}):(\d{1,6})", text)
    if not match or not 0 < int(match[1]) <= _YEAR_MIN or int(match[2]) > _YEAR_MIN:
        message = f"{text[:40]!r} is not the minutes of a closure and of a recovery, such as 30:60."
        raise bad_flag("--periods-min", message)
    return int(match[1]), int(match[2])


def _prepare_folder(folder: Path | None) -> None:
    from app.cli.inputs import bad_flag

    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise bad_flag("--csv", f"{folder} cannot be made: {error.strerror}.", "unwritable_file") from None


def _run(experiments: Sequence["Experiment"], flags: Mapping[str, Any]) -> None:
    """Each table is put out as soon as it is done, so an interrupted study keeps those."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from app.cli.outputs import write
    from app.engine import warm_up
    from app.examples.study_tables import StudyTable

    terminal = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    bar = Progress(*columns, console=terminal, transient=True, disable=not terminal.is_terminal)
    task = bar.add_task("Warming up", total=sum(len(experiment.rows) for experiment in experiments))
    with bar:
        warm_up(milp=flags["engines"] != "auto")
    for experiment in experiments:
        rows = []
        with bar:
            bar.update(task, description=f"Table {experiment.number}")
            for solve_row in experiment.rows:
                rows.append(solve_row())
                bar.advance(task)
        table = StudyTable(experiment.number, experiment.title, rows, beside_paper=not flags["files"])
        _print(table, flags["markdown"])
        if flags["csv_folder"]:
            write(flags["csv_folder"] / f"table{table.number}.csv", "--csv", table.csv().encode())


def _print(table: "StudyTable", markdown: bool) -> None:
    from app.cli.console import say

    say([table.title, "", *(table.markdown() if markdown else table.text()).splitlines(), ""])
