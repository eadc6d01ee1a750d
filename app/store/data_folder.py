"""The embedded database's folder: its layout, its locks and who may enter it."""

import fcntl
import os
import pwd
import re
import shutil
import stat
import time
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from psycopg.conninfo import make_conninfo

from app.settings import SetupError
from app.store.database import connection_info

# A socket's path has room for about a hundred bytes, and libpq splits it at commas.
_FIT_FOR_A_SOCKET = re.compile(r"[\w ./-]{1,75}", re.ASCII)


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.cluster = self.path / "postgres"
        self.log = self.path / "postgres.log"
        # PostgreSQL refuses to run as root.
        self.guest = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        parents = [parent for parent in self.path.parents if os.path.exists(parent)]  # noqa: PTH110
        self.closed_to_guest = self.guest is not None and not all(
            parent.stat().st_mode & stat.S_IXOTH for parent in parents
        )
        self.runtime = self.path / "run"
        if self.closed_to_guest or not _FIT_FOR_A_SOCKET.fullmatch(str(self.runtime)):
            self.runtime = Path("/tmp", f"yardhold-{sha256(bytes(self.path)).hexdigest()[:16]}")
        self.socket = self.runtime / "socket"

    def conninfo(self, name: str = "yardhold") -> str:
        return connection_info(make_conninfo(host=str(self.socket), port=5432, user="yardhold", dbname=name))

    def lock(self, name: str, patience_s: float = 0) -> BinaryIO | None:
        """An open file that holds the lock until every process with a copy has closed it; None if taken."""
        self.path.mkdir(parents=True, exist_ok=True)
        file = os.fdopen(os.open(self.path / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o600), "rb")
        deadline = time.monotonic() + patience_s
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return file
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    file.close()
                    return None
                time.sleep(0.05)

    def prepare(self) -> None:
        """Make an empty runtime folder, with a socket folder that only the server's user can enter."""
        if os.path.lexists(self.runtime):
            if self.runtime.lstat().st_uid != os.geteuid():
                raise SetupError(f"{self.runtime} belongs to another user. Run as that user, or remove it.")
            shutil.rmtree(self.runtime)
        self.runtime.mkdir(mode=0o700)
        if self.guest:
            for folder in (self.path, self.runtime):
                folder.chmod(folder.stat().st_mode | stat.S_IXOTH)
        self.make_private(self.socket)

    def make_private(self, folder: Path) -> None:
        folder.mkdir(mode=0o700)
        if self.guest:
            os.chown(folder, self.guest.pw_uid, self.guest.pw_gid)
