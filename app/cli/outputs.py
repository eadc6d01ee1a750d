"""The files that the commands write."""

import gzip
import os
from collections.abc import Collection, Sequence
from pathlib import Path

from app.cli.inputs import bad_flag
from app.formats.registry import EXPORTS
from app.railway.timetable import Paths, Timetable

TIMETABLE_ENDINGS = (*EXPORTS, "xml")


def ending(path: Path) -> str:
    return path.name.lower().removesuffix(".gz").rpartition(".")[2]


def check_output(path: Path | None, flag: str, inputs: Sequence[Path], endings: Collection[str] = ()) -> None:
    """Before the work, so that a slip in a name costs neither the answer nor an input."""
    if path is None:
        return
    if endings and ending(path) not in endings:
        raise bad_flag(flag, f"end the name {path.name!r} in one of .{', .'.join(endings)}.")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise bad_flag(flag, f"{path} cannot be written. Check its folder.", "unwritable_file")
    if any(path.resolve() == given.resolve() for given in inputs):
        raise bad_flag(flag, f"{path} is one of the files that are read. Give another name.")


def write(path: Path, flag: str, content: bytes) -> None:
    try:
        path.write_bytes(gzip.compress(content) if path.suffix.lower() == ".gz" else content)
    except OSError as error:
        raise bad_flag(flag, f"{path} cannot be written: {error.strerror}.", "unwritable_file") from None


def write_timetable(path: Path, timetable: Timetable, paths: Paths) -> None:
    write(path, "--output", EXPORTS.get(ending(path), EXPORTS["railml"]).write(timetable, paths))
