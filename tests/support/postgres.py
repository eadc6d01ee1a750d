"""The system's PostgreSQL 15, the oldest that is supported, as an external database on loopback."""

import os
import shutil
import socket
import subprocess
from pathlib import Path
from tempfile import mkdtemp

import pytest

PROGRAMS = Path("/usr/lib/postgresql/15/bin")
PASSWORD = "only for tests"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres15:
    def __enter__(self):
        if not (PROGRAMS / "initdb").exists():
            pytest.skip("PostgreSQL 15 is not installed; Debian's package is postgresql-15")
        self._folder, self.port = Path(mkdtemp()), free_port()
        self._user = "nobody" if os.geteuid() == 0 else None
        self.url = f"postgresql://yardhold@127.0.0.1:{self.port}/postgres"
        (self._folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run(
            "initdb", "--username=yardhold", "--auth=scram-sha-256", "--pwfile=password", "-E", "UTF8", "-N"
        )
        self.start()
        return self

    def __exit__(self, *_):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k ''"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        """Without a checkpoint, as in a power cut."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        command = [PROGRAMS / program, "-D", "data", *arguments]
        subprocess.run(
            command, cwd=self._folder, user=self._user, env={}, check=True, stdout=subprocess.DEVNULL
        )
