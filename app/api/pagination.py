"""Pages of a collection."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, Self, TypeVar

from fastapi import Depends, Query
from pydantic import Field

from app.railway.document import Document
from app.store.resources import PageRequest, Row, RowPage

Item = TypeVar("Item")


class Page(Document, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page. Null on the last.")

    @classmethod
    def of_rows(cls, page: RowPage[Row], describe: Callable[[Row], Item]) -> Self:
        return cls(items=[describe(row) for row in page.rows], next_cursor=page.next_cursor)

    @classmethod
    def of_sequence(cls, items: Sequence[Item], asked: PageRequest) -> Self:
        """For a sequence that grows only at its end."""
        start = asked.cursor or 0
        end = start + asked.limit
        return cls(items=list(items[start:end]), next_cursor=str(end) if end < len(items) else None)


async def _pagination(
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    ] = None,
) -> PageRequest:
    return PageRequest(limit, None if cursor is None else int(cursor))


PaginationDep = Annotated[PageRequest, Depends(_pagination)]
