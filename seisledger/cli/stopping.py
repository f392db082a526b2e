"""How a server or worker ends. Nothing depends on an orderly end, so it may always just go."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from seisledger.cli.terminal import note

_DRAIN_S = 30


@contextmanager
def stopping() -> Iterator[Callable[[], None]]:
    """Within it, SIGQUIT ends the process at once. Call what it gives when a planned stop begins."""

    def overdue() -> None:
        note(f"The work in hand was not finished in {_DRAIN_S} s; the next start does it again.")
        os._exit(1)

    limit = threading.Timer(_DRAIN_S, overdue)
    limit.daemon = True
    former = signal.signal(signal.SIGQUIT, lambda number, _: os._exit(128 + number))
    try:
        yield limit.start
    finally:
        limit.cancel()
        signal.signal(signal.SIGQUIT, former)
