"""Alembic's entry point, for `alembic` itself and for the service."""

from contextlib import nullcontext

from alembic import context
from sqlalchemy import func, select

from app.settings import load_settings
from app.store.connect import open_database
from app.store.tables import Base

MIGRATION_LOCK = int.from_bytes(b"yardhold")


def is_ours(name: str | None, kind: str, parents: object) -> bool:
    return not (kind == "table" and name is not None and name.startswith("procrastinate_"))


given = context.config.attributes.get("database")
with (
    nullcontext(given) if given else open_database(load_settings()) as database,
    database.engine.begin() as connection,
):
    # Several processes may start at once. The others wait here, and then find nothing left to do.
    connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
    context.configure(connection=connection, target_metadata=Base.metadata, include_name=is_ours)
    context.run_migrations()
