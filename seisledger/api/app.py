"""The web application: GraphQL over HTTP and WebSocket, and GraphiQL with no outside requests."""

import asyncio
import json
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import Lifespan
from starlette.websockets import WebSocket
from strawberry.asgi import GraphQL

from seisledger.api.context import Session
from seisledger.api.gate import Gate, session_for
from seisledger.api.schema import schema
from seisledger.domain.discovery import declared
from seisledger.processors.pipeline import Pipeline
from seisledger.projections.store import Store

MAX_BODY_BYTES = 1_000_000
_GRAPHIQL_PACKAGE = "graphene_django_graphiql_static"


class _Endpoint(GraphQL[Any, None]):
    def __init__(self, gate: Gate) -> None:
        super().__init__(schema())
        self._gate = gate

    async def get_context(
        self, request: Request | WebSocket, response: Response | WebSocket
    ) -> dict[str, Any]:
        return {"session": await session_for(request)}

    async def on_ws_connect(self, context: dict[str, Any]) -> Any:
        """A browser cannot give a WebSocket headers, so the token may come in the first message."""
        given = {name.lower(): value for name, value in (context["connection_params"] or {}).items()}
        if isinstance(header := given.get("authorization"), str):
            context["session"] = Session(self._gate.store, self._gate.principal(header))
        return await super().on_ws_connect(context)

    def decode_json(self, data: str | bytes) -> object:
        try:
            return super().decode_json(data)
        except (UnicodeError, RecursionError) as error:
            raise json.JSONDecodeError(str(error), "", 0) from None

    async def render_graphql_ide(self, request: Request) -> Response:
        return HTMLResponse(files("seisledger.api").joinpath("graphiql.html").read_text(encoding="utf-8"))


def create_app(store: Store, token: str, lifespan: Lifespan[Starlette] | None = None) -> Starlette:
    async def health(_: Request) -> Response:
        position = (await asyncio.to_thread(store.view)).position
        failing = await asyncio.to_thread(Pipeline(store).failing)
        return JSONResponse(
            {"status": "degraded" if failing else "ok", "position": position, "failing": failing}
        )

    async def home(_: Request) -> Response:
        return RedirectResponse("/graphql")

    gate = Gate(store, token)
    endpoint = _Endpoint(gate)
    app = Starlette(
        routes=[
            *declared("seisledger.api", "ROUTES"),
            Route("/", home),
            Route("/health", health),
            Route("/graphql", endpoint),
            WebSocketRoute("/graphql", endpoint),
            Mount("/graphiql", StaticFiles(packages=[(_GRAPHIQL_PACKAGE, f"static/{_GRAPHIQL_PACKAGE}")])),
        ],
        # Otherwise a web page could read the store by pointing its own name at this machine.
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])],
        lifespan=lifespan,
        max_body_size=MAX_BODY_BYTES,
    )
    app.state.gate = gate
    return app
