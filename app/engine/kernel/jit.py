"""How the kernel is compiled and cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

KERNEL_FOLDER = Path(__file__).parent

# While this is set, a call that would have to compile or load its function runs what this gives for it.
stand_in: Callable[[Any], Callable[..., Any]] | None = None


def compiled(function: Function) -> Function:
    """Compile a function that Python may call."""
    return _compile(function, callable_from_python=True)


def inner(function: Function) -> Function:
    """Compile a function that only the kernel calls, which saves most of its compilation time."""
    return _compile(function, callable_from_python=False)


def inlined(function: Function) -> Function:
    """As `inner`, but copied into each function that calls it.

    A call passes every array of an `Instance` or a `Schedule` word by word, which in a hot loop takes longer
    than the work. Each copy adds to the compilation time.
    """
    return _compile(function, callable_from_python=False, inline=True)


def _compile(function: Function, callable_from_python: bool, inline: bool = False) -> Function:
    # Numba notices a change to a function's own file only, so the folder is named for all that it imports.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / fingerprint(function.__module__.rpartition(".")[2]))
    try:
        # Without Numba's runtime no call counts references to the arrays in its arguments.
        decorate = numba.njit(
            cache=True,
            nogil=True,
            _nrt=False,
            error_model="numpy",
            forceinline=inline,
            no_cfunc_wrapper=True,
            no_cpython_wrapper=not callable_from_python,
        )
        dispatcher = decorate(function)
    finally:
        numba.config.CACHE_DIR = usual
    # Numba calls this only for arguments that it has no machine code for, so a warm call pays nothing.
    compile_for = dispatcher._compile_for_args
    dispatcher._compile_for_args = lambda *given, **named: (
        stand_in(dispatcher) if stand_in else compile_for(*given, **named)
    )
    return cast(Function, dispatcher)


@cache
def fingerprint(module: str) -> str:
    source = (KERNEL_FOLDER / f"{module}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from app\.engine\.kernel\.(\w+) import", source, re.MULTILINE)
    return hashlib.sha256("".join([source, *map(fingerprint, imported)]).encode()).hexdigest()[:16]


@cache
def cache_folder() -> Path:
    """The first writable place for compiled code. The last resort is private, and so never shared."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    for base in (os.environ.get("NUMBA_CACHE_DIR"), KERNEL_FOLDER / "__pycache__", home):
        if not base or str(base).startswith("~"):
            continue
        folder = Path(base) / "yardhold-kernel"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="yardhold-"), "yardhold-kernel")
    folder.mkdir()
    return folder
