"""The commands that look after the database and its API keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.configuration import DataDir, configured
from app.store.roles import Role


def prepare(data_dir: DataDir = None) -> None:
    """Install PostgreSQL if need be, and compile the solver. After this, nothing needs a network."""
    from app import engine
    from app.logs import configure_logs
    from app.store.embedded import binaries, conda
    from app.store.embedded.data_folder import DataFolder

    with configured(data_dir=data_dir) as settings:
        configure_logs(settings)
        if not settings.database_url:
            typer.echo(
                f"The server is in {binaries.for_server(settings, DataFolder(settings.data_dir).major)}."
            )
        # Whichever version wrote a backup, these can read it.
        tools = binaries.for_restore(settings, binaries.OLDEST if settings.postgres_bin else conda.MAJOR)
        typer.echo(f"The tools for backups are in {tools}.")
    if not engine.is_compiled():
        typer.echo("Compiling the search kernel: a minute or two.")
    engine.warm_up()
    typer.echo("This machine is prepared.")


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
    """Fill the embedded database, or an empty external one, from a backup. Stop the service first."""
    from app.store.backups import restore_from

    with configured(data_dir=data_dir) as settings:
        restored = restore_from(settings, file, replace)
    typer.echo(f"Restored {file}.")
    active = ", ".join(restored.active_keys) or "none"
    if restored.kept_access:
        typer.echo(f"The API keys and the audit trail were kept as they were. Keys that work: {active}.")
    else:
        typer.echo(
            f"The API keys are those of the backup. Keys that work: {active}. "
            "Revoke again any that you have revoked since, and make again any that you have made."
        )


if TYPE_CHECKING:
    from app.store.database import Transaction

key_commands = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="Who holds the key. Closures and jobs are recorded under it.")]


@contextmanager
def _session(data_dir: Path | None) -> Iterator["Transaction"]:
    from app.store.connect import migrated_database

    with (
        configured(data_dir=data_dir) as settings,
        migrated_database(settings) as database,
        database.begin() as session,
    ):
        yield session


@key_commands.command("create")
def create_key(
    name: Name,
    role: Annotated[
        Role, typer.Option(help="A reader looks, a dispatcher also plans, an admin also deletes.")
    ],
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it, once. From the first key on, every request needs one."""
    from app.store import keys

    with _session(data_dir) as session:
        secret = keys.create(session, name, role)
    typer.echo(secret)


@key_commands.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """List the keys' names and roles."""
    from app.store import keys

    with _session(data_dir) as session:
        for key in keys.every(session):
            state = f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else "active"
            typer.echo(f"{key.name}\t{key.role}\tmade {key.created_at:%Y-%m-%d}\t{state}")


@key_commands.command("revoke")
def revoke_key(name: Name, data_dir: DataDir = None) -> None:
    """Make a key stop working, at once and on every machine."""
    from app.store import keys

    with _session(data_dir) as session:
        keys.revoke(session, name)
    typer.echo(f"Revoked the key of {name}.")
