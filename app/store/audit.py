"""The audit trail: who stopped, cancelled or deleted what, and what was done to keys and backups.

Nothing in the service changes or deletes an entry, so it outlives what it tells of.
"""

import getpass
import os
from contextlib import suppress
from typing import Any

import structlog
from pydantic_core import to_jsonable_python
from sqlalchemy.orm import Session

from app.store.resources import PageRequest, RowPage, newest_first
from app.store.tables import AuditRow


def record(session: Session, actor: str | None, action: str, subject_id: str, **details: Any) -> None:
    """Add an entry, such as `job.stop`, in the transaction that does the deed. `details` may hold models."""
    session.add(
        AuditRow(
            created_by=actor,
            action=action,
            subject_id=subject_id,
            details=to_jsonable_python(details),
            request_id=structlog.contextvars.get_contextvars().get("request_id"),
        )
    )


def operator() -> str:
    """The actor of a command. No API key can have such a name."""
    with suppress(KeyError, OSError):
        return f"(command by {getpass.getuser()})"
    return f"(command by user {os.getuid()})"


def page(session: Session, asked: PageRequest, **columns: str | None) -> RowPage[AuditRow]:
    """The entries with these values. A filter that is None is not applied."""
    conditions = [getattr(AuditRow, name) == value for name, value in columns.items() if value is not None]
    return newest_first(session, AuditRow, asked, *conditions)
