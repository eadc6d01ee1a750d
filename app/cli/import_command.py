"""`yardhold import`."""

from typing import Annotated

import typer

from app.cli import flags as flag


def import_files(
    files: flag.Files,
    output: flag.TimetableOut = None,
    network: flag.NetworkOut = None,
    url: flag.Url = None,
    dry_run: flag.DryRun = False,
    as_json: flag.AsJson = False,
    name: Annotated[str | None, typer.Option(help="The timetable's name.", show_default=False)] = None,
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
    """Make one timetable of a railway's own files, and list every guess that it took.

    --output writes it, and --url stores it in a running service (with the key in YARDHOLD_API_KEY, if it
    needs one). With neither, it is only shown.

    Exit status: 0 done, 1 the service could not be reached or refused, 2 bad input.
    """
    flags = dict(locals())
    from app.cli.console import refusing
    from app.cli.import_files import import_and_show

    with refusing(as_json):
        import_and_show(flags)
