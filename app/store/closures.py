"""Closures, each with every revision and its author."""

from collections.abc import Sequence

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.railway.closure import Closure
from app.store.resources import PageRequest, RowPage, newest_first
from app.store.tables import ClosureRevisionRow, ClosureRow


def add(session: Session, closure: Closure, author: str | None) -> ClosureRow:
    row = ClosureRow(created_by=author, revision=0)
    session.add(row)
    revise(session, row, closure, author)
    return row


def revise(session: Session, row: ClosureRow, closure: Closure, author: str | None) -> None:
    """Make the next revision. The caller has locked the row."""
    row.revision += 1
    row.document = closure.model_dump(mode="json")
    row.changed_by, row.changed_at = author, func.clock_timestamp()
    session.flush()
    session.add(
        ClosureRevisionRow(
            closure_id=row.id,
            revision=row.revision,
            document=row.document,
            changed_at=row.changed_at,
            changed_by=author,
        )
    )


def page(session: Session, asked: PageRequest, yard: str | None) -> RowPage[ClosureRow]:
    conditions = [] if yard is None else [ClosureRow.document["yard"].as_string() == yard]
    return newest_first(session, ClosureRow, asked, *conditions)


def revisions(session: Session, closure_id: str) -> Sequence[ClosureRevisionRow]:
    query = select(ClosureRevisionRow).filter_by(closure_id=closure_id).order_by(ClosureRevisionRow.revision)
    return session.scalars(query).all()
