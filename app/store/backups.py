"""Backup and restore, with PostgreSQL's own tools."""

import os
import subprocess
from pathlib import Path
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.settings import Settings, SetupError
from app.store.connect import open_database
from app.store.embedded import binaries
from app.store.embedded.data_folder import DataFolder


def back_up(settings: Settings, file: Path) -> None:
    if not settings.database_url and not DataFolder(settings.data_dir).cluster.exists():
        raise SetupError(f"There is no database in {settings.data_dir}. Give the service's --data-dir.")
    # An earlier backup of that name is replaced only by a whole one.
    draft = file.with_name(f"{file.name}.part")
    with open_database(settings) as database:
        try:
            draft.touch(mode=0o600)
            _run("pg_dump", database.conninfo, "--format=custom", f"--file={draft}")
            draft.replace(file)
        except OSError as error:
            raise SetupError(f"Cannot write {file}: {error.strerror}.") from None
        finally:
            draft.unlink(missing_ok=True)


def restore_from(settings: Settings, file: Path, replace: bool) -> None:
    """Restore beside the present database, and swap the two only once that has worked."""
    if settings.database_url:
        raise SetupError("`restore` is for the embedded database. Give the file to pg_restore for another.")
    folder = DataFolder(settings.data_dir)
    with (
        open_database(settings, "own"),
        psycopg.connect(folder.conninfo("postgres"), autocommit=True) as server,
    ):
        if _has_tables(folder.conninfo()) and not replace:
            raise SetupError(f"{folder.path} already holds a database. Add --replace to discard it.")
        for leftover in ("restored", "replaced"):
            server.execute(f"DROP DATABASE IF EXISTS {leftover}")
        server.execute("CREATE DATABASE restored")
        options = ["--single-transaction", "--no-owner", "--no-privileges"]
        _run("pg_restore", folder.conninfo("restored"), *options, str(file.resolve()))
        if not _has_tables(folder.conninfo("restored")):
            raise SetupError(f"{file} is not a backup of Yardhold.")
        with server.transaction():
            server.execute("ALTER DATABASE yardhold RENAME TO replaced")
            server.execute("ALTER DATABASE restored RENAME TO yardhold")
        server.execute("DROP DATABASE replaced")


def _has_tables(conninfo: str) -> bool:
    with psycopg.connect(conninfo) as connection:
        return connection.execute("SELECT FROM pg_tables WHERE tablename = 'timetables'").rowcount > 0


def _run(program: str, conninfo: str, *arguments: str) -> None:
    # Other users can read a process's arguments, but not its environment.
    parts: dict[str, Any] = conninfo_to_dict(conninfo)
    password = {"PGPASSWORD": parts.pop("password")} if "password" in parts else {}
    command = [str(binaries.programs() / program), f"--dbname={make_conninfo(**parts)}", *arguments]
    ended = subprocess.run(command, env=os.environ | password, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise SetupError(ended.stderr.strip())
