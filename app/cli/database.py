"""The commands that look after the database."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.configuration import DataDir, configured


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database's tables up to date."""
    from app.store.connect import migrated_database

    with configured(data_dir=data_dir) as settings, migrated_database(settings):
        typer.echo("The database is up to date.")


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")], data_dir: DataDir = None
) -> None:
    """Write the whole database to one file. The service may be running."""
    from app.store.backups import back_up

    with configured(data_dir=data_dir) as settings:
        back_up(settings, file)
    typer.echo(f"Wrote {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A file that `backup` wrote.")],
    data_dir: DataDir = None,
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the database now holds.")] = False,
) -> None:
    """Fill the embedded database from a backup. Stop the service first."""
    from app.store.backups import restore_from

    with configured(data_dir=data_dir) as settings:
        restore_from(settings, file, replace)
    typer.echo(f"Restored {file}.")
