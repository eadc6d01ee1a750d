"""conda-forge's PostgreSQL, installed once for a user or for the machine.

It has its own path written into it, so it is installed where it is to stay.
"""

import asyncio
import fcntl
import os
import shutil
import stat
from pathlib import Path
from tempfile import TemporaryDirectory

import structlog

from app.settings import MACHINE_INSTALL_DIR, Settings, SetupError

log = structlog.get_logger()

MAJOR = 18
_PINNED = "18.6"
# Written last, so that an interrupted installation is not taken for a whole one.
_WHOLE = ".whole"
_TIMEOUT_S = 300


def installed(settings: Settings, major: int) -> Path:
    """The folder of its programs. Another version than MAJOR is for a database that is of that version."""
    name, home = (
        f"postgresql-{_PINNED if major == MAJOR else major}",
        settings.postgres_install_dir.absolute(),
    )
    shared = () if "postgres_install_dir" in settings.model_fields_set else (MACHINE_INSTALL_DIR,)
    for place in (home, *shared):
        if (place / name / _WHOLE).exists():
            return place / name / "bin"
    try:
        _install_once(settings, major, home / name)
    except OSError as error:
        raise SetupError(
            f"Cannot install PostgreSQL in {home}: {error.strerror}. Set YARDHOLD_POSTGRES_INSTALL_DIR."
        ) from None
    return home / name / "bin"


def _install_once(settings: Settings, major: int, prefix: Path) -> None:
    made = [folder for folder in prefix.parents if not folder.exists()]
    prefix.parent.mkdir(parents=True, exist_ok=True)
    _open_to_all(made)
    with prefix.with_name(f"{prefix.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (prefix / _WHOLE).exists():
            return
        log.info("installing_postgresql", folder=str(prefix), note="This is done once, and fetches 42 MB.")
        shutil.rmtree(prefix, ignore_errors=True)
        spec = f"postgresql =={_PINNED}" if major == MAJOR else f"postgresql {major}.*"
        with TemporaryDirectory(dir=prefix.parent, prefix="downloads-") as downloads:
            try:
                asyncio.run(_install(settings.postgres_channel, spec, prefix, Path(downloads)))
            # py-rattler's errors have no common base.
            except Exception as error:
                raise SetupError(_advice(major, error)) from None
        _open_to_all([prefix, *prefix.rglob("*")])
        os.sync()
        (prefix / _WHOLE).touch()


async def _install(channel: str, spec: str, prefix: Path, downloads: Path) -> None:
    # It is large, and most starts have no use for it.
    import rattler

    client = rattler.Client.default_client(timeout=_TIMEOUT_S)
    records = await rattler.solve(
        [channel],
        [spec],
        gateway=rattler.Gateway(cache_dir=downloads / "index", client=client),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(
        records,
        prefix,
        downloads / "packages",
        execute_link_scripts=False,
        show_progress=False,
        client=client,
    )


def _open_to_all(paths: list[Path]) -> None:
    """Whatever the umask: under root, it is `nobody` who runs the server."""
    for path in paths:
        mode = path.lstat().st_mode
        if not stat.S_ISLNK(mode):
            path.chmod(mode | (0o055 if mode & stat.S_IXUSR else 0o044))


def _advice(major: int, error: Exception) -> str:
    cause = str(error).strip().partition("\n")[0][:300] or type(error).__name__
    return (
        f"This needs PostgreSQL {major}, which is not installed and could not be fetched ({cause}).\n"
        "Do one of these:\n"
        "- Run `yardhold prepare` once while this machine has a network, or can reach the mirror of\n"
        "  conda-forge that YARDHOLD_POSTGRES_CHANNEL names.\n"
        f"- Install PostgreSQL {major} with the system's packages, or name it in YARDHOLD_POSTGRES_BIN.\n"
        "- Use a server elsewhere, with YARDHOLD_DATABASE_URL."
    )
