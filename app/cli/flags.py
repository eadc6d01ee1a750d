"""The flags of the commands that read a timetable and close a yard."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.cli.job_flags import job_flag
from app.railway.options import JobOptions

Command = Callable[..., None]

FILES = typer.Argument(
    help="Yardhold JSON, CSV, a workbook, railML 2 or Digitraffic, packed or not. - is standard input.",
    metavar="FILE...",
    show_default=False,
)
Files = Annotated[list[Path], FILES]

DEFAULT_URL = "http://127.0.0.1:8000"
ServiceUrl = Annotated[
    str, typer.Option("--url", envvar="YARDHOLD_URL", metavar="URL", help="The service's address.")
]
IncidentName = Annotated[
    str | None,
    typer.Argument(help="Its id, the start of that, or its name. By default the only open one."),
]


def _panel(title: str, **flags: tuple[Any, str, str]) -> dict[str, Any]:
    """The annotation of each parameter, from its type, its usage as the help shows it, and its help."""
    annotations = {}
    for name, (kind, usage, text) in flags.items():
        spellings, _, metavar = usage.partition(" ")
        option = typer.Option(
            *spellings.split(","), help=text, metavar=metavar or None, rich_help_panel=title
        )
        annotations[name] = Annotated[kind | None, option]
    return annotations


READING = _panel(
    "Reading the files",
    timezone=(str, "--timezone ZONE", "Such as Europe/Stockholm."),
    date=(str, "--date YYYY-MM-DD", "The day of times that have none."),
    days=(int, "--days N", "How many days to take, where there is a choice. Default 1."),
    date_order=(Literal["dmy", "mdy", "ymd"], "--date-order", "How to read 01/03/2027 or 27-03-01."),
    encoding=(str, "--encoding NAME", "The code page, such as cp1250."),
    mapping=(str, "--mapping FILE|JSON", "Your column names and values."),
    as_yards=(list[str], "--as-yard ID", "Has unlimited room."),
    lines=(list[str], "--line NAME|FROM..TO", "Keep only this line."),
    around=(str, "--around ID", "Keep only this location's surroundings."),
    within_s=(int, "--within-s,--within S", "Their reach, in running time. Default 7200."),
)
CLOSURE = _panel(
    "Closure",
    yards=(list[str], "--yard ID", "The closed yard."),
    starts=(list[str], "--start TIME", "When it closes."),
    ends=(list[str], "--end TIME", "When it reopens."),
    arrival_gap_s=(
        list[int],
        "--arrival-gap-s,--arrival-gap S",
        "The least time between arrivals once it reopens.",
    ),
    affects=(list[str], "--affects WHAT", "arrivals (default), departures or both."),
    parts=(list[str], "--parts ID+ID", "Further locations of the same yard."),
    takes_trains=(list[int], "--takes-trains N", "How many interrupted trains it can still take."),
)
_COMPARISON = _panel(
    "Closure",
    reopenings=(list[str], "--reopening TIME", "Compare these ends of the first closure. Repeat it."),
)
JOB = {name: job_flag(name, field) for name, field in JobOptions.model_fields.items()} | _panel(
    "Job",
    job=(str, "--job FILE|JSON", "Job fields, as in the API. Flags win."),
    alternative=(str, "--alternative JSON", "An alternative's options. They win over all other flags."),
    base=(Path, "--base FILE", "Replan from an earlier --json output."),
    positions_file=(Path, "--positions FILE", "Positions as JSON, or Digitraffic's."),
)
_OUTPUT = _panel(
    "Output",
    as_json=(bool, "--json", "Print JSON, with the API's field names."),
    graph=(Path, "--graph FILE", "Write the train graph as SVG."),
    output=(Path, "--output,-o FILE", "Write the timetable: .json, .csv, .xlsx or .railml."),
    orders=(Path, "--orders FILE", "Write the orders: .csv or .txt."),
    network=(Path, "--network FILE", "Write the network, to correct and give back."),
    url=(str, "--url URL", "Store it in the service at this address."),
    dry_run=(bool, "--dry-run", "Show what it would be; write and store nothing."),
)
_FLAGS = READING | CLOSURE | _COMPARISON | JOB | _OUTPUT


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Turn a command's `**flags` into these flags. One that is not given is None."""

    def add_flags(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_FLAGS[name]) for name in names
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        return command

    return add_flags
