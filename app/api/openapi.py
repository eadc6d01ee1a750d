"""What the OpenAPI document says beyond the routes' own declarations: keys, errors, headers and webhooks."""

import json
import re
from typing import Any

from pydantic.json_schema import models_json_schema

from app.api.access import is_guarded, role_needed
from app.api.errors import MEANINGS, MEDIA_TYPE, ProblemDetails, title
from app.api.examples import EXAMPLES
from app.api.query import refuses_unknown_parameters
from app.incidents.webhooks import IncidentWebhookMessage
from app.jobs.documents import JobEvent
from app.jobs.webhooks import WebhookMessage

Json = dict[str, Any]

DESCRIPTION = """\
When a marshalling yard closes, Yardhold says where each freight train waits and when it moves on.

Store a timetable and open an incident on it. Tell the incident what happens, and accept its proposals. A job
answers one question by itself. Times are RFC 3339, and durations are whole seconds.
Every error is RFC 9457 problem JSON.
"""

_SCHEMAS = "#/components/schemas/"
_HEADERS = {
    "Location": "The path of what was created.",
    "ETag": "The revision, for If-Match.",
    "Retry-After": "Seconds to wait before trying again.",
}
# Generated clients name their classes after the schemas, so these keep their released names.
_RELEASED_NAMES = {"ProblemDetails": "Problem", "OccupancyChart": "Occupancy"}


def completed(document: Json) -> Json:
    _add_schemas(document["components"]["schemas"])
    class_names = rf"\b({'|'.join(_RELEASED_NAMES)})\b"
    released = re.sub(class_names, lambda match: _RELEASED_NAMES[match[0]], json.dumps(document))
    document = dict(json.loads(released))
    document["components"]["securitySchemes"] = {
        "apiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed once the operator has made a key.",
        }
    }
    document["servers"] = [{"url": "/", "description": "The service that serves this document."}]
    document["components"]["responses"] = {_name(status): _problem(status) for status in MEANINGS}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete_operation(operation, method.upper(), path)
    document["webhooks"] = {
        "jobEnded": _webhook("receive_job_end", "A job with a `webhook_url` has ended", "WebhookMessage"),
        "incidentChanged": _webhook(
            "receive_incident_change", "An incident with a `webhook_url` has news", "IncidentWebhookMessage"
        ),
    }
    return document


def _add_schemas(schemas: Json) -> None:
    models = [
        (model, "validation") for model in (ProblemDetails, JobEvent, WebhookMessage, IncidentWebhookMessage)
    ]
    _, more = models_json_schema(models, ref_template=_SCHEMAS + "{model}")  # type: ignore[arg-type]
    for name, schema in more["$defs"].items():
        schemas.setdefault(name, schema)
    for replaced in ("HTTPValidationError", "ValidationError"):
        del schemas[replaced]
    for name, example in EXAMPLES.items():
        schemas[name]["examples"] = [example]


def _complete_operation(operation: Json, method: str, path: str) -> None:
    responses = operation["responses"]
    errors = {int(status) for status in responses if int(status) >= 400}
    if is_guarded(path):
        errors |= {400, 401, 403, 429, 503, *((413, 415, 422) if "requestBody" in operation else ())}
        operation["security"] = [{"apiKey": []}, {}]
        role = f"With API keys, it needs the role `{role_needed(method, path)}`."
        operation["description"] = f"{operation.get('description', '')}\n\n{role}".strip()
    else:
        operation["security"] = []
    if refuses_unknown_parameters(path):
        errors.add(422)
    operation["summary"] = operation["summary"].capitalize()
    for status in sorted(errors):
        responses.pop(str(status), None)
        responses[str(status)] = {"$ref": f"#/components/responses/{_name(status)}"}
    for status, response in responses.items():
        if stream := response.get("content", {}).get("text/event-stream"):
            # `itemSchema` came with OpenAPI 3.2, and tools for 3.1 refuse it.
            stream.pop("itemSchema", None)
        if status in ("201", "202"):
            _add_header(response, "Location")
        schema = response.get("content", {}).get("application/json", {}).get("schema")
        if schema in (_schema("StoredClosure"), _schema("Incident")):
            _add_header(response, "ETag")


def _name(status: int) -> str:
    return "".join(word.capitalize() for word in MEANINGS[status][0].split("_"))


def _schema(name: str) -> Json:
    return {"$ref": _SCHEMAS + name}


def _add_header(response: Json, name: str) -> None:
    response.setdefault("headers", {})[name] = {"description": _HEADERS[name], "schema": {"type": "string"}}


def _problem(status: int) -> Json:
    code, meaning = MEANINGS[status]
    example = {
        "type": "about:blank",
        "title": title(status),
        "status": status,
        "code": code,
        "detail": meaning,
    }
    response = {
        "description": meaning,
        "content": {MEDIA_TYPE: {"schema": _schema("Problem"), "example": example}},
    }
    if status in (429, 503):
        _add_header(response, "Retry-After")
    return response


def _webhook(operation_id: str, summary: str, message: str) -> Json:
    signing = ("webhook-id", "webhook-timestamp", "webhook-signature")
    operation = {
        "operationId": operation_id,
        "security": [],
        "summary": summary,
        "description": "Signed as Standard Webhooks. `webhook-id` is the same in every try.",
        "parameters": [
            {"name": name, "in": "header", "required": True, "schema": {"type": "string"}} for name in signing
        ],
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": _schema(message)}},
        },
        "responses": {"2XX": {"description": "Received. Any other answer but 410 is tried again."}},
    }
    return {"post": operation}
