"""Printing, and the exit statuses."""

import json
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from app.formats.orders import printable
from app.railway.errors import InputError

PLAN, FAILED, BAD_INPUT, INFEASIBLE, UNKNOWN = 0, 1, 2, 3, 4

# Messages are shared with the API, and name its fields.
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in (
    "timezone", "date", "days", "date_order", "encoding", "mapping", "around", "within_s", "now",
)} | {"lines": "--line"}  # fmt: skip


def say(lines: Iterable[str], *, err: bool = False) -> None:
    """As plain text: names come from users' files, and must not steer the terminal."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    for line in lines:
        typer.echo(printable(line).encode(encoding, "replace").decode(encoding), err=err)


def say_json(content: object) -> None:
    typer.echo(json.dumps(content, indent=2))


def width() -> int | None:
    """None in a pipe, where each sentence keeps to one line."""
    return max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else None


def named_as_flags(message: str) -> str:
    return re.sub(r"`(\w+)`", lambda match: _FLAGS.get(match[1], match[0]), message)


@contextmanager
def refusing(as_json: bool | None = False) -> Iterator[None]:
    """End the command if its input is bad, saying why."""
    try:
        yield
    except InputError as error:
        say((f"Error: {named_as_flags(fault.message)}" for fault in error.faults), err=True)
        if as_json:
            say_json({"errors": [fault.model_dump(exclude_none=True) for fault in error.faults]})
        raise typer.Exit(BAD_INPUT) from None
