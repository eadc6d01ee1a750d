"""The commands that run the service."""

from typing import Annotated

import typer

from app.cli.configuration import DataDir, configured


def serve(
    host: Annotated[
        str | None, typer.Option(help="By default 127.0.0.1. Any but loopback needs an API key.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="By default 8000; 0 takes a free one.")] = None,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None, typer.Option(help="How many jobs to solve at once: by default 2; 0 for the API alone.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Load and solve the demo; print its orders.")] = False,
) -> None:
    """Migrate the database, then run the API and its solver workers."""
    with configured(host=host, port=port, data_dir=data_dir, workers=workers) as settings:
        from app.cli.server import run_service

        run_service(settings, demo)


def worker(data_dir: DataDir = None) -> None:
    """Run one more solver worker, on any machine that reaches the database."""
    with configured(data_dir=data_dir, workers=1, database_connections=1) as settings:
        from app.cli.process import run_worker

        run_worker(settings)


def openapi() -> None:
    """Print the API's OpenAPI document."""
    import json

    from app.api.application import create_app

    typer.echo(json.dumps(create_app().openapi(), indent=1))
