"""What the digitisers put out.

Samples are made in tiles on a fixed grid and only then cut to what was asked for, so they cannot depend on
how time is divided. A site keeps one tile, however long the simulation runs.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.stations import StationRecord
from seisledger.domain.time import SECOND, Span, from_seconds
from seisledger.simulation.arrivals import Wavefield
from seisledger.simulation.faults import FAULT_CELL_S, Fault, faults_in_cell
from seisledger.simulation.network import Site, build_sites
from seisledger.simulation.noise import Noise, tile_length
from seisledger.simulation.plan import Plan, Source
from seisledger.simulation.seismicity import CELL_S
from seisledger.simulation.shaking import add_wave

Counts = NDArray[np.int32]

_FULL_SCALE = 2**23 - 1


class Block(NamedTuple):
    """An unbroken stretch of all of a site's channels."""

    site: Site
    start_ns: int
    """By the site's own clock."""
    counts: Counts
    """A row for each of `site.channels`. Read-only."""
    clock_error_ns: int = 0

    @property
    def end_ns(self) -> int:
        return self.start_ns + len(self.counts[0]) * SECOND // self.site.sample_rate_hz


class Simulation:
    """For one thread at a time. Fastest when each site is read forward in time."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.sites = build_sites(plan)
        self.wavefield = Wavefield(plan, self.sites)
        self._digitisers = [_Digitiser(plan, site, self.wavefield) for site in self.sites]

    def stations(self) -> list[StationRecord]:
        return [site.record() for site in self.sites]

    def sources(self, span: Span) -> Iterator[Source]:
        start_s, end_s = self.seconds(span)
        for index in range(int(start_s // CELL_S), int(end_s // CELL_S) + 1):
            yield from (s for s in self.wavefield.seismicity.cell(index) if start_s <= s.time_s < end_s)

    def faults(self, site: Site, span: Span) -> list[Fault]:
        """Those that touch the span."""
        if not self.plan.faults_per_day:
            return []
        start_s, end_s = self.seconds(span)
        cells = range(int(start_s // FAULT_CELL_S), int(end_s // FAULT_CELL_S) + 1)
        found = (fault for index in cells for fault in self._digitisers[site.number].faults(index))
        return [fault for fault in found if fault.start_s < end_s and start_s < fault.end_s]

    def blocks(self, site: Site, span: Span) -> list[Block]:
        """The samples taken within a span of true time. There are none before the plan's start."""
        rate_hz, origin_ns = site.sample_rate_hz, self.plan.start_ns
        first, stop = (max(-((origin_ns - time_ns) * rate_hz // SECOND), 0) for time_ns in span)
        breaks = [fault for fault in self.faults(site, span) if fault.kind in ("gap", "clock")]
        edges = {edge * rate_hz for fault in breaks for edge in (fault.start_s, fault.end_s)}
        blocks = []
        for low, high in pairwise(sorted({first, stop, *(edge for edge in edges if first < edge < stop)})):
            fault = next((f for f in breaks if f.start_s * rate_hz <= low < f.end_s * rate_hz), None)
            if not fault or fault.kind == "clock":
                error_ns = from_seconds(fault.size) if fault else 0
                counts = self._digitisers[site.number].counts(low, high)
                blocks.append(Block(site, origin_ns + low * SECOND // rate_hz + error_ns, counts, error_ns))
        return blocks

    def seconds(self, span: Span) -> tuple[float, float]:
        """Since the start, and never before it."""
        start_ns = self.plan.start_ns
        return max(span.start_ns - start_ns, 0) / SECOND, max(span.end_ns - start_ns, 0) / SECOND

    def time_ns(self, time_s: float) -> int:
        return self.plan.start_ns + from_seconds(time_s)


class _Digitiser:
    def __init__(self, plan: Plan, site: Site, wavefield: Wavefield) -> None:
        self._seed, self._site, self._wavefield = plan.seed, site, wavefield
        self._noise, self._length = Noise(plan.seed, site), tile_length(site.sample_rate_hz)
        # Each site's grid is shifted, so that a live network does not make all its tiles at once.
        self._shift = int(site.number * 0.618034 % 1 * self._length)
        self._tile = lru_cache(maxsize=1)(self._make_tile)
        self.faults = lru_cache(maxsize=4)(lambda index: faults_in_cell(plan, site, index))

    def counts(self, first: int, stop: int) -> Counts:
        first, stop, length = first + self._shift, stop + self._shift, self._length
        parts = [
            self._tile(index)[:, max(first - index * length, 0) : stop - index * length]
            for index in range(first // length, (stop - 1) // length + 1)
        ]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _make_tile(self, index: int) -> Counts:
        site, rate_hz = self._site, self._site.sample_rate_hz
        first = index * self._length - self._shift
        start_s, end_s = first / rate_hz, (first + self._length) / rate_hz
        samples = self._noise.tile(index)
        for wave in self._wavefield.waves(site, start_s - 1, end_s + 1):
            add_wave(samples, first, site, wave, self._seed)
        for cell in range(max(int(start_s // FAULT_CELL_S), 0), int(end_s // FAULT_CELL_S) + 1):
            for fault in self.faults(cell):
                if fault.kind == "spike" and 0 <= (at := fault.start_s * rate_hz - first) < self._length:
                    samples[[channel.id for channel in site.channels].index(fault.channel or ""), at] += (
                        fault.size
                    )
        counts: Counts = np.rint(samples.clip(-_FULL_SCALE, _FULL_SCALE)).astype(np.int32)
        counts.flags.writeable = False
        return counts
