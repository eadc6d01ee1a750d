"""The answers that were given to requests with an Idempotency-Key."""

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.store.tables import ReceiptRow


def claim(session: Session, caller: str, path: str, key: str, fingerprint: str) -> ReceiptRow:
    """The key's receipt, new or not. A second claim waits here until the first has committed or failed."""
    identity = {"caller": caller, "path": path, "key": key}
    session.execute(insert(ReceiptRow).values(**identity, fingerprint=fingerprint).on_conflict_do_nothing())
    return session.get_one(ReceiptRow, identity)
