"""The unit of work: a command's changes are appended together, or not at all."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from seisledger.domain.access import Permission, Principal, unrestricted
from seisledger.domain.aggregate import Aggregate, FirstEvent
from seisledger.domain.entries import Author
from seisledger.domain.errors import Conflict, NotFound, Refusal
from seisledger.infrastructure.causes import caused_by
from seisledger.projections.models import ReadModel
from seisledger.projections.store import Store

MAX_TEXT = 2000
_ATTEMPTS = 5

Loaded = TypeVar("Loaded", bound=Aggregate[Any])
Result = TypeVar("Result")


class UnitOfWork:
    def __init__(self, store: Store, principal: Principal) -> None:
        self.store = store
        self.principal = principal
        self.view = store.view()
        self.aggregates: dict[str, Aggregate[Any]] = {}
        self.stage: str | None = None
        """For a command that only finds out as it runs in which stage it acts."""

    def require(self, permission: Permission) -> None:
        self.principal.require(permission)

    def begin(self, kind: type[Loaded], first: type[FirstEvent], object_id: str, **fields: Any) -> Loaded:
        aggregate = kind.begin(first, object_id, **fields)
        self.aggregates[aggregate.id] = aggregate
        return aggregate

    def holds(self, kind: type[Aggregate[Any]], object_id: str) -> bool:
        """Whether this work has already begun or loaded the object."""
        return kind.stream(object_id) in self.aggregates

    def find(self, kind: type[Loaded], object_id: str) -> Loaded | None:
        stream = kind.stream(object_id)
        aggregate: Any = self.aggregates.get(stream)
        if aggregate is None:
            for entry in self.store.log.stream(stream):
                aggregate = entry.event.mutate(aggregate)
            if aggregate is not None:
                self.aggregates[stream] = aggregate
        return aggregate if isinstance(aggregate, kind) else None

    def resume(self, kind: type[Loaded], model: ReadModel[Any], ids: Iterable[str]) -> None:
        """Loads objects from the read models, which is quicker than from their entries."""
        for key, stored in self.view.stored(model, [key for key in ids if not self.holds(kind, key)]).items():
            self.aggregates[kind.stream(key)] = kind.resume(key, stored.version, stored.record)

    def load(self, kind: type[Loaded], object_id: str, expected_version: int | None = None) -> Loaded:
        aggregate = self.find(kind, object_id)
        name = kind.stream(object_id).replace(":", " ", 1)
        if aggregate is None:
            raise NotFound(f"there is no {name}")
        if expected_version not in (None, aggregate.version):
            raise Conflict(f"{name} is at version {aggregate.version}, not {expected_version}; read it again")
        return aggregate


def execute(
    store: Store, author: Author, command: Callable[[UnitOfWork], Result], principal: Principal | None = None
) -> Result:
    """Returns once the command's own write can be read. A command that loses a race is run again.

    Only processors and the command line, which holds the store's files, act without a principal.
    """
    attempt = 1
    while True:
        work = UnitOfWork(store, principal or unrestricted(author.actor))
        result = command(work)
        events: list[Any] = [e for aggregate in work.aggregates.values() for e in aggregate.collect_events()]
        try:
            with caused_by(author, work.view.position):
                store.log.append(events, author._replace(stage=work.stage or author.stage))
        except Conflict:
            if attempt == _ATTEMPTS:
                raise
            attempt += 1
        else:
            store.projector.catch_up()
            return result


def require_text(name: str, text: str) -> str:
    if not text.strip() or len(text) > MAX_TEXT or "\0" in text:
        raise Refusal(f"the {name} must be 1 to {MAX_TEXT} characters of text")
    return text.strip()
