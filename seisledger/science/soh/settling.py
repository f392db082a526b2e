"""Keeps a flapping status from filling the log: worse counts at once, better only once it has lasted."""

from collections.abc import Mapping

from seisledger.domain.soh import Status
from seisledger.science.soh.rollups import RANK, worst


class Settled:
    """The statuses of one subject's parts. A part that is not named is good."""

    def __init__(self, statuses: Mapping[str, Status]) -> None:
        self.statuses: dict[str, Status] = {
            part: status for part, status in statuses.items() if status is not Status.GOOD
        }
        self._better: dict[str, tuple[int, Status]] = {}

    def advance(self, current: Mapping[str, Status], now_ns: int, settle_ns: int) -> None:
        settled: dict[str, Status] = {}
        for part in (*self.statuses, *(part for part in current if part not in self.statuses)):
            held, status = self.statuses.get(part, Status.GOOD), current.get(part, Status.GOOD)
            since_ns, least = self._better.pop(part, (now_ns, status))
            if RANK[status] > RANK[held]:
                status = worst((status, least))
                if now_ns - since_ns < settle_ns:
                    self._better[part], status = (since_ns, status), held
            if status is not Status.GOOD:
                settled[part] = status
        self.statuses = settled
