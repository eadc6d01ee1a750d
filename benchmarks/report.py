"""The report of all measurements so far."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import plot
from benchmarks.records import Results
from benchmarks.selection import SUITES
from benchmarks.tables import displib_table, solves_table, uploads_table
from benchmarks.targets import targets_table

_PLOT = "cost-against-time.svg"
_READING = (
    "A figure is the median over the seeds. Times count from the call of the engine (`alone`) or from the "
    "submission (`http`). A cost has one number for each tier, in seconds. The proven gap is the largest "
    "excess of a tier over its bound; the bounds and proofs of `plain` hold only within its window. Memory "
    "is that of the solver's process."
)


def write_report(results: Results) -> Path:
    solves, uploads = results.solves(), results.uploads()
    limits = ", ".join(f"{limit:g} s" for limit in sorted({solve.limit_s for solve in solves}))
    parts = ["# Benchmark", machine(), "## Targets", targets_table(solves, uploads)]
    if plot.draw(solves, results.folder / _PLOT):
        parts.append(f"![Cost against time]({_PLOT})")
    if uploads:
        parts += ["## Uploads", uploads_table(uploads)]
    if solves:
        parts += ["## Solves", f"{_READING} Time limits: {limits}."]
    for suite in SUITES:
        if chosen := [solve for solve in solves if solve.suite == suite]:
            parts += [f"### {suite}", (displib_table if suite == "displib" else solves_table)(chosen)]
    if notes := sorted({f"- {s.case}, {s.engine}: {s.outcome}. {s.note}" for s in solves if s.note}):
        parts += ["## Solves without an answer", "\n".join(notes)]
    report = results.folder / "report.md"
    report.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return report


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores ({names[0] if names else platform.machine()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, OR-Tools {version('ortools')}, Numba {version('numba')}."
    )
