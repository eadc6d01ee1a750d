"""From the command line's files to a timetable, and the refusal of a bad flag."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.formats import limits
from app.formats.files import File
from app.formats.importer import Imported, import_timetable
from app.formats.options import ImportOptions, read_mapping
from app.railway.errors import Fault, InputError, faults_of

M = TypeVar("M", bound=BaseModel)


def bad_flag(flag: str, message: str, code: str = "bad_value") -> InputError:
    return InputError(Fault(code=code, message=f"{flag}: {message}", field=flag))


def validated(model: type[M], fields: Any, flag: str = "") -> M:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        errors = error.errors()
    if flag and not errors[0]["loc"]:
        # The fault is in the whole value, so the flag is its subject.
        faults = faults_of(({**each, "loc": (flag,)} for each in errors), model)
        raise InputError(*(fault.model_copy(update={"field": None}) for fault in faults))
    where = f"{flag}: " if flag else ""
    raise InputError(*(f.model_copy(update={"message": where + f.message}) for f in faults_of(errors, model)))


def read_file(path: Path) -> File:
    try:
        if str(path) == "-":
            return File("standard input", sys.stdin.buffer.read(limits.MAX_BYTES + 1))
        with path.open("rb") as file:
            return File(path.name, file.read(limits.MAX_BYTES + 1))
    except OSError as error:
        message = f"{path} cannot be read: {error.strerror}."
        raise InputError(
            Fault(code="unreadable_file", message=message, file=File(path.name, b"").label)
        ) from None


def inline_or_file(given: str) -> File:
    """JSON that is written out on the command line, or else the file of that name."""
    return (
        File("the JSON", given.encode(errors="replace"))
        if given.lstrip().startswith("{")
        else read_file(Path(given))
    )


def import_options(mapping: str | None = None, **flags: object) -> ImportOptions:
    """`flags` have the names of `ImportOptions`' fields, and are None where they were not given."""
    fields = {name: value for name, value in flags.items() if value is not None}
    if mapping is not None:
        fields["mapping"] = read_mapping(inline_or_file(mapping).data.removeprefix(b"\xef\xbb\xbf"))
    return validated(ImportOptions, fields)


def load_files(files: Sequence[Path], **flags: Any) -> Imported:
    """`flags` are those of `import_options`."""
    return import_timetable([read_file(path) for path in files], import_options(**flags))


def import_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that say how to read its files. Its `yards` are the closed ones."""
    return {name: flags.get(name) for name in ImportOptions.model_fields} | {"yards": flags["as_yards"]}
