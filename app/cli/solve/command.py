"""`yardhold solve`."""

import typer

from app.cli import flags as flag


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
    objective: flag.Objective = None,
    time_limit_s: flag.TimeLimit = None,
    engine: flag.Engine = None,
    now: flag.Now = None,
    recovery_s: flag.Recovery = None,
    arrival_window_s: flag.Window = None,
    admit: flag.Admit = None,
    retrack_passenger: flag.Retrack = None,
    gap: flag.Gap = None,
    seed: flag.Seed = None,
    threads: flag.Threads = None,
    deterministic: flag.Deterministic = None,
    job: flag.Job = None,
    base: flag.Base = None,
    position: flag.Position = None,
    positions: flag.Positions = None,
    blockages: flag.Blockages = None,
    diversions: flag.Diversions = None,
    reroute: flag.Reroute = None,
    max_line_wait_s: flag.LineWait = None,
    max_passenger_delay_s: flag.PassengerDelay = None,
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
) -> None:
    """Plan around a yard's closure, with no server or database.

    A TIME is like 2027-03-01T07:00, or 07:00, in the timetable's time zone unless it has an offset.
    Repeat the closure's flags for several closures. Ctrl-C ends the search and keeps the best plan.

    Exit status: 0 a plan, 2 bad input, 3 proven that there is no plan, 4 none found in the time.
    """
    flags = dict(locals())
    from app.cli.console import refusing
    from app.cli.solve.run import solve_files

    with refusing(as_json):
        raise typer.Exit(solve_files(flags))
