"""Creating something exactly once, however often its request is sent."""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel
from python_multipart.multipart import parse_options_header

from app.api.access import CallerDep
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError
from app.store import receipts
from app.store.database import Transaction
from app.store.tables import ReceiptRow

# What was made, and the headers that go with it.
Made = tuple[BaseModel, dict[str, str]]


@dataclass(frozen=True)
class Creation:
    service: Service
    author: str | None
    _request: Request
    _key: str | None

    def respond(self, status: int, make: Callable[[Transaction], Made]) -> Response:
        """Run `make` in one transaction, or repeat the answer that the same key was given."""
        with self.service.database.begin() as session:
            receipt = self._receipt(session, self._key) if self._key else None
            if receipt and receipt.headers:
                headers = receipt.headers | {"Idempotent-Replayed": "true"}
                return Response(receipt.body, status, headers, "application/json")
            document, headers = make(session)
            body = document.model_dump_json().encode()
            if receipt:
                receipt.headers, receipt.body = headers, body
        return Response(body, status, headers, "application/json")

    def _receipt(self, session: Transaction, key: str) -> ReceiptRow:
        fingerprint = self._fingerprint()
        receipt = receipts.claim(session, self.author or "", self._request.scope["path"], key, fingerprint)
        if receipt.fingerprint != fingerprint:
            detail = "This Idempotency-Key was used with another body. Give each new request a new key."
            raise ApiError(422, "idempotency_key_reused", detail)
        return receipt

    def _fingerprint(self) -> str:
        # A client draws a new multipart boundary each time that it sends the same files.
        boundary = parse_options_header(self._request.headers.get("content-type"))[1].get(b"boundary", b"")
        return sha256(
            self._request.state.body.replace(boundary, b"") if boundary else self._request.state.body
        ).hexdigest()


async def _creation(
    request: Request,
    service: ServiceDep,
    caller: CallerDep,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            description="For 24 hours, a repeat with this key gets the first answer and creates nothing.",
        ),
    ] = None,
) -> Creation:
    return Creation(service, caller.name, request, key)


CreationDep = Annotated[Creation, Depends(_creation)]
