"""What the queries of all listed resources share: finding one, deleting one, and reading a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.store.tables import Resource

Row = TypeVar("Row", bound=Resource)


@dataclass(frozen=True)
class PageRequest:
    limit: int
    cursor: int | None


@dataclass(frozen=True)
class RowPage(Generic[Row]):
    rows: Sequence[Row]
    next_cursor: str | None


def find(session: Session, table: type[Row], row_id: str, *, lock: bool = False) -> Row | None:
    return session.get(table, row_id, with_for_update=lock or None)


def delete(session: Session, row: Resource) -> None:
    session.delete(row)


def newest_first(
    session: Session, table: type[Row], page: PageRequest, *conditions: ColumnElement[bool]
) -> RowPage[Row]:
    """Rows that are added or deleted meanwhile shift no later page."""
    query = select(table).where(*conditions)
    if page.cursor is not None:
        query = query.where(table.number < page.cursor)
    rows = session.scalars(query.order_by(table.number.desc()).limit(page.limit + 1)).all()
    return RowPage(rows[: page.limit], str(rows[page.limit - 1].number) if len(rows) > page.limit else None)
