"""The commands under `yardhold incident`, and their flags."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.flags import CLOSURE, DEFAULT_URL, IncidentName, ServiceUrl, with_flags
from app.railway.options import JobOptions

if TYPE_CHECKING:
    from app.cli.incident.desk import Desk

incident_commands = typer.Typer(
    no_args_is_help=True,
    help="Work an incident in a running service. Its key, if it needs one, is taken from YARDHOLD_API_KEY.",
)

_WAIT_S = 30
_FACT_FLAGS = (*CLOSURE, *JobOptions.model_fields, "job")

AsJson = Annotated[bool, typer.Option("--json", help="Print the service's JSON.")]
WaitS = Annotated[
    float, typer.Option("--wait", min=0, max=3600, metavar="S", help="The longest wait for planning.")
]
Note = Annotated[str | None, typer.Option(help="For the log.")]
Reason = Annotated[str | None, typer.Option(help="Why the yard is closed.", rich_help_panel="Closure")]
ClosureName = Annotated[str | None, typer.Option(metavar="ID", help="Which closure, if there are several.")]
AtLocation = Annotated[str | None, typer.Option(metavar="ID", help="Only orders for a signaller there.")]
ForTrain = Annotated[str | None, typer.Option(metavar="ID", help="Only this train's orders.")]
AlternativeIndex = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="This way out of the proposal.")
]


@contextmanager
def _desk(incident: str | None, url: str, as_json: bool, wait_s: float = _WAIT_S) -> Iterator["Desk"]:
    from app.cli.incident.desk import Desk
    from app.cli.incident.finding import find_incident
    from app.cli.service_client import calling

    with calling(url, as_json) as client:
        yield Desk(client, find_incident(client, incident), as_json, wait_s)


@incident_commands.command("open")
@with_flags(*_FACT_FLAGS)
def open_incident(
    timetable: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Its id, the start of that, or its name. By default the only current one."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="By default, made from the first closure.")] = None,
    auto_accept: Annotated[
        bool, typer.Option("--auto-accept", help="Accept what needs no alternative.")
    ] = False,
    webhook_url: Annotated[str | None, typer.Option(metavar="URL", help="Where to post its events.")] = None,
    reason: Reason = None,
    note: Note = None,
    wait: WaitS = _WAIT_S,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Open an incident, and print its first proposal. Without --start, the yard closes now.

    Unless given, --scope is closure, --max-line-wait-s 600, --notice-s 120 and --min-gain-s 300.
    """
    from app.cli.incident.desk import Desk
    from app.cli.service_client import calling

    flags |= {"timetable": timetable, "name": name, "auto_accept": auto_accept, "webhook_url": webhook_url}
    with calling(url, as_json) as client:
        Desk(client, None, as_json, wait).open(flags | {"reason": reason, "note": note})


@incident_commands.command("list")
def list_incidents(
    everything: Annotated[bool, typer.Option("--all", help="The ended ones too.")] = False,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """List the open incidents, newest first."""
    from app.cli import console
    from app.cli.incident.text import list_lines
    from app.cli.service_client import calling

    with calling(url, as_json) as client:
        incidents = list(client.items("/v1/incidents", status=None if everything else "open"))
    if as_json:
        console.say_json({"items": incidents})
    else:
        console.say(list_lines(incidents) if incidents else ["None."])


@incident_commands.command()
def show(
    incident: IncidentName = None,
    wait: WaitS = _WAIT_S,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Print the facts, whether the plan in force holds, and what needs doing."""
    with _desk(incident, url, as_json, wait) as desk:
        desk.await_planning()
        desk.show()


@incident_commands.command()
def why(
    incident: IncidentName = None,
    alternative: AlternativeIndex = None,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Print every order with its reasons, and all warnings: of the proposal, or else of the plan in force."""
    with _desk(incident, url, as_json) as desk:
        desk.why(alternative)


@incident_commands.command()
@with_flags(*_FACT_FLAGS)
def update(
    incident: IncidentName = None,
    closure: ClosureName = None,
    withdraw: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A fact that no longer holds.")
    ] = None,
    unset: Annotated[list[str] | None, typer.Option(metavar="OPTION", help="Switch an option off.")] = None,
    auto_accept: Annotated[bool | None, typer.Option(help="Accept what needs no alternative.")] = None,
    reason: Reason = None,
    note: Note = None,
    wait: WaitS = _WAIT_S,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Add facts, all or none, and print the proposal if they call for one.

    --end and the other closure flags revise the closure. With --yard, they add another.
    """
    flags |= {"closure": closure, "withdraw": withdraw, "unset": unset, "auto_accept": auto_accept}
    with _desk(incident, url, as_json, wait) as desk:
        desk.update(flags | {"reason": reason, "note": note})


@incident_commands.command()
def accept(
    incident: IncidentName = None,
    job: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The proposal that you have read. By default the present one."),
    ] = None,
    alternative: AlternativeIndex = None,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Put a proposal in force. Without --job, a terminal shows the present one and asks first."""
    with _desk(incident, url, as_json) as desk:
        desk.await_planning()
        desk.accept(job, alternative)


@incident_commands.command()
def orders(
    incident: IncidentName = None,
    location: AtLocation = None,
    train: ForTrain = None,
    everything: Annotated[bool, typer.Option("--all", help="Those that are done or withdrawn too.")] = False,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Print the orders in force. Capitals mark those that are still to be passed on."""
    with _desk(incident, url, as_json) as desk:
        desk.orders(location, train, everything)


@incident_commands.command()
def given(
    incident: IncidentName = None,
    order: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Its id, or the start of that.")
    ] = None,
    location: AtLocation = None,
    train: ForTrain = None,
    everything: Annotated[bool, typer.Option("--all", help="All that are still to be passed on.")] = False,
    note: Note = None,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Record that orders, or their withdrawals, have been passed on."""
    if not (order or location or train or everything):
        raise typer.BadParameter("give --order, --train, --location or --all.")
    with _desk(incident, url, as_json) as desk:
        desk.given(order or (), location, train, note)


@incident_commands.command()
def compare(
    reopening: Annotated[
        list[str], typer.Option(metavar="TIME", help="Besides the closure's end. Repeat it.")
    ],
    incident: IncidentName = None,
    closure: ClosureName = None,
    wait: WaitS = 4 * _WAIT_S,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Plan for other reopening times, and print the orders that are safe in any case. Nothing is changed."""
    with _desk(incident, url, as_json, wait) as desk:
        desk.compare(reopening, closure)


@incident_commands.command()
def log(
    incident: IncidentName = None,
    everything: Annotated[bool, typer.Option("--all", help="Each feed and each check too.")] = False,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Print what has happened, oldest first."""
    with _desk(incident, url, as_json) as desk:
        desk.log(everything)


@incident_commands.command()
def report(incident: IncidentName = None, url: ServiceUrl = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Print what it has cost, train by train, and what was decided."""
    with _desk(incident, url, as_json) as desk:
        desk.report()


@incident_commands.command()
def end(
    incident: IncidentName = None,
    note: Note = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    url: ServiceUrl = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """End an incident, and print its report."""
    with _desk(incident, url, as_json) as desk:
        desk.end(note, yes)
