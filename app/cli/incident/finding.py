"""Finding an incident or a timetable by as little as a person cares to type."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from app.cli.inputs import bad_flag
from app.cli.service_client import ServiceClient

SHORT_ID = 8
_MOST_SHOWN = 10


def find_incident(client: ServiceClient, name: str | None) -> Any:
    """Without a name, the only open one. An open one goes before ended ones of the same name."""
    if name is not None and _is_id(name):
        return client.get(f"/v1/incidents/{name}")
    found = _matching(list(client.items("/v1/incidents", status="open")), name)
    if name is not None and not found:
        found = _matching(list(client.items("/v1/incidents", status="ended")), name)
    if not found:
        what = "no incident is open" if name is None else f"no incident fits {name[:100]!r}"
        raise bad_flag("INCIDENT", f"{what}. `yardhold incident list --all` lists them.", "not_found")
    return client.get(f"/v1/incidents/{_only(found, 'INCIDENT')['id']}")


def find_timetable(client: ServiceClient, name: str | None) -> Any:
    """Without a name, the only one that covers the present, or the only one of all."""
    if name is not None and _is_id(name):
        return client.get(f"/v1/timetables/{name}")
    found = _matching(list(client.items("/v1/timetables")), name)
    if not found:
        what = "the service has no timetable" if name is None else f"no timetable fits {name[:100]!r}"
        raise bad_flag("--timetable", f"{what}. `yardhold import --url` stores one.", "not_found")
    return _only([it for it in found if covers_the_present(it)] or found, "--timetable")


def covers_the_present(timetable: Any) -> bool:
    first, last = (datetime.fromisoformat(timetable[name]) for name in ("first_departure", "last_arrival"))
    return first <= datetime.now(UTC) <= last


def _is_id(name: str) -> bool:
    try:
        return str(UUID(name)) == name
    except ValueError:
        return False


def _matching(items: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return items
    named = [it for it in items if it["name"].casefold() == name.casefold()]
    return named or [it for it in items if name and it["id"].startswith(name)]


def _only(found: Sequence[Any], flag: str) -> Any:
    if len(found) > 1:
        shown = "; ".join(f"{it['id'][:SHORT_ID]} ({it['name']})" for it in found[:_MOST_SHOWN])
        raise bad_flag(flag, f"say which of {len(found)}. The newest first: {shown}.", "ambiguous")
    return found[0]
