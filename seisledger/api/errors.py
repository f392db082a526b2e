"""What an error tells the client, the server's log and the security log."""

import logging
import os
import traceback
from pathlib import Path
from typing import Any

from graphql import FieldNode, GraphQLError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from strawberry.exceptions import MissingQueryError
from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError

from seisledger.api.context import Session
from seisledger.api.gate import RateLimited
from seisledger.domain.access import Forbidden, Unauthenticated
from seisledger.domain.errors import Conflict, NotFound, Refusal
from seisledger.infrastructure.metrics import GRAPHQL_ERRORS
from seisledger.infrastructure.outages import outage_in
from seisledger.projections.security import Incident, Kind

_STATUS = {Unauthenticated: 401, Forbidden: 403, NotFound: 404, Conflict: 409, RateLimited: 429, Refusal: 400}
_CLIENTS_FAULTS = (GraphQLError, MissingQueryError, CannotGetOperationTypeError, InvalidOperationTypeError)

_log = logging.getLogger(__name__)


class BadRequest(Refusal):
    code = "BAD_REQUEST"


class _Unavailable(Refusal):
    code = "UNAVAILABLE"


class _Internal(Refusal):
    code = "INTERNAL"


def label(error: GraphQLError, session: Session | None) -> None:
    """Gives a GraphQL error its stable code."""
    cause = error.original_error
    field = next((node.name.value for node in error.nodes or () if isinstance(node, FieldNode)), None)
    if isinstance(cause, Refusal):
        refusal = cause
        _note(refusal, session, field or "graphql")
    elif cause is None or isinstance(cause, _CLIENTS_FAULTS):
        refusal = BadRequest(error.message)
    elif isinstance(cause, RecursionError) and not error.path:
        refusal = BadRequest("the request is nested too deeply")
    else:
        refusal = our_fault(cause, field or "a GraphQL request")
    GRAPHQL_ERRORS.labels(refusal.code).inc()
    error.message, error.extensions = str(refusal), {**(error.extensions or {}), **_extensions(refusal)}


def reply_to(refusal: Refusal, status: int | None = None) -> Response:
    """In the shape of a GraphQL reply, on every route."""
    status = status or next(code for kind, code in _STATUS.items() if isinstance(refusal, kind))
    body = {"errors": [{"message": str(refusal), "extensions": _extensions(refusal)}]}
    wait_s = (refusal.details or {}).get("retryAfterS")
    return JSONResponse(body, status, {"Retry-After": str(wait_s)} if wait_s else None)


async def refuse(request: HTTPConnection, refusal: Exception) -> Response:
    """For a Refusal that a plain route raises."""
    assert isinstance(refusal, Refusal)
    session: Session | None = getattr(request.state, "session", None)
    _note(refusal, session, request.url.path)
    reply = reply_to(refusal)
    if isinstance(refusal, Unauthenticated):
        caller = session and session.caller
        is_digest = caller and caller.digest_of
        reply.headers["WWW-Authenticate"] = (
            caller.gate.digest.challenge() if caller and is_digest else "Bearer"
        )
    return reply


class LastResort:
    """Middleware that keeps a fault of ours from reaching the web server, which would log all of it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        has_sent = False

        async def sending(message: Message) -> None:
            nonlocal has_sent
            has_sent = True
            await send(message)

        try:
            await self._app(scope, receive, sending)
        except ClientDisconnect:
            pass
        except Exception as error:
            # The limit on a body's size is enforced further out, by an exception.
            if isinstance(error, HTTPException):
                raise
            refusal = our_fault(error, "a request")
            if scope["type"] == "http" and not has_sent:
                await reply_to(refusal, 503 if outage_in(error) else 500)(scope, receive, send)
        return None


def _extensions(refusal: Refusal) -> dict[str, Any]:
    return {"code": refusal.code} | ({"details": dict(refusal.details)} if refusal.details else {})


def _note(refusal: Refusal, session: Session | None, target: str) -> None:
    is_denial = isinstance(refusal, Unauthenticated | Forbidden | RateLimited)
    if session and session.caller and is_denial:
        kind = Kind.RATE_LIMIT if isinstance(refusal, RateLimited) else Kind.REFUSAL
        who, where = session.principal.actor, session.caller.address
        session.security.note(Incident(kind, False, who, target, where, str(refusal)))


def our_fault(error: BaseException, during: str) -> Refusal:
    """Logs only its type and place: its text can quote a statement's values, or a secret."""
    if outage_in(error):
        _log.warning("%s failed, since the database is away", during)
        return _Unavailable("the database is away; try again")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(__file__).parents[1] in Path(frame.filename).parents]
    place = f" at {'/'.join(Path(own[-1].filename).parts[-2:])}:{own[-1].lineno}" if own else ""
    shown = error if os.environ.get("SEISLEDGER_TRACEBACKS") else None
    _log.error("%s failed with %s%s", during, type(error).__name__, place, exc_info=shown)
    return _Internal("internal error; see the server's log")
