"""Bad input, described so that its author can mend it. That includes Pydantic's validation errors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import count, islice
from typing import Any, get_args

from pydantic import BaseModel, Field

from app.railway.document import Document


class Fault(Document):
    """One thing that is wrong with the input."""

    code: str = Field(description="Stable name of the cause.", examples=["unknown_location"])
    message: str = Field(description="What is wrong, and what to change.")
    field: str | None = Field(None, examples=["trains[3].calls[0].location"])
    train: str | None = None
    location: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None


class InputError(ValueError):
    """The input cannot be used. It carries every fault found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults: Sequence[Fault] = faults

    def __str__(self) -> str:
        return "\n".join(fault.message for fault in self.faults)


# Finding the nearest name takes milliseconds, which adds up in a body of a million unknown ones.
_HINTS_PER_REQUEST = 200
_hints_given: ContextVar[Iterator[int] | None] = ContextVar("hints_given", default=None)


def ration_hints() -> None:
    """From here on in this context, only the first faults get a hint. The later ones are never shown."""
    _hints_given.set(count())


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, to append to a message; empty if none is near."""
    if (given := _hints_given.get()) and next(given) >= _HINTS_PER_REQUEST:
        return ""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:200].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


MAX_FAULTS = 100

_CODES = {"extra_forbidden": "unknown_field", "missing": "missing_field", "json_invalid": "broken_json"}
_WORDS = {
    "string_too_short": "must not be empty",
    "string_type": "must be text, in quotes",
    "tuple_type": "must be a list",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
}


def capped(faults: Iterable[Fault]) -> list[Fault]:
    """The first faults, and a last one that says so if there are more."""
    first = list(islice(faults, MAX_FAULTS + 1))
    if len(first) > MAX_FAULTS:
        message = f"There are more faults than these {MAX_FAULTS}. Mend these and send it again."
        first[-1] = Fault(code="more_faults", message=message)
    return first


def refuse(faults: Iterable[Fault]) -> None:
    """Raise the faults, if there are any."""
    if found := capped(faults):
        raise InputError(*found)


def faults_of(
    errors: Iterable[Mapping[str, Any]], model: type[BaseModel], data: object = None
) -> list[Fault]:
    """Describe the errors from validating `data` as `model`. With `data`, they name train and location."""
    return capped(_fault(error, model, data) for error in errors)


def _fault(error: Mapping[str, Any], model: type[BaseModel], data: object) -> Fault:
    path, kind = tuple(error["loc"]), error["type"]
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{_printable(step)}" for step in path)
    field = field.removeprefix(".")
    train, location = _names(path, data)
    subject = field or "The document"
    if train is not None:
        subject += f" (train {train!r}" + (f" at {location!r})" if location else ")")
    elif location is not None:
        subject += f" (location {location!r})"
    code = _CODES.get(kind, "bad_time" if kind.startswith("datetime") else "bad_value")
    if path and path[-1] in ("arrival", "departure") and code == "bad_value":
        code = "bad_time"
    message = f"{subject}: {_cause(error, model)}"
    return Fault(code=code, message=message, field=field or None, train=train, location=location)


def _cause(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    path, kind, given = error["loc"], error["type"], error.get("input")
    if kind == "extra_forbidden":
        known = _field_names(model, path[:-1])
        hint = did_you_mean(str(path[-1]), known) or (f" The fields are {', '.join(known)}." if known else "")
        return f"there is no such field.{hint}"
    if kind == "missing":
        return "it is missing, and is required."
    if kind == "too_long":
        return f"it may have at most {error['ctx']['max_length']} items."
    if kind == "string_pattern_mismatch" and not str(given).isprintable():
        return f"must not contain control characters (got {str(given)[:60]!r})."
    words = _WORDS.get(kind) or error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if kind not in ("value_error", "json_invalid") and isinstance(given, str | int | float | None):
        words += f" (got {'null' if given is None else repr(given)[:60]})"
    return f"{_printable(words.rstrip('.'), 500)}."


def _printable(text: object, limit: int = 100) -> str:
    return str(text)[:limit].encode(errors="replace").decode()


def _field_names(model: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    steps = [step for step in path if isinstance(step, str)]
    if not steps:
        return list(fields)
    inner = next(_models(fields[steps[0]].annotation), None) if steps[0] in fields else None
    return _field_names(inner, steps[1:]) if inner else []


def _models(annotation: object) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _names(path: Sequence[str | int], data: Any) -> tuple[str | None, str | None]:
    """The train and the location that `path` leads through."""
    names: dict[str, str] = {}
    wanted = {
        "trains": ("train", "id"),
        "extra_trains": ("train", "id"),
        "calls": ("location", "location"),
        "locations": ("location", "id"),
    }
    parent: str | int = ""
    for step in path:
        try:
            data = data[step]
        except (LookupError, TypeError):
            break
        if parent in wanted and isinstance(data, Mapping):
            name, key = wanted[str(parent)]
            if isinstance(data.get(key), str | int):
                names[name] = _printable(data[key], 200)
        parent = step
    return names.get("train"), names.get("location")
