"""What the service's commands share: their settings, and how they report a failure to start."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from app.settings import Settings

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The embedded database's folder, used when YARDHOLD_DATABASE_URL is not set. "
        "By default ~/.local/share/yardhold, and /var/lib/yardhold for root."
    ),
]


@contextmanager
def configured(**options: object) -> Iterator["Settings"]:
    """The settings under a command's options. A fault that the operator can mend ends it with one message."""
    from app.settings import SetupError, load_settings
    from app.store.database import DatabaseError

    try:
        yield load_settings(**{name: value for name, value in options.items() if value is not None})
    except (SetupError, DatabaseError) as error:
        cause = f"The database failed: {error.orig}" if isinstance(error, DatabaseError) else error
        typer.echo(f"yardhold: {cause}", err=True)
        raise typer.Exit(1) from None
