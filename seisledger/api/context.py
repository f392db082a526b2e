"""What a resolver can reach: the store, who is asking, and loaders that batch look-ups."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import strawberry
from strawberry.dataloader import DataLoader

from seisledger.commands.work import Result, UnitOfWork, execute
from seisledger.domain.access import Principal, unrestricted
from seisledger.domain.entries import Author
from seisledger.projections.models import ReadModel, Record
from seisledger.projections.store import Store
from seisledger.projections.view import Link, Stored, View

Found = TypeVar("Found")


class Session:
    def __init__(self, store: Store, who: Principal | str) -> None:
        """An actor's name alone is somebody who holds the store's files, and may do anything."""
        self.store = store
        self.principal = unrestricted(who) if isinstance(who, str) else who
        self._loaders: dict[tuple[str, int], DataLoader[str, Any]] = {}

    async def view(self, as_of: str | None) -> View:
        return await asyncio.to_thread(self.store.view, as_of)

    async def execute(
        self, cause: str, command: Callable[[UnitOfWork], Result], stage: str | None = None
    ) -> Result:
        author = Author(self.principal.actor, cause, stage)
        return await asyncio.to_thread(execute, self.store, author, command, self.principal)

    async def stored(self, view: View, model: ReadModel[Record], object_id: str) -> Stored[Record] | None:
        return await self._load(model.kind, view, object_id, lambda ids: view.stored(model, ids))

    async def link(self, view: View, detection_id: str) -> Link | None:
        return await self._load("link", view, detection_id, view.links)

    async def _load(
        self, name: str, view: View, key: str, find: Callable[[list[str]], Mapping[str, Found]]
    ) -> Found | None:
        slot = name, view.position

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
