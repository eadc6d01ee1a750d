"""`yardhold import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.flags import FILES, READING, with_flags


@with_flags("output", "network", "url", "dry_run", "as_json", *READING)
def import_files(
    files: Annotated[list[Path] | None, FILES] = None,
    digitraffic: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="Fetch Finland's trains of today, tomorrow or YYYY-MM-DD."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The timetable's name.", show_default=False)] = None,
    **flags: Any,
) -> None:
    """Make one timetable of a railway's own files, and list every guess that it took.

    --output writes it, and --url stores it in a running service (with the key in YARDHOLD_API_KEY, if it
    needs one). With neither, it is only shown.

    Exit status: 0 done, 1 a service could not be reached or refused, 2 bad input.
    """
    from app.cli.console import refusing
    from app.cli.import_files import import_and_show

    with refusing(flags["as_json"]):
        import_and_show(flags | {"files": files or [], "digitraffic": digitraffic, "name": name})
