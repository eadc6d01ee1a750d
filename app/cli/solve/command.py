"""`yardhold solve`."""

from typing import Any

import typer

from app.cli.flags import CLOSURE, JOB, READING, Files, with_flags


@with_flags(*CLOSURE, "reopenings", "as_json", "graph", "orders", "output", *JOB, *READING)
def solve(files: Files, **flags: Any) -> None:
    """Plan around a yard's closure, with no server or database.

    A TIME is like 2027-03-01T07:00, or 07:00, in the timetable's time zone unless it has an offset.
    Repeat the closure's flags for several closures. Ctrl-C ends the search and keeps the best plan.

    Exit status: 0 a plan, 2 bad input, 3 proven that there is no plan, 4 none found in the time.
    """
    from app.cli.console import refusing
    from app.cli.solve.run import solve_files

    with refusing(flags["as_json"]):
        raise typer.Exit(solve_files(flags | {"files": files}))
