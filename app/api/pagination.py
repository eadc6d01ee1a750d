"""Pages of a collection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypedDict, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import Select
from sqlalchemy.orm import Session

from app.railway.document import Document
from app.store.tables import Resource

Item = TypeVar("Item")
Row = TypeVar("Row", bound=Resource)


class Page(Document, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page. Null on the last.")


class PageFields(TypedDict, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


@dataclass(frozen=True)
class Pagination:
    limit: int
    cursor: int | None

    def newest_first(
        self, session: Session, table: type[Row], query: Select[Row], describe: Callable[[Row], Item]
    ) -> PageFields[Item]:
        """Rows that are added or deleted meanwhile shift no later page."""
        if self.cursor is not None:
            query = query.where(table.number < self.cursor)
        rows = session.scalars(query.order_by(table.number.desc()).limit(self.limit + 1)).all()
        cursor = str(rows[self.limit - 1].number) if len(rows) > self.limit else None
        return {"items": [describe(row) for row in rows[: self.limit]], "next_cursor": cursor}

    def in_order(self, items: Sequence[Item]) -> PageFields[Item]:
        """For a sequence that grows only at its end."""
        start = self.cursor or 0
        end = start + self.limit
        return {"items": list(items[start:end]), "next_cursor": str(end) if end < len(items) else None}


async def _pagination(
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> Pagination:
    return Pagination(limit, None if cursor is None else int(cursor))


PaginationDep = Annotated[Pagination, Depends(_pagination)]
