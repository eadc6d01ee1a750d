from pathlib import Path

import psycopg
import pytest
from alembic import command
from alembic.config import Config
from procrastinate.schema import SchemaManager

from app.settings import SetupError
from app.store.connect import upgrade

ROOT = Path(__file__).parents[2]


def test_the_migrations_go_down_and_up_again_and_match_the_tables(database):
    config = Config(ROOT / "alembic.ini", attributes={"database": database})
    command.downgrade(config, "base")
    with psycopg.connect(database.conninfo) as connection:
        tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
    assert tables == [("alembic_version",)]
    command.upgrade(config, "head")
    command.check(config)


def test_the_frozen_queue_is_that_of_the_installed_procrastinate():
    assert (ROOT / "migrations/versions/0001_queue.sql").read_text().endswith(SchemaManager.get_schema())


def test_a_database_from_a_later_version_is_left_alone(database):
    with psycopg.connect(database.conninfo) as connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="later version"):
        upgrade(database)
