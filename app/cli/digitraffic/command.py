"""`yardhold follow`."""

from contextlib import suppress
from typing import Annotated

import typer

from app.cli.configuration import configured
from app.cli.flags import DEFAULT_URL, IncidentName, ServiceUrl

follow_commands = typer.Typer(no_args_is_help=True, help="Feed an incident with live train reports.")


@follow_commands.command()
def digitraffic(
    incident: IncidentName = None,
    url: ServiceUrl = DEFAULT_URL,
    every_s: Annotated[
        float, typer.Option("--every-s", "--every", min=2, max=600, metavar="S", help="How often to poll.")
    ] = 30,
    once: Annotated[bool, typer.Option("--once", help="Poll once, and end.")] = False,
) -> None:
    """Poll Fintraffic's API at YARDHOLD_DIGITRAFFIC_URL, and feed its trains to an incident until that ends.

    It waits out any failure that may pass, of either service. Ctrl-C ends it.
    """
    from app.cli.digitraffic.following import Follower
    from app.cli.digitraffic.source import Digitraffic, SourceError
    from app.cli.incident.finding import find_incident
    from app.cli.service_client import calling
    from app.settings import SetupError

    with configured() as settings, calling(url) as client, suppress(KeyboardInterrupt):
        source = Digitraffic(settings)
        try:
            Follower(client, find_incident(client, incident), source).run(every_s, once)
        except SourceError as error:
            raise SetupError(str(error)) from None
