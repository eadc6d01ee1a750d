"""Time and memory of an import, at the usual size and at ten times that.

python -m benchmarks.importing [--write]
"""

import argparse
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import psutil

from app.formats.files import File
from app.formats.importer import import_timetable
from app.formats.options import ImportOptions
from app.formats.registry import EXPORTS
from benchmarks.memory import peak_mb, resident_mb
from benchmarks.pages import fill_page

STATIONS, TRAINS_A_DAY = 77, 150
WORST_RATIO = 20
FORMATS = {"csv": "CSV", "xlsx": "xlsx", "railml": "railML", "digitraffic": "Digitraffic", "json": "Our JSON"}
_START = int(datetime(2027, 3, 1, tzinfo=UTC).timestamp())


def digitraffic(days: int) -> bytes:
    """A corridor with trains both ways. Every fifth is freight, and waits at every tenth station."""
    trains = []
    for number in range(days * TRAINS_A_DAY):
        freight, clock, rows = number % 5 == 0, _START + number * 86_400 // TRAINS_A_DAY, []
        for start, end in pairwise(range(STATIONS)[:: 1 if number % 2 else -1]):
            for kind, station, step in (
                ("DEPARTURE", start, 300),
                ("ARRIVAL", end, 600 * (freight and end % 10 == 5)),
            ):
                stamp = datetime.fromtimestamp(clock, UTC)
                rows.append({"stationShortCode": f"S{station}", "type": kind, "scheduledTime": stamp})
                clock += step
        category = "Cargo" if freight else "Commuter"
        trains.append({"trainNumber": number, "trainCategory": category, "timeTableRows": rows})
    return orjson.dumps(trains)


def write_files(folder: Path, days: int) -> None:
    content = digitraffic(days)
    (folder / f"{days}.digitraffic").write_bytes(content)
    timetable = import_timetable([File("trains", content)]).timetable
    for ending, export in EXPORTS.items():
        (folder / f"{days}.{ending}").write_bytes(export.write(timetable, {}))


def measure(path: Path) -> tuple[float, float]:
    """Processor seconds, and the MiB by which the process's peak grew."""
    before, began = resident_mb(os.getpid()), time.process_time()
    import_timetable([File(path.name, path.read_bytes())], ImportOptions())
    seconds = time.process_time() - began
    # Unlike getrusage, this peak does not carry over from the process that started this one.
    if (peak := peak_mb(os.getpid())) is None:
        raise RuntimeError("Only Linux tells a process's peak memory.")
    return seconds, peak - before


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into docs/formats/README.md")
    write = parser.parse_args().write
    calls, worst = STATIONS * TRAINS_A_DAY, 0.0
    lines = [
        f"| Format | {calls:,} calls | {10 * calls:,} calls | Times as long | Times the memory |",
        "|---" * 5 + "|",
    ]
    spawn = multiprocessing.get_context("spawn")
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for days in (1, 10):
            write_files(Path(name), days)
        for ending, title in FORMATS.items():
            small, large = pool.map(measure, [Path(name, f"{days}.{ending}") for days in (1, 10)])
            ratios = [big / little for big, little in zip(large, small, strict=True)]
            worst = max(worst, *ratios)
            cells = [
                *(f"{s:.1f} s, {mib:.0f} MiB" for s, mib in (small, large)),
                *(f"{r:.1f}" for r in ratios),
            ]
            lines.append(f"| {title} | {' | '.join(cells)} |")
    lines += ["", f"Processor time and growth of peak memory, on Linux with {psutil.cpu_count()} cores."]
    table = "\n".join(lines)
    print(table)
    if write:
        fill_page("formats/README.md", {"importing": table})
    return int(worst > WORST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
