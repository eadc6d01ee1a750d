"""The resident memory of a process that the benchmark started. Only Linux tells its peak."""

from contextlib import suppress
from pathlib import Path

import psutil

_LEFT_OVER_MB = 150


def resident_mb(pid: int) -> float:
    return float(psutil.Process(pid).memory_info().rss / 2**20)


def is_swollen(pid: int, warm_mb: float) -> bool:
    """Whether a solver keeps so much from earlier solves that it would distort the next one's peak."""
    return resident_mb(pid) > warm_mb + _LEFT_OVER_MB


def forget_peak(pid: int) -> None:
    """Where this is refused, the peak stays that of the process's whole life, which is never too low."""
    with suppress(OSError):
        Path(f"/proc/{pid}/clear_refs").write_text("5")


def peak_mb(pid: int) -> float | None:
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) / 1024
    return None
