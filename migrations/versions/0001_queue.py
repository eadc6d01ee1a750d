"""The queue: procrastinate's schema, frozen at the version that is pinned."""

import re
from pathlib import Path

from alembic import op

revision = "0001"
down_revision = None


def schema() -> str:
    return Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")


def upgrade() -> None:
    # The driver takes the script as it is; SQLAlchemy would read its colons and per cent signs.
    op.get_bind().connection.driver_connection.execute(schema())


def downgrade() -> None:
    for kind, name in reversed(re.findall(r"^CREATE (TABLE|FUNCTION|TYPE) (\w+)", schema(), re.MULTILINE)):
        op.execute(f"DROP {kind} {name} CASCADE")
