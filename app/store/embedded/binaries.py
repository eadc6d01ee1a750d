"""Finding PostgreSQL's programs: those that the settings name, else the system's, else conda-forge's."""

import glob
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from app.settings import Settings, SetupError
from app.store.embedded import conda
from app.store.embedded.data_folder import guest_identity

OLDEST = 15

# Where Debian, the RPMs of postgresql.org, Homebrew and a build from source put them.
_SYSTEM = (
    "/usr/lib/postgresql/*/bin",
    "/usr/pgsql-*/bin",
    "/opt/homebrew/opt/postgresql@*/bin",
    "/usr/local/opt/postgresql@*/bin",
    "/usr/local/pgsql/bin",
)


@dataclass(frozen=True)
class Need:
    """Programs from one installation, of version `least`, or a later one unless `exact`."""

    programs: tuple[str, ...]
    least: int
    exact: bool = False

    def suits(self, major: int) -> bool:
        return major == self.least or (major > self.least and not self.exact)

    def __str__(self) -> str:
        return f"{' and '.join(self.programs)} of PostgreSQL {self.least}{'' if self.exact else ' or later'}"


def for_server(settings: Settings, major: int | None) -> Path:
    """The server for a data folder of this version, or for a new one. It is the newest that suits."""
    return _find(
        settings, Need(("postgres", "initdb"), major or OLDEST, exact=major is not None), newest=True
    )


def for_backup(settings: Settings, server_major: int) -> Path:
    """The oldest pg_dump that suits, as what it writes is for a server of its own version."""
    return _find(settings, Need(("pg_dump",), server_major), newest=False)


def for_restore(settings: Settings, least: int) -> Path:
    return _find(settings, Need(("pg_restore", "psql"), least), newest=True)


def _find(settings: Settings, need: Need, *, newest: bool) -> Path:
    if named := settings.postgres_bin:
        major = _major(named, need)
        if major is None or not need.suits(major):
            found = f"has version {major}" if major else "lacks them, or they cannot be run"
            raise SetupError(f"This needs {need}, and YARDHOLD_POSTGRES_BIN ({named}) {found}.")
        return named.absolute()
    versions = {folder: _major(folder, need) for folder in _system_folders(need)}
    suitable = [(major, folder) for folder, major in versions.items() if major and need.suits(major)]
    if suitable:
        return (max if newest else min)(suitable)[1]
    folder = conda.installed(settings, need.least if need.exact else max(need.least, conda.MAJOR))
    if _major(folder, need) is None:
        raise SetupError(
            f"The PostgreSQL in {folder} cannot be run. For root, the user `nobody` must be able to read it: "
            "set YARDHOLD_POSTGRES_INSTALL_DIR to a folder that is open to all."
        )
    return folder


def _system_folders(need: Need) -> Iterator[Path]:
    for pattern in _SYSTEM:
        yield from map(Path, glob.glob(pattern))  # noqa: PTH207 - the patterns are absolute
    if on_path := shutil.which(need.programs[0]):
        yield Path(on_path).resolve().parent


def _major(folder: Path, need: Need) -> int | None:
    """None unless all the programs are there, and the user who is to run them can."""
    if not all((folder / program).is_file() for program in need.programs):
        return None
    command = [str((folder / need.programs[0]).absolute()), "--version"]
    identity = guest_identity() if "postgres" in need.programs else {}
    try:
        answer = subprocess.run(command, capture_output=True, text=True, check=False, cwd="/", **identity)
    except OSError:
        return None
    version = re.search(r"\(PostgreSQL\) (\d+)", answer.stdout)
    return int(version[1]) if version else None
