"""Connections to PostgreSQL."""

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import orjson
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import IdleInTransactionSessionTimeout, ReadOnlySqlTransaction
from sqlalchemy import create_engine, event, exc, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session, sessionmaker

from app.settings import SetupError

# What is raised while the database cannot be used. `outage_of` says why.
OUTAGE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    ReadOnlySqlTransaction,
)
Outage = Literal["database_away", "database_busy", "database_read_only", "out_of_file_handles"]
# The names under which the routes and commands, which import no SQL library, know these.
Transaction = Session
DatabaseError = exc.DBAPIError
RowVanishedError = exc.NoResultFound

# A machine that vanishes sends no word, so the connection has to find out for itself.
_PATIENCE = {
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}


def connection_info(url: str) -> str:
    """libpq's connection string for a URL, which may be written for SQLAlchemy."""
    scheme, separator, rest = url.partition("://")
    try:
        given: dict[str, Any] = conninfo_to_dict(scheme.partition("+")[0] + separator + rest)
    except psycopg.ProgrammingError:
        raise SetupError(
            "YARDHOLD_DATABASE_URL must look like postgresql://user:password@host/name"
        ) from None
    return make_conninfo("", **(_PATIENCE | given | {"client_encoding": "UTF8"}))


def outage_of(error: BaseException) -> Outage:
    if isinstance(error, ReadOnlySqlTransaction):
        return "database_read_only"
    if isinstance(error, exc.TimeoutError):
        return "database_busy"
    return "out_of_file_handles" if is_out_of_file_handles(error) else "database_away"


def is_out_of_file_handles(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.EMFILE, errno.ENFILE)
    # The driver does not always say why it could not connect, so see whether a file can be opened.
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError as refusal:
        return is_out_of_file_handles(refusal)
    return os.strerror(errno.EMFILE) in str(getattr(error, "orig", error))


def _as_outage(context: ExceptionContext) -> BaseException | None:
    """Two errors that say nothing against the request, and after which a new connection may do better."""
    error = context.original_exception
    if isinstance(error, ReadOnlySqlTransaction):
        # After a failover, the same address leads to a server that can write.
        context.is_disconnect = True
        return ReadOnlySqlTransaction(str(error))
    return exc.TimeoutError(str(error)) if isinstance(error, IdleInTransactionSessionTimeout) else None


class Database:
    def __init__(self, conninfo: str, *, connections: int = 5, idle_limit_s: float = 30) -> None:
        """A transaction that idles for `idle_limit_s` is ended, so that a paused process blocks nobody."""
        self.conninfo = conninfo
        self._idle_limit_ms = round(idle_limit_s * 1000)
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_pre_ping=True,
            pool_use_lifo=True,
            pool_size=connections,
            max_overflow=0,
            pool_timeout=10,
            json_serializer=orjson.dumps,
            json_deserializer=orjson.loads,
        )
        event.listen(self.engine, "handle_error", _as_outage, retval=True)
        self._sessions = sessionmaker(self.engine, expire_on_commit=False, autoflush=False)
        self._open = threading.local()

    def _connect(self) -> psycopg.Connection:
        connection = psycopg.connect(self.conninfo)
        connection.execute(
            "SELECT set_config('idle_in_transaction_session_timeout', %s, false), "
            "set_config('TimeZone', 'UTC', false)",
            [str(self._idle_limit_ms)],
        )
        connection.commit()
        return connection

    @contextmanager
    def begin(self) -> Iterator[Session]:
        """One transaction: committed if the block ends well. Do not `await` inside it.

        A block inside another is part of that one's transaction. So no thread waits for a second
        connection while it holds locks, which would stall once the pool, or a pooler's, is used up.
        """
        if outer := getattr(self._open, "session", None):
            yield outer
            return
        with self._sessions.begin() as session:
            self._open.session = session
            try:
                yield session
            finally:
                self._open.session = None

    def ping(self) -> None:
        """Raise one of OUTAGE unless the database answers, and would take a write."""
        with self.begin() as session:
            session.execute(text("DELETE FROM tallies WHERE false"))

    def close(self) -> None:
        self.engine.dispose()


def driver_connection(session: Session) -> psycopg.Connection:
    """psycopg's own connection, inside the session's transaction."""
    connection = session.connection().connection.driver_connection
    assert isinstance(connection, psycopg.Connection)
    return connection
