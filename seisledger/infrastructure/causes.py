"""Why this thread is doing what it does, for the lines that it logs meanwhile."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from seisledger.domain.entries import Author

_cause: ContextVar[tuple[Author, int] | None] = ContextVar("cause", default=None)


@contextmanager
def caused_by(author: Author, entry: int) -> Iterator[None]:
    """`entry` is the last log entry that the work has seen. A pool's thread does not inherit this."""
    before = _cause.set((author, entry))
    try:
        yield
    finally:
        _cause.reset(before)


def present_cause() -> Mapping[str, object]:
    if (found := _cause.get()) is None:
        return {}
    author, entry = found
    return {"actor": author.actor, "cause": author.cause, "entry": entry}
