"""Lets the live edge have the interpreter, which all threads of a process share, to itself."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Even an edge that never rests must not stop the other steps.
_LONGEST_WAIT_S = 0.1

_clear = threading.Event()
_clear.set()


@contextmanager
def right_of_way() -> Iterator[None]:
    _clear.clear()
    try:
        yield
    finally:
        _clear.set()


def give_way() -> None:
    """For work that can wait. Call it often, and with no lock held."""
    _clear.wait(_LONGEST_WAIT_S)
