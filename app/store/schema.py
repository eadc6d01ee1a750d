"""Running the migrations."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from app.settings import SetupError
from app.store.database import Database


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
