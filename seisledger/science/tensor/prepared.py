"""Records that came as filtered displacement in Z, R and T."""

import math
from typing import NamedTuple

import numpy as np

from seisledger.domain.stations import Position
from seisledger.domain.time import SECOND
from seisledger.science.tensor.records import COMPONENTS, Observation, Path, Unusable, Window
from seisledger.science.tensor.sampling import Passband
from seisledger.science.traces import Trace


class Prepared(NamedTuple):
    station: str
    position: Position
    traces: dict[str, Trace]
    """In metres, by component."""

    def observe(self, path: Path, origin_ns: int, passband: Passband, window: Window) -> Observation:
        """Raises Unusable."""
        traces = {
            c: self.traces[c] for c in COMPONENTS if c in self.traces and np.ptp(self.traces[c].samples) > 0
        }
        if not traces:
            raise Unusable("its record is flat")
        (samples, least, shifts), per_ns = window, passband.rate_hz / SECOND
        begins = max(math.ceil((each.start_ns - origin_ns) * per_ns) for each in traces.values()) - shifts[0]
        ends = min(math.floor((each.end_ns - origin_ns) * per_ns) for each in traces.values()) - shifts[-1]
        if begins > max(path.first_s * passband.rate_hz, samples.start) or ends < least:
            raise Unusable("its record does not cover its window")
        samples = range(max(samples.start, begins), min(samples.stop, ends))
        at, motion = range(samples.start + shifts[0], samples.stop + shifts[-1]), []
        for trace in traces.values():
            start_s = (trace.start_ns - origin_ns) / SECOND
            motion.append(passband.sample(trace.samples, start_s, trace.sample_rate_hz, np.ones_like, at))
        sensor = next(iter(traces.values())).channel[:-1]
        return Observation(
            path, sensor, "".join(traces), Window(samples, least, shifts), np.array(motion), None
        )
