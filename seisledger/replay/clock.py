"""The time in a replay, which is that of the recording."""

import asyncio
import time

from seisledger.domain.time import SECOND


class ReplayClock:
    """With a speed it runs that many times faster than real time. Without, it moves only when told."""

    def __init__(self, speed: float | None) -> None:
        self._speed = speed or 0.0
        self._anchor = 0, time.monotonic()

    def __call__(self) -> int:
        time_ns, since_s = self._anchor
        return time_ns + round((time.monotonic() - since_s) * self._speed * SECOND)

    def skip_to(self, time_ns: int) -> None:
        self._anchor = time_ns, time.monotonic()

    async def reach(self, time_ns: int) -> None:
        """The schedule is fixed, so that one late entry does not delay those after it."""
        if not self._speed:
            self.skip_to(time_ns)
        while (ahead_ns := time_ns - self()) > 0:
            await asyncio.sleep(ahead_ns / SECOND / self._speed)
