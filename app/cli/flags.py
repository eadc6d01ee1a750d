"""The flags of the commands that read a timetable and close a yard."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _flag(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _seconds(panel: str, text: str, name: str) -> Any:
    """The flag has the job field's name, and also goes without its unit."""
    return _flag(panel, text, f"--{name}-s", f"--{name}", metavar="S")


_FILES, _CLOSURE, _JOB, _LIVE, _OUT = "Reading the files", "Closure", "Job", "Live operation", "Output"

Files = Annotated[
    list[Path],
    typer.Argument(
        help="Yardhold JSON, CSV, TSV, xlsx, railML 2 or Digitraffic, gzipped or not. - is standard input.",
        metavar="FILE...",
        show_default=False,
    ),
]
Timezone = Annotated[str | None, _flag(_FILES, "Such as Europe/Stockholm.", metavar="ZONE")]
Date = Annotated[str | None, _flag(_FILES, "The day of times that have none.", metavar="YYYY-MM-DD")]
Days = Annotated[int | None, _flag(_FILES, "How many days to take from railML. Default 1.", metavar="N")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, _flag(_FILES, "How to read 01/03/2027.")]
Encoding = Annotated[str | None, _flag(_FILES, "The code page, such as cp1250.", metavar="NAME")]
Mapping = Annotated[str | None, _flag(_FILES, "Your column names and values.", metavar="FILE|JSON")]
AsYards = Annotated[list[str] | None, _flag(_FILES, "Has unlimited room.", "--as-yard", metavar="ID")]
Lines = Annotated[list[str] | None, _flag(_FILES, "Keep only this line.", "--line", metavar="NAME|FROM..TO")]
Around = Annotated[str | None, _flag(_FILES, "Keep only this location's surroundings.", metavar="ID")]
Within = Annotated[int | None, _seconds(_FILES, "Their reach, in running time. Default 7200.", "within")]

Yards = Annotated[list[str] | None, _flag(_CLOSURE, "The closed yard.", "--yard", metavar="ID")]
Starts = Annotated[list[str] | None, _flag(_CLOSURE, "When it closes.", "--start", metavar="TIME")]
Ends = Annotated[list[str] | None, _flag(_CLOSURE, "When it reopens.", "--end", metavar="TIME")]
ArrivalGap = Annotated[
    list[int] | None, _seconds(_CLOSURE, "The least time between arrivals once it reopens.", "arrival-gap")
]
Affects = Annotated[
    list[str] | None, _flag(_CLOSURE, "arrivals (default), departures or both.", "--affects", metavar="WHAT")
]
Reopenings = Annotated[
    list[str] | None,
    _flag(_CLOSURE, "Compare these ends of the first closure. Repeat it.", "--reopening", metavar="TIME"),
]

Job = Annotated[str | None, _flag(_JOB, "Job fields, as in the API. Flags win.", metavar="FILE|JSON")]

Base = Annotated[Path | None, _flag(_LIVE, "Replan from an earlier --json output.", metavar="FILE")]
PositionsFile = Annotated[
    Path | None, _flag(_LIVE, "Positions as JSON, or Digitraffic's.", "--positions", metavar="FILE")
]

AsJson = Annotated[bool, _flag(_OUT, "Print JSON, with the API's field names.", "--json")]
Graph = Annotated[Path | None, _flag(_OUT, "Write the train graph as SVG.", metavar="FILE")]
TimetableOut = Annotated[
    Path | None,
    _flag(_OUT, "Write the timetable: .json, .csv, .xlsx or .railml.", "--output", "-o", metavar="FILE"),
]
OrdersOut = Annotated[Path | None, _flag(_OUT, "Write the orders: .csv or .txt.", "--orders", metavar="FILE")]
NetworkOut = Annotated[
    Path | None, _flag(_OUT, "Write the network, to correct and give back.", "--network", metavar="FILE")
]
Url = Annotated[str | None, _flag(_OUT, "Store it in the service at this address.", "--url", metavar="URL")]
DryRun = Annotated[bool, _flag(_OUT, "Show what it would be; write and store nothing.", "--dry-run")]
