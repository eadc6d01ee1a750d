"""Imports each file of the reference material's `inputs/`, and prints it as read or as told.

python -m benchmarks.inputs [WORD ...]

`manifest.json` there gives each file's form fields and its right reading, and for most a clean twin that must
give the same timetable. This fails if a file differs from its twin with no message that the twin lacks, or
where no message will do. A file that has no twin is printed whole, to be held against its `right`.
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.formats.files import File
from app.formats.importer import Imported, import_timetable
from app.formats.options import ImportOptions
from app.railway.clock import to_time
from app.railway.errors import InputError
from benchmarks import reference

# Every import without a network has these.
_ROUTINE = ("segment_inferred", "station_inferred", "siding_inferred", "yard_inferred")
_TRAINS_SHOWN = 4


def read(path: Path, fields: dict[str, Any]) -> Imported | InputError:
    try:
        return import_timetable(
            [File(path.name, path.read_bytes())], ImportOptions(**fields, name="Timetable")
        )
    except InputError as error:
        return error


def messages(result: Imported | InputError) -> dict[str, str]:
    """The first of each code."""
    found = result.faults if isinstance(result, InputError) else [*result.warnings, *result.assumptions]
    return {each.code: each.message for each in reversed(found) if each.code not in _ROUTINE}


def trains(result: Imported) -> Iterator[str]:
    timetable = result.timetable
    yield f"{len(timetable.trains)} trains"
    for train in list(timetable.trains.values())[:_TRAINS_SHOWN]:
        times = [to_time(time, timetable.zone) for time in train.planned.times]
        clocks = ["", *(f"{time:%H:%M}" for time in times), ""]
        calls = (
            f"{location} {'-'.join(dict.fromkeys(filter(None, clocks[2 * call : 2 * call + 2])))}"
            for call, location in enumerate(train.planned.route)
        )
        yield f"{train.id} ({train.kind}, {times[0]:%Y-%m-%d %z}): {', '.join(calls)}"


def judge(row: dict[str, Any], folder: Path) -> tuple[str, list[str]]:
    result = read(folder / row["file"], row["fields"])
    twin = row["twin"] and read(folder / row["twin"], row["fields"])
    told = {code: text for code, text in messages(result).items() if not twin or code not in messages(twin)}
    lines = [f"{code}: {text}" for code, text in told.items()]
    if isinstance(result, InputError):
        return "told" if row["message_will_do"] else "WRONG", lines
    if isinstance(twin, Imported) and twin.timetable == result.timetable:
        return "read as its twin", lines
    lines = [f"right: {row['right']}", *trains(result), *lines]
    if not twin:
        return "read, with no twin", lines
    return "told" if told and row["message_will_do"] else "WRONG", lines


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", help="only the files whose names have one of these")
    words, folder = parser.parse_args().words, reference.folder() / "inputs"
    if not folder.is_dir():
        print(f"Skipped: there is no {folder}. YARDHOLD_SHARED names the folder of the reference material.")
        return 0
    verdicts = Counter[str]()
    for row in json.loads((folder / "manifest.json").read_bytes()):
        if not words or any(word in row["file"] for word in words):
            verdict, lines = judge(row, folder)
            verdicts[verdict] += 1
            print(f"{row['file']}: {verdict}", *lines, sep="\n    ")
    print("\n" + "; ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))
    return int("WRONG" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
