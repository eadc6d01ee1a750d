"""Parsing JSON from outside, in bounded memory and without holding up the process's other threads."""

import json
from typing import Any, NoReturn

import orjson

from app.railway.errors import Fault, InputError

# orjson keeps the interpreter to itself until it is done. Up to this size, that is soon.
_AT_ONE_GO = 4 * 2**20
# As Python's objects, `[{},{},…]` takes five times the memory of a timetable of its size. So a text may
# have so many values, and one more for so many bytes. A timetable has one in about fifteen.
_VALUES, _BYTES_PER_VALUE = 4_000_000, 6
# A list or an object takes several times the memory of a number.
_VALUES_PER_BRACKET = 4
# The parser lets other threads run only when an object ends. So many values may come between two ends.
_LONGEST_RUN = 600_000
_WINDOW = 2**20


def parse_json(data: bytes) -> Any:
    data = data.removeprefix(b"\xef\xbb\xbf")
    values = data.count(b",") + _VALUES_PER_BRACKET * (data.count(b"[") + data.count(b"{"))
    if values > _VALUES + len(data) // _BYTES_PER_VALUE or _has_endless_run(data):
        message = "The JSON has far more lists, objects and values than any valid document of its size."
        raise InputError(Fault(code="too_large", message=message))
    try:
        if len(data) <= _AT_ONE_GO:
            return orjson.loads(data)
        # Other threads get their turn whenever the parser calls back into Python.
        return json.loads(data.decode(), object_hook=lambda fields: fields, parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        message = f"The JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}."
        raise InputError(Fault(code="broken_json", message=message, row=error.lineno)) from None
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(Fault(code="broken_json", message=f"The JSON is broken: {cause}.")) from None


def _has_endless_run(data: bytes) -> bool:
    run = 0
    for start in range(0, len(data), _WINDOW):
        end = start + _WINDOW
        run = 0 if data.find(b"}", start, end) >= 0 else run + data.count(b",", start, end)
        if run > _LONGEST_RUN:
            return True
    return False


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number that JSON has")
