"""Daily quotas: the middleware that counts what is sent, and the query that shows it."""

import asyncio

import strawberry
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from seisledger.api.context import Info, Session, session_of
from seisledger.api.fields import allowed
from seisledger.api.gate import has_quota, payer_of
from seisledger.api.scalars import Time
from seisledger.domain.access import Permission
from seisledger.projections.usage import DAY, Used, quotas_in


class Metering:
    """Charges the bytes of replies and messages to whomever `session_for` has found the caller to be."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        state = scope.setdefault("state", {})

        async def sending(message: Message) -> None:
            session: Session | None = state.get("session")
            if session and session.caller and has_quota(session.principal):
                size = len(message.get("body") or message.get("text") or message.get("bytes") or b"")
                session.caller.gate.meter.add(payer_of(session.principal, session.caller), Used(bytes=size))
            await send(message)

        return await self._app(scope, receive, sending)


@strawberry.type(description="Numbers are floats, since they pass 32 bits.")
class Quota:
    requests: float
    requests_per_day: float
    bytes: float
    bytes_per_day: float
    resets: Time


@strawberry.type
class QuotaQuery:
    @allowed(Permission.READ_RELEASED, "What you have used today. Null for staff, who have no quota.")
    async def quota(self, info: Info) -> Quota | None:
        session = session_of(info)
        store, who, caller = session.store, session.principal, session.caller
        if caller is None or not has_quota(who):
            return None

        def read() -> Quota:
            used, (requests, size) = (
                caller.gate.meter.today(payer_of(who, caller)),
                quotas_in(store.view()).of(who.actor),
            )
            resets = Time((store.clock() // DAY + 1) * DAY)
            return Quota(
                requests=used.requests,
                requests_per_day=requests,
                bytes=used.bytes,
                bytes_per_day=size,
                resets=resets,
            )

        return await asyncio.to_thread(read)


QUERIES = (QuotaQuery,)
