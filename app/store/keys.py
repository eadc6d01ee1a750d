"""API keys. Only a digest is stored; a key is 256 random bits, so a slow hash would add nothing."""

import re
import secrets
from collections.abc import Sequence
from hashlib import sha256

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.settings import SetupError
from app.store import audit
from app.store.notifications import KEYS, notify
from app.store.roles import Role
from app.store.tables import ApiKeyRow


def digest(secret: str) -> str:
    return sha256(secret.encode()).hexdigest()


def create(session: Session, name: str, role: Role) -> str:
    if not re.fullmatch(r"\w[\w .@-]{0,79}", name):
        raise SetupError("A key's name has up to 80 letters, digits, spaces and the signs . @ _ -")
    # Revoked names stay taken, so that the record of who did what names one key.
    if session.get(ApiKeyRow, name):
        raise SetupError(f"There is, or has been, a key named {name!r}. Choose another name.")
    secret = f"yh_{secrets.token_urlsafe(32)}"
    session.add(ApiKeyRow(name=name, role=role.value, digest=digest(secret)))
    audit.record(session, audit.operator(), "key.create", name, role=role)
    notify(session, KEYS)
    return secret


def revoke(session: Session, name: str) -> None:
    key = session.get(ApiKeyRow, name)
    if key is None:
        raise SetupError(f"There is no key named {name!r}. `yardhold keys list` shows them.")
    if key.revoked_at is None:
        key.revoked_at = func.now()
        audit.record(session, audit.operator(), "key.revoke", name)
    notify(session, KEYS)


def every(session: Session) -> Sequence[ApiKeyRow]:
    return session.scalars(select(ApiKeyRow).order_by(ApiKeyRow.created_at)).all()
