"""`yardhold export-model`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.flags import CLOSURE, JOB, READING, Files, with_flags

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .mps or .lp, and may end in .gz too.")
]
Settled = Annotated[
    list[int] | None,
    typer.Option(
        "--settled",
        min=0,
        max=10**15,
        metavar="VALUE",
        help="Hold the first tier to this value, and minimise the second. Repeat it for the third.",
    ),
]
Ahead = Annotated[
    int | None,
    typer.Option(
        "--ahead-s",
        min=0,
        metavar="S",
        help="Leave out the trains that set out this long after the disruption, or later.",
    ),
]


@with_flags(*CLOSURE, *JOB, *READING)
def export_model(
    files: Files, output: Output, settled: Settled = None, ahead_s: Ahead = None, **flags: Any
) -> None:
    """Write the paper's MILP of a closure as MPS or LP, for Gurobi or another solver.

    The flags are those of `yardhold solve`. Those that only steer a search change nothing here.
    """
    from app.cli.console import refusing, say
    from app.cli.inputs import import_flags, load_files
    from app.cli.job import read_requests
    from app.cli.outputs import check_output, ending, write
    from app.engine.milp import export
    from app.railway.request import build_problem

    with refusing():
        check_output(output, "--output", files, ("mps", "lp"))
        [request], _ = read_requests(load_files(files, **import_flags(flags)).timetable, flags)
        problem = build_problem(request, ahead_s)
        model = export.export_model(problem, "lp" if ending(output) == "lp" else "mps", settled or ())
        write(output, "--output", model.text.encode())
    say([f"Wrote {output}: {model.size.variables:,} variables and {model.size.constraints:,} constraints."])
