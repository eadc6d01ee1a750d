"""`yardhold solve`."""

from typing import Any

import typer

from app.cli import flags as flag
from app.cli.job_flags import with_job_flags


@with_job_flags()
def solve(
    files: flag.Files,
    yards: flag.Yards = None,
    starts: flag.Starts = None,
    ends: flag.Ends = None,
    arrival_gap_s: flag.ArrivalGap = None,
    affects: flag.Affects = None,
    reopenings: flag.Reopenings = None,
    as_json: flag.AsJson = False,
    graph: flag.Graph = None,
    orders: flag.OrdersOut = None,
    output: flag.TimetableOut = None,
    job: flag.Job = None,
    base: flag.Base = None,
    positions_file: flag.PositionsFile = None,
    timezone: flag.Timezone = None,
    date: flag.Date = None,
    days: flag.Days = None,
    date_order: flag.DateOrder = None,
    encoding: flag.Encoding = None,
    mapping: flag.Mapping = None,
    as_yards: flag.AsYards = None,
    lines: flag.Lines = None,
    around: flag.Around = None,
    within_s: flag.Within = None,
    **options: Any,
) -> None:
    """Plan around a yard's closure, with no server or database.

    A TIME is like 2027-03-01T07:00, or 07:00, in the timetable's time zone unless it has an offset.
    Repeat the closure's flags for several closures. Ctrl-C ends the search and keeps the best plan.

    Exit status: 0 a plan, 2 bad input, 3 proven that there is no plan, 4 none found in the time.
    """
    flags = dict(locals(), **options)
    from app.cli.console import refusing
    from app.cli.solve.run import solve_files

    with refusing(as_json):
        raise typer.Exit(solve_files(flags))
