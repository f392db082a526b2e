"""Lets the live edge and analysts have the interpreter, which all threads of a process share, first."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Even those who never rest must not stop processing.
_LONGEST_WAIT_S = 0.1

_holders: set[object] = set()
_released = threading.Condition()


@contextmanager
def right_of_way() -> Iterator[None]:
    _holders.add(holder := object())
    try:
        yield
    finally:
        with _released:
            _holders.remove(holder)
            _released.notify_all()


def give_way() -> None:
    """For work that can wait. Call it often, and with no lock held."""
    with _released:
        _released.wait_for(lambda: not _holders, _LONGEST_WAIT_S)
