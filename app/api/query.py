"""Query parameters that a route does not have. `?stauts=failed` must not silently list every job."""

import re
from collections.abc import Iterator
from urllib.parse import quote

from fastapi import Request
from fastapi.dependencies.models import Dependant

from app.railway.errors import Fault, InputError, did_you_mean

# Programs were written against the other routes while they ignored such a parameter, so those only warn.
_REFUSING = re.compile(r"/v1/(incidents|audit|jobs/[^/]+/alternatives)(/|$)")
_MOST_NAMED = 5


def refuses_unknown_parameters(path: str) -> bool:
    return bool(_REFUSING.match(path))


async def check_query(request: Request) -> None:
    """A dependency of every route. The middleware sends the warning, with whatever the answer is."""
    if not (request.query_params and request.scope["path"].startswith("/v1/")):
        return
    known = list(dict.fromkeys(_parameters(request.scope["route"].dependant)))
    # Quoted, since a header takes neither every character nor any length.
    unknown = [quote(name[:60]) for name in request.query_params if name not in known][:_MOST_NAMED]
    if unknown and refuses_unknown_parameters(request.scope["path"]):
        raise InputError(*(_fault(name, known) for name in unknown))
    if unknown:
        text = " ".join(_fault(name, known).message for name in unknown)
        request.state.warning = f'299 - "Ignored. {text}"'


def _parameters(dependant: Dependant) -> Iterator[str]:
    for field in dependant.query_params:
        # A model stands for its fields.
        yield from getattr(field.field_info.annotation, "model_fields", [field.alias])
    for dependency in dependant.dependencies:
        yield from _parameters(dependency)


def _fault(name: str, known: list[str]) -> Fault:
    hint = did_you_mean(name, known) or f" It takes {', '.join(known) or 'none'}."
    message = f"This route has no query parameter '{name}'.{hint}"
    return Fault(code="unknown_parameter", message=message, field=name)
