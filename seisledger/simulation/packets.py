"""Records cut into packets, in the order in which they would arrive."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from seisledger.domain.time import Span
from seisledger.simulation.records import Block, Simulation


class Delivery(NamedTuple):
    due_ns: int
    blocks: list[Block]
    complete_ns: int
    """All samples taken before this have now been delivered."""


def deliveries(
    simulation: Simulation, packet_ns: int, end_ns: int | None = None, skip_ns: int = 0
) -> Iterator[Delivery]:
    """One for each packet length. A slow link holds its packets back, then sends them all."""
    held: dict[int, list[Block]] = {}
    for start_ns in count(simulation.plan.start_ns + skip_ns, packet_ns):
        last = end_ns is not None and start_ns + packet_ns >= end_ns
        span = Span(start_ns, end_ns if last and end_ns is not None else start_ns + packet_ns)
        blocks = []
        for site in simulation.sites:
            waiting = held.pop(site.number, []) + simulation.blocks(site, span)
            faults = simulation.faults(site, Span(span.end_ns - 1000, span.end_ns))
            if not last and any(fault.kind == "latency" for fault in faults):
                held[site.number] = waiting
            else:
                blocks += waiting
        late = [block.start_ns - block.clock_error_ns for waiting in held.values() for block in waiting[:1]]
        yield Delivery(span.end_ns, blocks, min(late, default=span.end_ns))
        if last:
            return


def miniseed(block: Block, row: int, record_bytes: int = 512, version: int = 2) -> list[bytes]:
    """One channel of a block as Steim-2 records."""
    record = MS3Record(reclen=record_bytes, encoding=DataEncoding.STEIM2)
    record.formatversion = version
    record.sourceid = nslc2sourceid(*block.site.channels[row].id.split("."))
    record.starttime, record.samprate = block.start_ns, block.site.sample_rate_hz
    return list(record.generate(np.array(block.counts[row]), "i"))
