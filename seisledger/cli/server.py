"""Runs the web application and the processors together."""

import asyncio
import os
import secrets
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import click
import uvicorn
from starlette.applications import Starlette

from seisledger.api.app import MAX_BODY_BYTES, create_app
from seisledger.domain.errors import Refusal
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.services import run_services
from seisledger.projections.store import Store

_HOST = "127.0.0.1"


@contextmanager
def listening(port: int) -> Iterator[socket.socket]:
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise Refusal(
            f"cannot listen on port {port}: {os.strerror(error.errno or 0)}; choose another --port"
        ) from None
    with listener:
        yield listener


def serve_store(store: Store, listener: socket.socket) -> None:
    """Until interrupted."""
    token = secrets.token_urlsafe(24)

    @asynccontextmanager
    async def processing(_: Starlette) -> AsyncIterator[None]:
        task = asyncio.gather(Pipeline(store).run_forever(), run_services(store))
        click.echo(f"GraphQL: http://{_HOST}:{listener.getsockname()[1]}/graphql")
        click.echo(f"Token: {token}")
        click.echo("Press Ctrl-C to stop.", err=True)
        yield
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    app = create_app(store, token, processing)
    config = uvicorn.Config(app, log_level="warning", ws_max_size=MAX_BODY_BYTES, timeout_graceful_shutdown=3)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
