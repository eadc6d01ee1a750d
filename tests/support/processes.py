"""Real `yardhold` processes for tests and benchmarks. Each is ended by whoever started it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import httpx

from app.engine import is_compiled, warm_up

PROGRAM = str(Path(sys.executable).with_name("yardhold"))
# On a busy machine.
WARM_UP_S = 300


def until(condition, timeout_s=60, what="the condition"):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.03)
    return value


def environment(**settings):
    """This process's environment, with these settings in place of any that it has."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("YARDHOLD_")}
    return kept | {f"YARDHOLD_{name.upper()}": str(value) for name, value in settings.items()}


@cache
def compile_kernel():
    """So that a service solves at its real speed from its first job."""
    if not is_compiled():
        warm_up()


def yardhold(*arguments, **settings):
    """Run a command to its end."""
    command = [PROGRAM, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=120)


class Running:
    """`yardhold serve` or `yardhold worker`, with its output in a new folder inside `folder`."""

    def __init__(self, folder, *arguments, **settings):
        compile_kernel()
        self._folder = Path(mkdtemp(prefix="process-", dir=folder))
        with (self._folder / "stdout").open("w") as stdout, (self._folder / "stderr").open("w") as stderr:
            self.process = subprocess.Popen(
                [PROGRAM, *map(str, arguments)],
                env=environment(**{"port": 0, "workers": 1} | settings),
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def stdout(self):
        return (self._folder / "stdout").read_text()

    @property
    def stderr(self):
        return (self._folder / "stderr").read_text()

    def logged(self, event):
        lines = (line for line in self.stderr.splitlines() if line.startswith("{") and line.endswith("}"))
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def await_logged(self, event, count=1, timeout_s=WARM_UP_S):
        """The `count`th entry of this kind, once it is there."""

        def found():
            assert self.process.poll() is None, self.stderr
            return self.logged(event)[count - 1 :]

        return until(found, timeout_s, event)[0]

    @property
    def url(self):
        return self.await_logged("listening")["address"]

    def ready(self):
        url = self.url
        with httpx.Client(trust_env=False) as client:
            until(lambda: client.get(f"{url}/readyz", timeout=60).status_code == 200, WARM_UP_S, "readiness")
        return self

    def signal_solver(self, number):
        """Signal the solver process that this one started last."""
        with suppress(ProcessLookupError):
            os.kill(self.logged("solver_ready")[-1]["solver_pid"], number)

    def stop(self):
        """Shut down in order. Returns the exit status."""
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
