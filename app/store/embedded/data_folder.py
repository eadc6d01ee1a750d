"""The embedded database's folder: its layout, its locks and who may enter it."""

import fcntl
import os
import pwd
import re
import shutil
import stat
import time
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, BinaryIO

from psycopg.conninfo import make_conninfo

from app.settings import SetupError
from app.store.database import connection_info

# It is emptied at each start, so its name is one that no folder of the user's is likely to have.
_RUNTIME = "postgres.run"
# A socket's path has room for about a hundred bytes, and libpq splits it at commas.
_FIT_FOR_A_SOCKET = re.compile(r"[\w ./-]{1,75}", re.ASCII)


def _guest() -> pwd.struct_passwd | None:
    """Who runs the server in place of root, which PostgreSQL refuses."""
    return pwd.getpwnam("nobody") if os.geteuid() == 0 else None


def guest_identity() -> dict[str, Any]:
    """What `subprocess` needs to run a program as the server's user."""
    guest = _guest()
    return {"user": guest.pw_uid, "group": guest.pw_gid, "extra_groups": []} if guest else {}


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.cluster = self.path / "postgres"
        self.log = self.path / "postgres.log"
        self.guest = _guest()

    @property
    def major(self) -> int | None:
        """The version of PostgreSQL that it is for; None while it has no database."""
        if not self.cluster.exists():
            return None
        try:
            return int((self.cluster / "PG_VERSION").read_text())
        except (FileNotFoundError, ValueError):
            raise SetupError(f"{self.cluster} is not a PostgreSQL database, or is damaged.") from None

    @cached_property
    def closed_to_guest(self) -> bool:
        """Ask only once the folder exists, as the parents that are made with it follow the umask."""
        return bool(self.guest) and not all(it.stat().st_mode & stat.S_IXOTH for it in self.path.parents)

    @cached_property
    def runtime(self) -> Path:
        """Where the socket's folder is."""
        if self.closed_to_guest or not _FIT_FOR_A_SOCKET.fullmatch(str(self.path / _RUNTIME)):
            return Path("/tmp", f"yardhold-{sha256(bytes(self.path)).hexdigest()[:16]}")
        return self.path / _RUNTIME

    @property
    def socket(self) -> Path:
        return self.runtime / "socket"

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
