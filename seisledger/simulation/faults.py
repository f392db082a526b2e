"""What goes wrong at a site. The faults of one site never overlap."""

from typing import Literal, NamedTuple

from seisledger.simulation.network import Site
from seisledger.simulation.plan import Draw, Plan, chance

Kind = Literal["gap", "spike", "latency", "clock"]

_KINDS: tuple[Kind, ...] = ("gap", "spike", "latency", "clock")
_LENGTHS_S = {"gap": (2, 120), "spike": (1, 1), "latency": (20, 240), "clock": (60, 400)}
FAULT_CELL_S = 600


class Fault(NamedTuple):
    kind: Kind
    start_s: int
    end_s: int
    size: float = 0.0
    """A spike's counts, or the seconds by which the clock is ahead."""
    channel: str | None = None
    """Only a spike keeps to one channel."""


def faults_in_cell(plan: Plan, site: Site, index: int) -> list[Fault]:
    if not plan.faults_per_day:
        return []
    random = chance(plan.seed, Draw.FAULTS, site.number, index)
    count = random.poisson(plan.faults_per_day * FAULT_CELL_S / 86400)
    starts = sorted(set((index * FAULT_CELL_S + random.integers(FAULT_CELL_S, size=count)).tolist()))
    faults = []
    for start_s, limit_s in zip(starts, [*starts[1:], (index + 1) * FAULT_CELL_S], strict=False):
        kind, sign = _KINDS[random.integers(len(_KINDS))], (-1, 1)[random.integers(2)]
        end_s = min(start_s + int(random.integers(*_LENGTHS_S[kind], endpoint=True)), limit_s)
        fault = Fault(kind, start_s, end_s)
        if kind == "spike":
            channel = site.channels[random.integers(len(site.channels))].id
            fault = fault._replace(size=sign * round(10 ** random.uniform(4.5, 6.5)), channel=channel)
        elif kind == "clock":
            fault = fault._replace(size=sign * round(random.uniform(0.5, 5), 3))
        faults.append(fault)
    return faults
