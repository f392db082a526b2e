"""Who a request is from."""

import secrets

from starlette.requests import HTTPConnection

from seisledger.api.context import Session
from seisledger.domain.access import ANONYMOUS, Principal, unrestricted
from seisledger.projections.store import Store


class Gate:
    def __init__(self, store: Store, token: str) -> None:
        self.store = store
        self._token = token.encode()

    def principal(self, authorization: str) -> Principal:
        scheme, _, token = authorization.partition(" ")
        known = scheme.lower() == "bearer" and secrets.compare_digest(token.strip().encode(), self._token)
        return unrestricted("token:operator") if known else ANONYMOUS


async def session_for(request: HTTPConnection) -> Session:
    """For GraphQL and for the plain `ROUTES` that a module of the API lists."""
    gate: Gate = request.app.state.gate
    return Session(gate.store, gate.principal(request.headers.get("authorization", "")))
