"""From the settings to a database that answers, with its migrations run."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Literal

import psycopg
import structlog
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from psycopg.errors import ReadOnlySqlTransaction

from app.settings import Settings, SetupError
from app.store.database import OUTAGE, Database, connection_info
from app.store.embedded.data_folder import DataFolder
from app.store.embedded.server import embedded_server

log = structlog.get_logger()


def _scripts() -> Path:
    """The wheel carries the migrations in this package; a checkout has them at its top."""
    carried = Path(__file__).with_name("migrations")
    return carried if carried.is_dir() else Path(__file__).parents[2] / "migrations"


def upgrade(database: Database) -> None:
    config = Config(attributes={"database": database})
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise SetupError(f"The database seems to be from a later version of Yardhold: {error}") from None


# Whether a command must run the embedded server itself, must find it running, or can do with either.
Need = Literal["own", "join", "either"]
_PATIENCE_S = 15


@contextmanager
def open_database(settings: Settings, need: Need = "either") -> Iterator[Database]:
    with ExitStack() as stack:
        if settings.database_url:
            conninfo = connection_info(settings.database_url.get_secret_value())
        else:
            try:
                conninfo = _embedded(stack, settings, need)
            except OSError as error:
                raise SetupError(f"Cannot keep a database in {settings.data_dir}: {error}") from None
        _await_answer(conninfo)
        yield stack.enter_context(closing(Database(conninfo, connections=settings.database_connections)))


@contextmanager
def migrated_database(settings: Settings, need: Need = "either") -> Iterator[Database]:
    with open_database(settings, need) as database:
        _check_encoding(database.conninfo)
        try:
            upgrade(database)
        except ReadOnlySqlTransaction:
            raise SetupError("The database is read-only, so its tables cannot be migrated.") from None
        except OUTAGE:
            # It went away between answering and being migrated, and a migration is all or nothing.
            _await_answer(database.conninfo)
            upgrade(database)
        yield database


def _check_encoding(conninfo: str) -> None:
    with psycopg.connect(conninfo) as connection:
        encoding = connection.info.parameter_status("server_encoding")
        if encoding == "UTF8":
            return
        in_use = connection.execute("SELECT FROM pg_tables WHERE tablename = 'timetables'").rowcount
    cause = (
        f"The database's encoding is {encoding}, and names in timetables need UTF8. "
        "Make one with: createdb --encoding=UTF8 --locale=C --template=template0 NAME"
    )
    if not in_use:
        raise SetupError(cause)
    # What it holds must stay within reach.
    log.warning("database_not_utf8", cause=f"{cause}, and move the data with a backup.")


def _embedded(stack: ExitStack, settings: Settings, need: Need) -> str:
    folder = DataFolder(settings.data_dir)
    lock = folder.lock("service", patience_s=2 if need == "own" else 0)
    if lock is None:
        if need == "own":
            raise SetupError(f"Another yardhold is using {folder.path}. Stop it, or give another --data-dir.")
        return folder.conninfo()
    stack.enter_context(lock)
    if need == "join":
        raise SetupError(
            f"No service is running in {folder.path}. Start `yardhold serve`, or set YARDHOLD_DATABASE_URL."
        )
    stack.enter_context(embedded_server(folder, settings))
    return folder.conninfo()


def _await_answer(conninfo: str) -> None:
    """Processes that start together may be ahead of their database."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            psycopg.connect(conninfo).close()
            return
        except psycopg.OperationalError as error:
            refused = "authentication failed" in str(error) or "does not exist" in str(error)
            if refused or time.monotonic() > deadline:
                raise SetupError(f"Cannot reach the database: {error}") from None
            time.sleep(0.2)
