"""A flag for each field of `JobOptions`, made from its type, default and description."""

from dataclasses import dataclass
from datetime import datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

_METAVARS = {int: "N", float: "NUMBER", str: "ID", datetime: "TIME"}


@dataclass(frozen=True)
class FieldType:
    """A field's type without its constraints and its None. For a list, `item` is the type of one item."""

    item: Any
    repeated: bool = False

    @classmethod
    def of(cls, annotation: Any, repeated: bool = False) -> "FieldType":
        origin = get_origin(annotation)
        if origin not in (Annotated, Union, UnionType, tuple, list):
            return cls(annotation, repeated)
        inner = next(each for each in get_args(annotation) if each is not NoneType)
        return cls.of(inner, repeated or origin in (tuple, list))

    @property
    def is_object(self) -> bool:
        return isinstance(self.item, type) and issubclass(self.item, BaseModel)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def option_flag(name: str, kind: FieldType) -> str:
    """A list of objects is given one at a time, so its flag is singular: --blockage for `blockages`."""
    return flag_of(name.removesuffix("s") if kind.repeated and kind.is_object else name)


def job_flag(name: str, field: FieldInfo) -> Any:
    """The annotation from which Typer makes the option's flag."""
    kind = FieldType.of(field.annotation)
    spellings = [option_flag(name, kind)]
    metavar = "FIELDS" if kind.is_object else _METAVARS.get(kind.item)
    text = [field.description or ""]
    if name.endswith("_s"):
        spellings.append(flag_of(name.removesuffix("_s")))
        metavar = "S"
    if kind.is_object:
        text.append(f"As JSON, or name=value,name=value with {', '.join(kind.item.model_fields)}.")
    if get_origin(kind.item) is Literal:
        text.append(f"One of {', '.join(get_args(kind.item))}.")
        metavar = "NAME"
    if kind.repeated:
        text.append("Repeat it for more.")
    elif field.default is True:
        spellings = [f"{flag_of(name)}/{flag_of(f'no_{name}')}"]
    elif field.default is not None and kind.item is not bool:
        text.append(f"Default {field.default}.")
    option = typer.Option(
        *spellings, help=" ".join(text).strip(), metavar=metavar, rich_help_panel="Job", show_default=False
    )
    # All else stays text for JobOptions to check, so that a fault reads as it does in the API.
    given: Any = list[str] if kind.repeated else kind.item if kind.item in (bool, int, float) else str
    return Annotated[given | None, option]
