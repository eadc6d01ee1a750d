"""Connections to PostgreSQL."""

from contextlib import AbstractContextManager
from typing import Any

import orjson
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import create_engine, exc, select
from sqlalchemy.orm import Session, sessionmaker

from app.settings import SetupError

# What is raised while the database is away.
OUTAGE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, psycopg.OperationalError)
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
    return make_conninfo("", **(_PATIENCE | given))


class Database:
    def __init__(self, conninfo: str, *, idle_limit_s: float = 30) -> None:
        """A transaction that idles for `idle_limit_s` is ended, so that a paused process blocks nobody."""
        self.conninfo = conninfo
        self._idle_limit_ms = round(idle_limit_s * 1000)
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_pre_ping=True,
            pool_use_lifo=True,
            pool_size=8,
            max_overflow=4,
            pool_timeout=10,
            json_serializer=orjson.dumps,
            json_deserializer=orjson.loads,
        )
        self._sessions = sessionmaker(self.engine, expire_on_commit=False, autoflush=False)

    def _connect(self) -> psycopg.Connection:
        connection = psycopg.connect(self.conninfo)
        connection.execute(
            "SELECT set_config('idle_in_transaction_session_timeout', %s, false), "
            "set_config('TimeZone', 'UTC', false)",
            [str(self._idle_limit_ms)],
        )
        connection.commit()
        return connection

    def begin(self) -> AbstractContextManager[Session]:
        """One transaction: committed if the block ends well."""
        return self._sessions.begin()

    def ping(self) -> None:
        """Raise one of OUTAGE unless the database answers."""
        with self.begin() as session:
            session.execute(select(1))

    def close(self) -> None:
        self.engine.dispose()


def driver_connection(session: Session) -> psycopg.Connection:
    """psycopg's own connection, inside the session's transaction."""
    connection = session.connection().connection.driver_connection
    assert isinstance(connection, psycopg.Connection)
    return connection
