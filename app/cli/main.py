"""The list of commands. Each imports what is heavy inside its function, so that `--help` is quick."""

from importlib.metadata import version
from typing import Annotated

import typer

from app.cli import admin, example, export_model, import_command, serve, study
from app.cli.digitraffic.command import follow_commands
from app.cli.flags import Command
from app.cli.incident.commands import incident_commands
from app.cli.solve.command import solve

COMMANDS: list[tuple[str, Command]] = [
    ("solve", solve),
    ("import", import_command.import_files),
    ("example", example.example),
    ("study", study.study),
    ("export-model", export_model.export_model),
    ("serve", serve.serve),
    ("worker", serve.worker),
    ("prepare", admin.prepare),
    ("migrate", admin.migrate),
    ("backup", admin.backup),
    ("restore", admin.restore),
    ("openapi", serve.openapi),
]

cli = typer.Typer(name="yardhold", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for name, command in COMMANDS:
    cli.command(name)(command)
cli.add_typer(incident_commands, name="incident")
cli.add_typer(follow_commands, name="follow")
cli.add_typer(admin.key_commands, name="keys")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"yardhold {version('yardhold')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Say where freight trains wait when a marshalling yard closes."""


def main() -> None:
    cli()
