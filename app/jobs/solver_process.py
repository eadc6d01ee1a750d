"""A worker's handle on its solver process, whose crash then costs one attempt and nothing else."""

import asyncio
import json
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import structlog

log = structlog.get_logger()

_LONGEST_PAUSE_S = 30

# A small job spends a quarter of its time on page faults, unless glibc keeps the last job's memory for it.
_ENVIRONMENT = {
    "MALLOC_MMAP_THRESHOLD_": str(16 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    "NUMPY_MADVISE_HUGEPAGE": "0",
    "OPENBLAS_NUM_THREADS": "1",
}


class SolverProcess:
    def __init__(self, conninfo: str) -> None:
        self._conninfo = conninfo
        self._process: asyncio.subprocess.Process | None = None
        self.has_been_warm = False

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    def memory_mb(self) -> float:
        """What it holds in memory; 0 if the system does not say."""
        with suppress(OSError):
            if self._process:
                pages = int(Path(f"/proc/{self._process.pid}/statm").read_text().split()[1])
                return pages * os.sysconf("SC_PAGE_SIZE") / 2**20
        return 0

    async def warm(self) -> None:
        """Return once there is a process that a job would not have to wait for."""
        pause_s = 1
        while not self.alive:
            self._process = await asyncio.create_subprocess_exec(
                # -P: a folder named `app` in the working directory is not ours.
                *(sys.executable, "-P", "-m", "app.jobs.solver_main"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                # NumPy's own threads would only cost memory and start-up time.
                env=_ENVIRONMENT | os.environ,
                start_new_session=True,
            )
            self.send(conninfo=self._conninfo)
            try:
                crash = await self.reply()
            except asyncio.CancelledError:
                await self.kill()
                raise
            if crash is None:
                log.info("solver_ready", solver_pid=self._process.pid)
                self.has_been_warm = True
            else:
                log.error("solver_did_not_start", cause=f"The solver {crash}.")
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def send(self, **order: object) -> None:
        """A process that has died gets no order; `reply` tells of its death."""
        if self._process and self._process.stdin and not self._process.stdin.is_closing():
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    async def reply(self) -> str | None:
        """Wait until the process is idle again. If it has ended instead, say how."""
        process = self._process
        assert process and process.stdout
        line = await process.stdout.readline()
        crash: str | None = json.loads(line)["crash"] if line else _ending(await process.wait())
        if crash:
            await self.kill()
        return crash

    async def ended(self) -> None:
        if self._process:
            await self._process.wait()

    async def kill(self) -> None:
        if self._process and self.alive:
            with suppress(ProcessLookupError):
                self._process.kill()
        await self.ended()


def _ending(status: int) -> str:
    if status == -signal.SIGKILL:
        return "was killed, as happens when the machine runs out of memory"
    if status < 0:
        return f"crashed: {signal.strsignal(-status)}"
    return f"ended with exit status {status}"
