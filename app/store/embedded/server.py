"""A private PostgreSQL server that lives exactly as long as this process."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import psycopg
import structlog

from app.settings import Settings, SetupError
from app.store.embedded import binaries
from app.store.embedded.data_folder import DataFolder, guest_identity

log = structlog.get_logger()

_INITDB = ["--username=yardhold", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-instructions"]
_SETTINGS = ["--listen_addresses=", "--port=5432", "--max_connections=200", "--jit=off"]
# Reads until this process closes the pipe or dies, and then asks for a fast shutdown.
_GUARD = 'read _; kill -INT "$0"'


@contextmanager
def embedded_server(folder: DataFolder, settings: Settings) -> Iterator[None]:
    """Run the folder's server. The caller holds the folder's `service` lock."""
    if folder.closed_to_guest and sys.platform != "linux":
        raise SetupError(f"The user `nobody` cannot reach {folder.path}. Do not run as root, or move it.")
    with ExitStack() as stack:
        directory = os.open(folder.path, os.O_RDONLY)
        stack.callback(os.close, directory)
        server = _Server(folder, directory, binaries.for_server(settings, folder.major))
        stack.callback(shutil.rmtree, folder.runtime, ignore_errors=True)
        stack.callback(server.stop)
        server.start()
        yield


class _Server:
    def __init__(self, folder: DataFolder, directory: int, programs: Path) -> None:
        self._folder, self._directory, self._programs = folder, directory, programs
        self._stopping = threading.Event()
        self._changing = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None
        with self._vacancy():
            folder.prepare()

    def start(self) -> None:
        if not self._folder.cluster.exists():
            self._initialise()
        self._await_ready(self._launch())
        threading.Thread(target=self._keep_running, name="postgres", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        with self._changing:
            self._dismiss_guard()
            if self._process:
                self._process.send_signal(signal.SIGINT)
                self._process.wait()

    def _vacancy(self) -> BinaryIO:
        """The lock that the server's processes inherit: once it is free, none of them is left."""
        lock = self._folder.lock("server", patience_s=30)
        if lock is None:
            raise SetupError(
                f"An earlier PostgreSQL server still runs in {self._folder.path}. Stop it first."
            )
        return lock

    def _as_server_sees(self, path: Path) -> str:
        # An inherited handle leads past parent folders that the guest may not enter, and which are not ours.
        return f"/proc/self/fd/{self._directory}/{path.name}" if self._folder.closed_to_guest else str(path)

    def _spawn(self, program: str, arguments: list[str], lock: BinaryIO) -> subprocess.Popen[bytes]:
        with open(self._folder.log, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as output:
            return subprocess.Popen(
                [self._programs / program, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd="/",
                env={"PATH": os.defpath, "TZ": "UTC"},
                pass_fds=(self._directory, lock.fileno()),
                start_new_session=True,
                **guest_identity(),
            )

    def _initialise(self) -> None:
        # Under another name, so that an interrupted first start leaves nothing that looks like a database.
        draft = self._folder.cluster.with_suffix(".new")
        with self._vacancy() as lock:
            shutil.rmtree(draft, ignore_errors=True)
            self._folder.make_private(draft)
            if self._spawn("initdb", [*_INITDB, "-D", self._as_server_sees(draft)], lock).wait():
                raise self._failure()
        draft.rename(self._folder.cluster)

    def _launch(self) -> subprocess.Popen[bytes]:
        folder = self._folder
        with self._vacancy() as lock:
            # PostgreSQL would take these for a live server's if their process id has been reused.
            for stale in (folder.cluster / "postmaster.pid", *folder.socket.iterdir()):
                stale.unlink(missing_ok=True)
            arguments = ["-D", self._as_server_sees(folder.cluster), "-k", f'"{folder.socket}"', *_SETTINGS]
            self._process = self._spawn("postgres", arguments, lock)
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, str(self._process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        return self._process

    def _dismiss_guard(self) -> None:
        if self._guard:
            self._guard.kill()
            self._guard.communicate()
            self._guard = None

    def _await_ready(self, process: subprocess.Popen[bytes]) -> None:
        while process.poll() is None:
            try:
                with psycopg.connect(self._folder.conninfo("postgres"), autocommit=True) as connection:
                    if not connection.execute("SELECT FROM pg_database WHERE datname = 'yardhold'").rowcount:
                        connection.execute("CREATE DATABASE yardhold")
                return
            except psycopg.OperationalError as error:
                if error.sqlstate:
                    raise SetupError(f"The embedded PostgreSQL failed: {error}") from None
                time.sleep(0.02)
        raise self._failure()

    def _keep_running(self) -> None:
        while self._process:
            status = self._process.wait()
            with self._changing:
                self._dismiss_guard()
                if self._stopping.wait(1):
                    return
                log.warning("database_restarting", exit_status=status)
                try:
                    self._launch()
                except (SetupError, OSError) as error:
                    log.error("database_not_restarted", cause=str(error))

    def _failure(self) -> SetupError:
        tail = "\n".join(self._folder.log.read_text(errors="replace").splitlines()[-6:])
        return SetupError(f"The embedded PostgreSQL did not start. {self._folder.log} ends:\n{tail}")
