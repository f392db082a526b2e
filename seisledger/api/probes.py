"""`/health`, `/ready` and `/metrics`, for a server or a worker. They answer even while the database hangs."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from ipaddress import ip_address
from typing import Generic, TypeVar

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from seisledger.api.context import session_for
from seisledger.api.exposition import exposition
from seisledger.domain.access import Permission
from seisledger.infrastructure.database_state import database_state
from seisledger.infrastructure.metrics import REQUESTS
from seisledger.processors.standing import Standing
from seisledger.processors.system import archive_state, status_of, write_obstacle
from seisledger.projections.store import Store

PATIENCE_S = 8.0
"""Less than Prometheus waits by default, and more than a copy of the archive takes to time out."""
Found = TypeVar("Found")

_log = logging.getLogger(__name__)


class _Probe(Generic[Found]):
    """Callers share the look that is under way, so that neither a crowd nor a hang uses up threads."""

    def __init__(self, look: Callable[[], Found]) -> None:
        self._look = look
        self._pending: Future[Found | None] | None = None

    async def __call__(self) -> Found | None:
        """None if the store fails, or is too slow."""
        if self._pending is None or self._pending.done():
            self._pending = Future()
            self._pending.set_running_or_notify_cancel()
            threading.Thread(target=self._answer, args=(self._pending,), daemon=True).start()
        with suppress(TimeoutError):
            return await asyncio.wait_for(asyncio.wrap_future(self._pending), PATIENCE_S)
        return None

    def _answer(self, pending: "Future[Found | None]") -> None:
        try:
            pending.set_result(self._look())
        except Exception as error:
            _log.error("the store cannot be probed (%s)", type(error).__name__)
            pending.set_result(None)


def probe_routes(store: Store, has_accounts: bool = True) -> list[Route]:
    """Their replies name no host, folder or station."""

    def obstacles() -> list[str]:
        with store.database.engine.connect() as connection:
            database = database_state(connection)
        if write_obstacle(database):
            return [f"the database is {database.role} and takes no writes"]
        copies = archive_state(store, store.view())
        return ["no copy of the archive is reachable and whole"] if all(c.fault for c in copies) else []

    progress = _Probe(lambda: (store.view().position, Standing(store).failing()))
    readiness, status = _Probe(obstacles), _Probe(lambda: status_of(store))

    async def health(_: Request) -> Response:
        if (found := await progress()) is None:
            return JSONResponse({"status": "down", "position": None, "failing": []}, 503)
        position, failing = found
        return JSONResponse(
            {"status": "degraded" if failing else "ok", "position": position, "failing": failing}
        )

    async def ready(_: Request) -> Response:
        found = await readiness()
        reasons = ["the store does not answer"] if found is None else found
        return JSONResponse({"ready": not reasons, "reasons": reasons}, 503 if reasons else 200)

    async def metrics(request: Request) -> Response:
        if has_accounts and not _is_local(request):
            (await session_for(request)).require(Permission.READ)
        return Response(exposition(await status()), media_type=CONTENT_TYPE_LATEST)

    return [Route("/health", health), Route("/ready", ready), Route("/metrics", metrics)]


def _is_local(request: Request) -> bool:
    is_passed_on = "forwarded" in request.headers or "x-forwarded-for" in request.headers
    try:
        return not is_passed_on and ip_address(request.client.host if request.client else "").is_loopback
    except ValueError:
        return False


class Timing:
    """Middleware that times each request under its route's pattern, of which there are few."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 0

        async def sending(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, sending)
        finally:
            route = getattr(scope.get("route"), "path", "other")
            REQUESTS.labels(route, status).observe(time.perf_counter() - began)
