"""The `seisledger` command under a clock that another process can put forward.

python -m benchmarks.fast_clock FILE ARGUMENTS...
"""

import mmap
import sys
import time
from pathlib import Path

_wall_ns = time.time_ns


class SharedClock:
    """It runs in real time, ahead of the wall by as much as its file says."""

    def __init__(self, path: Path) -> None:
        with path.open("a+b") as file:
            file.truncate(8)
            self._ahead_ns = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")

    def __call__(self) -> int:
        return _wall_ns() + self._ahead_ns[0]

    def skip_to(self, time_ns: int) -> None:
        self._ahead_ns[0] += max(time_ns - self(), 0)


if __name__ == "__main__":
    # Before the product is imported, since that binds the clock.
    time.time_ns = SharedClock(Path(sys.argv[1]))
    from seisledger.cli.main import main

    main(sys.argv[2:])
