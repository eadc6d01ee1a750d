"""Backup and restore, with PostgreSQL's own tools."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import select

from app.settings import Settings, SetupError
from app.store import audit, keys
from app.store.connect import open_database, upgrade
from app.store.database import Database, DatabaseError
from app.store.embedded import binaries
from app.store.embedded.data_folder import DataFolder
from app.store.tables import ApiKeyRow, AuditRow

# An archive begins with this, and then the two numbers of its format's version.
_MAGIC = b"PGDMP"
# For each format, the first PostgreSQL that reads it.
_READ_FROM = {(1, 15): 16, (1, 16): 17}
# pg_restore 17 and later begin with this line, which an older server refuses.
_ONLY_FROM_17 = b"SET transaction_timeout = 0;\n"
_PREAMBLE_LINES = 40


def back_up(settings: Settings, file: Path) -> None:
    if not settings.database_url and not DataFolder(settings.data_dir).cluster.exists():
        raise SetupError(f"There is no database in {settings.data_dir}. Give the service's --data-dir.")
    # An earlier backup of that name is replaced only by a whole one.
    draft = file.with_name(f"{file.name}.part")
    with open_database(settings) as database:
        with psycopg.connect(database.conninfo) as connection:
            major = connection.info.server_version // 10_000
        dbname, environment = _connecting(database.conninfo)
        command = [
            binaries.for_backup(settings, major) / "pg_dump",
            dbname,
            "--format=custom",
            f"--file={draft}",
        ]
        try:
            draft.touch(mode=0o600)
            with _running(command, env=environment):
                pass
            draft.replace(file)
        except OSError as error:
            raise SetupError(f"Cannot write {file}: {error.strerror}.") from None
        finally:
            draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Restored:
    # The names of the keys that now work.
    active_keys: list[str]
    # Whether there was a database before, whose keys and audit trail were kept.
    kept_access: bool


def restore_from(settings: Settings, file: Path, replace: bool) -> Restored:
    programs = binaries.for_restore(settings, _least_version(file))
    with open_database(settings, "own") as present:
        occupied = _has_tables(present.conninfo)
        if not settings.database_url:
            if occupied and not replace:
                raise SetupError(
                    f"{settings.data_dir} already holds a database. Add --replace to discard it."
                )
            return _swap_in(DataFolder(settings.data_dir), programs, file, present if occupied else None)
        if occupied:
            raise SetupError(
                "That database is in use, and an external one is never replaced. "
                "Create an empty one, and name it in YARDHOLD_DATABASE_URL."
            )
        return _fill(present, programs, file, None)


def _least_version(file: Path) -> int:
    with file.open("rb") as archive:
        magic, version = archive.read(len(_MAGIC)), tuple(archive.read(2))
    if magic != _MAGIC:
        raise SetupError(f"{file} is not a backup of Yardhold.")
    return max([binaries.OLDEST, *(major for since, major in _READ_FROM.items() if version >= since)])


def _swap_in(folder: DataFolder, programs: Path, file: Path, replaced: Database | None) -> Restored:
    """Restore beside the present database, and swap the two only once that has worked."""
    with psycopg.connect(folder.conninfo("postgres"), autocommit=True) as server:
        for leftover in ("restored", "replaced"):
            server.execute(f"DROP DATABASE IF EXISTS {leftover}")
        server.execute("CREATE DATABASE restored")
        with closing(Database(folder.conninfo("restored"))) as database:
            restored = _fill(database, programs, file, replaced)
        with server.transaction():
            server.execute("ALTER DATABASE yardhold RENAME TO replaced")
            server.execute("ALTER DATABASE restored RENAME TO yardhold")
        server.execute("DROP DATABASE replaced")
    return restored


def _fill(database: Database, programs: Path, file: Path, replaced: Database | None) -> Restored:
    _load(database.conninfo, programs, file)
    upgrade(database)
    kept = _access_of(replaced) if replaced else None
    with database.begin() as session:
        if kept:
            present_keys, entries = kept
            for key in present_keys:
                session.merge(key)
            known = set(session.scalars(select(AuditRow.id)))
            session.add_all(AuditRow(**entry) for entry in entries if entry["id"] not in known)
            session.flush()
        active = [key.name for key in keys.every(session) if key.revoked_at is None]
        audit.record(session, audit.operator(), "database.restore", file.name, active_keys=active)
    return Restored(active, kept_access=kept is not None)


def _access_of(database: Database) -> tuple[list[ApiKeyRow], list[dict[str, Any]]] | None:
    """Its keys and its audit trail. None if they cannot be read, as that may be why it is being replaced."""
    columns = [column for column in AuditRow.__table__.columns if column.name != "number"]
    with closing(database), suppress(SetupError, DatabaseError):
        upgrade(database)
        with database.begin() as session:
            entries = session.execute(select(*columns).order_by(AuditRow.number)).mappings()
            return list(keys.every(session)), [dict(entry) for entry in entries]
    return None


def _load(conninfo: str, programs: Path, file: Path) -> None:
    """All or nothing. It goes by way of SQL, so that a server older than the tools takes it too."""
    dbname, environment = _connecting(conninfo)
    unpack = [programs / "pg_restore", "--no-owner", "--no-privileges", "--file=-", file.resolve()]
    load = [programs / "psql", dbname, "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1"]
    with _running(load, env=environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as psql:
        assert psql.stdin
        # If psql gives up, its own message says why.
        with suppress(BrokenPipeError), psql.stdin as script:
            script.write(b"BEGIN;\n")
            with _running(unpack, stdout=subprocess.PIPE) as pg_restore:
                assert pg_restore.stdout
                _copy_script(pg_restore.stdout, script)
            script.write(_REFUSE_OTHER_BACKUPS + b"COMMIT;\n")


_REFUSE_OTHER_BACKUPS = b"""
DO $$ BEGIN
    IF NOT EXISTS (SELECT FROM pg_tables WHERE tablename = 'timetables') THEN
        RAISE 'This is not a backup of Yardhold.';
    END IF;
END $$;
"""


def _copy_script(source: IO[bytes], target: IO[bytes]) -> None:
    preamble = (source.readline() for _ in range(_PREAMBLE_LINES))
    target.writelines(line for line in preamble if line != _ONLY_FROM_17)
    shutil.copyfileobj(source, target)


def _has_tables(conninfo: str) -> bool:
    with psycopg.connect(conninfo) as connection:
        return connection.execute("SELECT FROM pg_tables WHERE tablename = 'timetables'").rowcount > 0


def _connecting(conninfo: str) -> tuple[str, dict[str, str]]:
    """A tool's argument and its environment. Other users can read the first, so the password is not there."""
    parts: dict[str, Any] = conninfo_to_dict(conninfo)
    password = {"PGPASSWORD": parts.pop("password")} if "password" in parts else {}
    return f"--dbname={make_conninfo(**parts)}", os.environ | password


@contextmanager
def _running(command: list[Any], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Waits for it after the block, and raises what it has said if it failed."""
    with TemporaryFile() as said:
        with subprocess.Popen(command, stderr=said, **options) as process:
            yield process
        if process.returncode:
            said.seek(0)
            raise SetupError(said.read().decode(errors="replace").strip())
