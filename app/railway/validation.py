"""Pydantic's validation for input from outside, at a cost that does not grow with the number of faults.

Pydantic builds an error for every fault before any can be dropped, and one takes a kilobyte where the `{}`
that caused it took three bytes. Here each list and each object is given up once it has more faults than
are ever shown. Valid input gives the same result as `model_validate`.
"""

from collections.abc import Callable, Collection, Hashable
from functools import cache, partial
from itertools import islice, takewhile
from typing import Any, TypeVar, cast

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import SchemaValidator, core_schema

from app.railway.errors import MAX_FAULTS

Value = TypeVar("Value")
Schema = dict[str, Any]

# The keys of a core schema that lead to other schemas.
_PARTS = {
    *("schema", "items_schema", "keys_schema", "values_schema", "extras_schema", "definitions"),
    *("steps", "lax_schema", "strict_schema", "json_schema", "python_schema"),
}
_NAMED_PARTS = {"fields", "choices"}


def validated(kind: type[Value], data: object, longest: int | None = None) -> Value:
    """Parsed JSON as a model, or as any other type. Raises Pydantic's ValidationError.

    `longest` is the most items of a list that has no limit of its own.
    """
    # For each list that is being read, from the outermost in, how many faults it has had.
    faults: list[int] = []
    value: Value = _validator(cast(Hashable, kind), longest).validate_python(data, context=faults)
    return value


@cache
def _validator(kind: Any, longest: int | None) -> SchemaValidator:
    # Otherwise each model's own validator would be used, in place of the changed schema.
    return SchemaValidator(_bounded(TypeAdapter(kind).core_schema, longest), _use_prebuilt=False)


def _bounded(schema: Any, longest: int | None, model: type[BaseModel] | None = None) -> Any:
    """A copy of a core schema, with a bound on each collection in it. `model` is the one that it is in."""
    if isinstance(schema, list | tuple):
        return type(schema)(_bounded(part, longest, model) for part in schema)
    if not isinstance(schema, dict):
        return schema
    kind = schema["type"]
    model = schema["cls"] if kind == "model" else model
    copy = dict(schema)
    for key, part in schema.items():
        if key in _NAMED_PARTS and isinstance(part, dict):
            copy[key] = {name: _bounded(it, longest, model) for name, it in part.items()}
        elif key in _PARTS | _NAMED_PARTS:
            copy[key] = _bounded(part, longest, model)
    if kind == "dict":
        return copy | {"fail_fast": True}
    if kind in ("list", "tuple", "set", "frozenset") and "items_schema" in copy:
        return _bounded_list({"max_length": longest} | copy if longest else copy)
    if kind == "model-fields" and model and model.model_config.get("extra") == "forbid":
        names = {it for name, field in model.model_fields.items() for it in (name, field.alias or name)}
        return core_schema.no_info_before_validator_function(partial(_few_unknown_fields, names), copy)
    return copy


def _bounded_list(schema: Schema) -> Any:
    items, ref = schema["items_schema"], schema.pop("ref", None)
    counted = partial(core_schema.with_info_wrap_validator_function, _count_faults)
    schema["items_schema"] = [counted(it) for it in items] if isinstance(items, list) else counted(items)
    return core_schema.with_info_wrap_validator_function(_until_too_many_faults, schema, ref=ref)


def _until_too_many_faults(items: object, validate: Callable[[object], object], info: Any) -> object:
    faults, depth = info.context, len(info.context)
    faults.append(0)
    try:
        if isinstance(items, list):
            items = takewhile(lambda _: faults[depth] <= MAX_FAULTS, items)
        return validate(items)
    finally:
        faults.pop()


def _count_faults(item: object, validate: Callable[[object], object], info: Any) -> object:
    try:
        return validate(item)
    except ValidationError as error:
        info.context[-1] += error.error_count()
        raise


def _few_unknown_fields(names: Collection[str], fields: object) -> object:
    if not isinstance(fields, dict) or len(fields) <= MAX_FAULTS:
        return fields
    unknown = islice((name for name in fields if name not in names), MAX_FAULTS + 1)
    return {name: fields[name] for name in (*names, *unknown) if name in fields}
