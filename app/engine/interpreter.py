"""The kernel's own source, run as plain Python for as long as it is not compiled.

That is about a thousand times slower, which a small problem hardly notices. A test holds it to the
compiled kernel's answers.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from operator import itemgetter
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from app.engine.kernel import jit

SLICE_S = 0.02


class KernelInterruptedError(Exception):
    """An interpreted call was broken off, so the arrays of its solve are of no more use."""


@contextmanager
def interpreting(give_up: Callable[[], bool], slice_s: float | None = SLICE_S) -> Iterator[None]:
    """In this block and on every thread, a kernel function that is not loaded is interpreted.

    One such call can take minutes, so each function first asks `give_up`, and raises KernelInterruptedError.
    A search that is to go on `until_effort` ends after `slice_s`, as its caller expects it to be that quick.
    """
    jit.stand_in = _Interpreter(give_up, slice_s).entry
    try:
        yield
    finally:
        jit.stand_in = None


def is_interpreting() -> bool:
    """For a method whose smallest step would then take many seconds, and which a solve can do without."""
    return jit.stand_in is not None


class _Interpreter:
    def __init__(self, give_up: Callable[[], bool], slice_s: float | None) -> None:
        self._give_up, self._slice_s = give_up, slice_s
        self._plain: dict[Dispatcher, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def entry(self, function: Dispatcher) -> Callable[..., Any]:
        with self._lock:
            return partial(_call, self._as_plain(function), self._slice_s)

    def _as_plain(self, function: Dispatcher) -> Callable[..., Any]:
        """Its code, with the kernel functions that it calls replaced likewise."""
        if function not in self._plain:
            source, give_up = function.py_func, self._give_up
            names = dict(source.__globals__)
            plain = FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)

            def interruptible(*arguments: Any, **named: Any) -> Any:
                if give_up():
                    raise KernelInterruptedError
                return plain(*arguments, **named)

            self._plain[function] = interruptible
            names |= {name: self._as_plain(it) for name, it in names.items() if isinstance(it, Dispatcher)}
        return self._plain[function]


def _call(plain: Callable[..., Any], slice_s: float | None, *arguments: Any) -> Any:
    with ExitStack() as stack:
        for record in arguments:
            if slice_s and isinstance(record, np.void) and "until_effort" in (record.dtype.names or ()):
                timer = threading.Timer(slice_s, record.__setitem__, ("until_effort", 0))
                timer.start()
                stack.callback(timer.join)
                stack.callback(timer.cancel)
        # Compiled integers wrap around and compiled division gives infinity, both without a word.
        stack.enter_context(np.errstate(all="ignore"))
        return _as_python(plain(*map(_with_fields, arguments)))


def _as_python(result: Any) -> Any:
    """Compiled code returns Python's numbers, where this has NumPy's."""
    if type(result) is tuple:
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.number | np.bool_) else result


def _with_fields(value: Any) -> Any:
    """The same memory, with `row.field` for `row["field"]`, as the kernel writes it."""
    if isinstance(value, tuple):
        parts = map(_with_fields, value)
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return value.view(_record_type(value.dtype))
    return value


@cache
def _record_type(fields: np.dtype[Any]) -> np.dtype[Any]:
    """NumPy's own `record` does the same, ten times more slowly."""

    def field(name: str) -> property:
        return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))

    row_type = type("Row", (np.void,), {name: field(name) for name in fields.names or ()})
    return np.dtype((row_type, fields))
