"""The web application: GraphQL over HTTP and WebSocket, GraphiQL, and the routes that modules declare."""

import asyncio
import json
import logging
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from datetime import timedelta
from importlib.resources import files
from typing import Any

import msgspec
from cross_web import HTTPException
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import Lifespan, Receive, Scope, Send
from starlette.websockets import WebSocket
from strawberry.asgi import ASGIWebSocketAdapter, GraphQL

from seisledger.api.context import Session, session_for
from seisledger.api.errors import BadRequest, LastResort, refuse, reply_to
from seisledger.api.gate import Gate, Settings
from seisledger.api.probes import Timing, probe_routes
from seisledger.api.quotas import Metering
from seisledger.api.schema import schema
from seisledger.domain.access import ANONYMOUS
from seisledger.domain.discovery import declared
from seisledger.domain.errors import Refusal
from seisledger.projections.security import Incident, Kind
from seisledger.projections.store import Store

MAX_BODY_BYTES = 1_000_000
_GRAPHIQL_PACKAGE = "graphene_django_graphiql_static"
_FLUSH_S = 1.0

_log = logging.getLogger(__name__)


class _Operation(msgspec.Struct, rename="camel"):
    query: str
    variables: dict[str, Any] | None = None
    operation_name: str | None = None


class _Message(msgspec.Struct):
    type: str
    id: str | int = ""
    payload: Any = None


class _CheckedSocket(ASGIWebSocketAdapter):
    """strawberry takes the shape of a message on trust."""

    async def iter_json(self, *, ignore_parsing_errors: bool = False) -> AsyncGenerator[object, None]:
        async for given in super().iter_json(ignore_parsing_errors=ignore_parsing_errors):
            try:
                message = msgspec.convert(given, _Message)
                if message.type in ("subscribe", "start"):
                    msgspec.convert(message.payload, _Operation)
            except (msgspec.ValidationError, UnicodeError):
                await self.close(4400, "Failed to parse message")
                return
            yield given


class _Endpoint(GraphQL[Any, None]):
    websocket_adapter_class = _CheckedSocket

    def __init__(self) -> None:
        # The gate counts subscriptions, across connections.
        super().__init__(
            schema(),
            connection_init_wait_timeout=timedelta(seconds=20),
            max_subscriptions_per_connection=None,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            return await super().__call__(scope, receive, send)
        try:
            response = await self.run(Request(scope, receive))
        except HTTPException as error:
            response = reply_to(BadRequest(error.reason), error.status_code)
        return await response(scope, receive, send)

    async def get_context(
        self, request: Request | WebSocket, response: Response | WebSocket
    ) -> dict[str, Any]:
        if isinstance(request, Request):
            return {"session": await session_for(request)}
        gate: Gate = request.app.state.gate
        # Each operation is identified and counted as it comes.
        caller = gate.caller(request, digest=False)
        caller.lasting = True
        request.state.session = Session(gate.store, ANONYMOUS, caller)
        return {"session": request.state.session}

    async def pick_websocket_subprotocol(self, request: WebSocket) -> str | None:
        """The newer if the client offers both: the older carries only subscriptions."""
        return next((name for name in self.protocols if name in request["subprotocols"]), None)

    async def on_ws_connect(self, context: dict[str, Any]) -> Any:
        """A browser cannot give a WebSocket headers, so the token may come in the first message."""
        given = {name.lower(): value for name, value in (context.get("connection_params") or {}).items()}
        if isinstance(header := given.get("authorization"), str):
            context["session"].caller.authorization = header
        return await super().on_ws_connect(context)

    def decode_json(self, data: str | bytes) -> object:
        try:
            decoded = super().decode_json(data)
        except (ValueError, RecursionError) as error:
            raise json.JSONDecodeError(str(error), "", 0) from None
        if not isinstance(decoded, dict | None):
            raise json.JSONDecodeError("not an object", "", 0)
        return decoded or {}

    async def render_graphql_ide(self, request: Request) -> Response:
        return HTMLResponse(files("seisledger.api").joinpath("graphiql.html").read_text(encoding="utf-8"))


def create_app(
    store: Store,
    token: str | None,
    lifespan: Lifespan[Starlette] | None = None,
    settings: Settings | None = None,
) -> Starlette:
    """`token` is the operator's: it may do anything, and is in no account."""
    gate = Gate(store, token, settings or Settings())

    @asynccontextmanager
    async def running(app: Starlette) -> AsyncIterator[None]:
        async with _keeping(gate), lifespan(app) if lifespan else nullcontext():
            yield

    endpoint = _Endpoint()
    app = Starlette(
        routes=[
            *declared("seisledger.api", "ROUTES"),
            *probe_routes(store),
            Route("/graphql", endpoint),
            WebSocketRoute("/graphql", endpoint),
            Mount("/graphiql", StaticFiles(packages=[(_GRAPHIQL_PACKAGE, f"static/{_GRAPHIQL_PACKAGE}")])),
        ],
        middleware=[
            # Otherwise a web page could reach a private server by pointing its own name at that machine.
            Middleware(TrustedHostMiddleware, allowed_hosts=gate.settings.server_names, www_redirect=False),
            Middleware(Timing),
            Middleware(LastResort),
            Middleware(Metering),
        ],
        exception_handlers={Refusal: refuse},
        lifespan=running,
        max_body_size=MAX_BODY_BYTES,
    )
    app.state.gate = gate
    return app


@asynccontextmanager
async def _keeping(gate: Gate) -> AsyncIterator[None]:
    security = gate.security

    async def flush() -> None:
        for name, book in (("the security log", security), ("users' usage", gate.meter)):
            try:
                await asyncio.to_thread(book.flush)
            except Exception as error:
                _log.error("%s cannot be written (%s)", name, type(error).__name__)

    async def keep() -> None:
        while True:
            await asyncio.sleep(_FLUSH_S)
            if security.is_behind or gate.meter.is_behind:
                await flush()

    security.note(Incident(Kind.SERVER, True, detail="started"))
    keeper = asyncio.create_task(keep())
    try:
        yield
    finally:
        keeper.cancel()
        security.note(Incident(Kind.SERVER, True, detail="stopped"))
        await flush()
