"""Making one status of many."""

from collections.abc import Callable, Collection, Sequence
from typing import Literal, NamedTuple

from seisledger.domain.soh import Status

RANK = {status: rank for rank, status in enumerate(Status)}

Operands = Callable[[tuple[str, ...] | None], Sequence[Status | None]]
"""The statuses of those named, or of all; None for one that is absent."""


def worst(statuses: Collection[Status | None]) -> Status:
    return next((status for status in RANK if status in statuses), Status.MARGINAL)


class Rollup(NamedTuple):
    """A capability operator. `HALF_OF` and `skips_absent` are for our own defaults, and are not GMS's."""

    operator: Literal["BEST_OF", "WORST_OF", "MIN_GOOD_OF", "HALF_OF"]
    names: tuple[str, ...] | None = None
    nested: tuple["Rollup", ...] = ()
    good: int = 0
    marginal: int = 0
    skips_absent: bool = False

    def of(self, operands: Operands) -> Status:
        given = [rollup.of(operands) for rollup in self.nested] or operands(self.names)
        statuses = [status or Status.MARGINAL for status in given if status or not self.skips_absent]
        if self.operator == "MIN_GOOD_OF":
            count = statuses.count(Status.GOOD)
            if count >= self.good:
                return Status.GOOD
            return Status.MARGINAL if count >= self.marginal else Status.BAD
        if self.operator == "WORST_OF" or not statuses:
            return worst(statuses)
        statuses.sort(key=RANK.__getitem__)
        return statuses[-1 if self.operator == "BEST_OF" else len(statuses) // 2]
