"""What a resolver can reach: the store, who is asking, and loaders that batch look-ups."""

import asyncio
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import strawberry
from starlette.requests import HTTPConnection
from strawberry.dataloader import DataLoader

from seisledger.api.gate import Caller, Gate
from seisledger.commands.idempotency import Request, execute_once, require_plain
from seisledger.commands.work import Result, UnitOfWork, execute
from seisledger.domain.access import Permission, Principal, Unauthenticated, unrestricted
from seisledger.domain.entries import Author, LogEntry
from seisledger.domain.errors import NotFound
from seisledger.projections.following import view_after
from seisledger.projections.models import ReadModel, Record
from seisledger.projections.privacy import visible
from seisledger.projections.restricted import RestrictedView, seen_by
from seisledger.projections.security import SecurityLog
from seisledger.projections.store import Store
from seisledger.projections.view import Link, Stored, View

Found = TypeVar("Found")


@dataclass
class Keyed:
    """A mutation with an idempotency key, while it runs."""

    request: Request
    repeat_of: int | None = None


keyed: ContextVar[Keyed | None] = ContextVar("keyed", default=None)


class Session:
    def __init__(self, store: Store, who: Principal | str, caller: Caller | None = None) -> None:
        """An actor's name alone is somebody who holds the store's files, and may do anything."""
        self.store = store
        self.principal = unrestricted(who) if isinstance(who, str) else who
        self.caller = caller
        self.security = caller.gate.security if caller else SecurityLog(store)
        self._loaders: dict[tuple[str, object], DataLoader[str, Any]] = {}

    async def refresh(self) -> None:
        """Looks at the token again, for a session that lasts."""
        if self.caller:
            self.principal = await self.caller.identify()

    def require(self, permission: Permission) -> None:
        if self.caller and self.caller.fault and not self.principal.may(permission):
            raise Unauthenticated(self.caller.fault)
        self.principal.require(permission)

    def require_quota(self, size_bytes: int = 0) -> None:
        """Taking a view checks the quota. A route that knows its reply's size also calls this. It blocks."""
        if self.caller:
            self.caller.gate.require_quota(self.principal, self.caller, size_bytes)

    async def view(self, as_of: str | None) -> View:
        """As far as the principal may see. A repeated mutation sees the moment when it was first done."""
        if as_of is None and (mutation := keyed.get()) and mutation.repeat_of:
            as_of = str(mutation.repeat_of)
        return await asyncio.to_thread(self._view, as_of)

    def _view(self, as_of: str | None) -> View:
        if self.principal.may(Permission.READ):
            return self.store.view(as_of)
        self.require(Permission.READ_RELEASED)
        self.require_quota()
        past = None if as_of is None else self.store.view(as_of)
        present = seen_by(self.principal, self.store.view())
        return present.at(past.position) if past else present

    async def view_after(self, position: int) -> View:
        """Returns once the log has grown past a position."""
        present = await view_after(self.store, position)
        return seen_by(self.principal, present)

    def history(self, object_id: str, view: View) -> list[LogEntry]:
        """As `Store.history`, without the entries that the principal may not see."""
        if entries := visible(self.principal, view, self.store.history(object_id, view)):
            return entries
        raise NotFound(f"nothing has the id {object_id!r} at log position {view.position}")

    async def execute(
        self, cause: str, command: Callable[[UnitOfWork], Result], stage: str | None = None
    ) -> Result:
        """The result must be plain JSON, which is kept if the mutation has an idempotency key."""
        return await self.execute_as(self.principal, cause, command, stage)

    async def execute_as(
        self, who: Principal, cause: str, command: Callable[[UnitOfWork], Result], stage: str | None = None
    ) -> Result:
        author, mutation = Author(who.actor, cause, stage), keyed.get()
        if mutation is None:
            done = await asyncio.to_thread(execute, self.store, author, command, who)
            # Also without a key, so that any test of a mutation shows whether it would work with one.
            require_plain(done)
            return done
        request = mutation.request
        mutation.request = request._replace(step=request.step + 1)
        outcome = await asyncio.to_thread(execute_once, self.store, author, command, who, request)
        mutation.repeat_of = outcome.repeat_of
        result: Result = outcome.result
        return result

    async def stored(self, view: View, model: ReadModel[Record], object_id: str) -> Stored[Record] | None:
        return await self.load(model.kind, view, object_id, lambda ids: view.stored(model, ids))

    async def link(self, view: View, detection_id: str) -> Link | None:
        return await self.load("link", view, detection_id, view.links)

    async def load(
        self, name: str, view: View, key: str, find: Callable[[list[str]], Mapping[str, Found]]
    ) -> Found | None:
        """One of a batch: `find` is called once with the keys that are asked for together under `name`."""
        # Two restricted views of one position may show different things.
        slot = name, view if isinstance(view, RestrictedView) else view.position

        async def load(keys: list[str]) -> list[Found | None]:
            # A subscription's session lasts, so a loader serves one batch and goes.
            self._loaders.pop(slot, None)
            found = await asyncio.to_thread(find, keys)
            return [found.get(key) for key in keys]

        if slot not in self._loaders:
            self._loaders[slot] = DataLoader(load, cache=False)
        value: Found | None = await self._loaders[slot].load(key)
        return value


Info = strawberry.Info[dict[str, Any], None]


def session_of(info: Info) -> Session:
    session: Session = info.context["session"]
    return session


async def session_for(request: HTTPConnection, *, digest: bool = False) -> Session:
    """Who a request is from, for GraphQL and for the plain `ROUTES` that a module of the API lists.

    It counts towards the rate limit. Call `require` next: without a good token the principal is anonymous.
    With `digest`, an account's name and token are also taken as HTTP Digest's user and password.
    """
    gate: Gate = request.app.state.gate
    caller = gate.caller(request, digest)
    session = request.state.session = Session(gate.store, await caller.identify(), caller)
    gate.admit(session.principal, caller)
    return session
