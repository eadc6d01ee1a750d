"""A request may give a location's name wherever its id is asked for."""

from collections.abc import Sequence
from typing import TypeVar

from app.railway.closure import Closure
from app.railway.document import Document
from app.railway.network import Network
from app.railway.options import JobOptions

_D = TypeVar("_D", bound=Document)

_LISTS_WITH_LOCATIONS = ("positions", "estimates", "blockages", "diversions", "decisions", "extra_trains")


def closures_by_id(closures: Sequence[Closure], network: Network) -> tuple[Closure, ...]:
    return tuple(with_ids(closure, network) for closure in closures)


def options_by_id(options: JobOptions, network: Network) -> JobOptions:
    lists = {
        name: tuple(with_ids(it, network) for it in getattr(options, name)) for name in _LISTS_WITH_LOCATIONS
    }
    return _changed(options, lists)


def with_ids(document: _D, network: Network) -> _D:
    """The document with ids for names. A name that fits no location or several stays, to be refused."""
    given = document.__dict__
    fields: dict[str, object] = {
        name: network.location_id(given[name]) for name in ("yard", "location") if given.get(name)
    }
    if given.get("parts"):
        fields["parts"] = tuple(map(network.location_id, given["parts"]))
    if given.get("calls"):
        fields["calls"] = tuple(with_ids(call, network) for call in given["calls"])
    return _changed(document, fields)


def _changed(document: _D, fields: dict[str, object] | dict[str, tuple[Document, ...]]) -> _D:
    differing = {name: value for name, value in fields.items() if value != getattr(document, name)}
    return document.model_copy(update=differing) if differing else document
