"""An event's displacement records as SAC files, which another program has rotated and filtered."""

import numpy as np

from seisledger.domain.stations import Position, station_of
from seisledger.formats import sac
from seisledger.formats.items import BadFile
from seisledger.formats.sac_folder import unpack
from seisledger.science.tensor.prepared import Prepared
from seisledger.science.tensor.records import COMPONENTS
from seisledger.science.traces import Trace

MOST_SAMPLES = 1_000_000


def records_in(content: bytes, place: str, metres: float) -> list[Prepared]:
    """From a packed folder. Raises BadFile."""
    found: dict[str, Prepared] = {}
    for name, (trace, position) in unpack(content, place, _record):
        station, component = station_of(trace.channel), trace.channel[-1]
        traces = found.setdefault(station, Prepared(station, position, {})).traces
        if component in traces:
            raise BadFile(f"{place}/{name}: {station} has a second record of {component}; keep one")
        traces[component] = trace._replace(samples=trace.samples * metres)
    return [found[station] for station in sorted(found)]


def _record(name: str, content: bytes) -> tuple[Trace, Position]:
    trace, epoch = sac.recording(content)
    if trace.channel[-1] not in COMPONENTS:
        raise ValueError("KCMPNM must end in Z, R or T")
    if not (epoch and epoch.position):
        raise ValueError("the SAC header needs the station's place in STLA and STLO")
    if len(trace.samples) > MOST_SAMPLES or not np.isfinite(trace.samples).all():
        raise ValueError(f"it may have {MOST_SAMPLES:,} samples, all of them numbers")
    if not 0.02 <= trace.sample_rate_hz <= 200:
        raise ValueError("DELTA must be 0.005 to 50 s")
    return trace, epoch.position
