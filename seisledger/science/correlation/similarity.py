"""How alike two events' waveforms are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean, median
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from msgspec import Meta

from seisledger.domain.templates import Master
from seisledger.domain.time import Span, from_seconds
from seisledger.science.correlation import patterns
from seisledger.science.correlation.clustering import Clustering
from seisledger.science.correlation.grid import Frequency, Singles, given_band
from seisledger.science.correlation.lags import refined_peak
from seisledger.science.correlation.patterns import Channels, Scale, energy_of


class Signals(NamedTuple):
    """An event's windows by station and component, each with `reach` more samples on either side."""

    windows: Mapping[tuple[str, str], Singles]
    reach: int


class Likeness(NamedTuple):
    correlation: float
    stations: dict[str, float]


class Similarity(Protocol):
    @property
    def max_distance_km(self) -> float: ...

    @property
    def clustering(self) -> Clustering: ...

    def scale(self, masters: Iterable[Master]) -> Scale: ...

    def signals(self, master: Master, scale: Scale, channels: Channels) -> Signals: ...

    def likeness(self, one: Signals, other: Signals) -> Likeness | None:
        """The same either way round. None if they have too few stations in common."""


class StationMedian(Clustering, frozen=True):
    """The median over the stations of the highest correlation from P into the coda of S."""

    low_hz: Frequency | None = None
    high_hz: Frequency | None = None
    max_distance_km: Annotated[float, Meta(gt=0)] = 50.0
    """Events further apart than this are not compared."""
    max_stations: Annotated[int, Meta(ge=1, le=200)] = 50
    min_stations: Annotated[int, Meta(ge=1)] = 1
    min_snr: Annotated[float, Meta(ge=0)] = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        given_band(self.low_hz, self.high_hz)

    @property
    def clustering(self) -> Clustering:
        return self

    def scale(self, masters: Iterable[Master]) -> Scale:
        nearest = (list(patterns.waves_of(master).values())[:12] for master in masters)
        scale = patterns.scale_of(waves.delay_s for own in nearest for waves in own)
        return Scale(given_band(self.low_hz, self.high_hz) or scale.band, scale.piece_s)

    def signals(self, master: Master, scale: Scale, channels: Channels) -> Signals:
        band, length_ns, windows = scale.band, from_seconds(scale.piece_s), {}
        length = round(scale.piece_s * band.rate_hz)
        # Picks of one onset can be this far apart.
        reach = length // 3
        for station, waves in list(patterns.waves_of(master).items())[: self.max_stations]:
            starts = patterns.starts_of(waves, scale)
            span = Span(starts[0][0], starts[-1][0] + length_ns)
            first, count = (
                band.index_at(span.start_ns),
                band.index_at(span.end_ns) - band.index_at(span.start_ns),
            )
            for channel in channels.of(master, station, span):
                read = span.widened(2 * length_ns + band.settling_ns, length_ns + band.settling_ns)
                gridded = channels.gridded(channel, read, band)
                samples = gridded.part(first - reach, count + 2 * reach)
                samples = samples[: next(iter(np.flatnonzero(np.isnan(samples))), len(samples))]
                noise = (energy_of(gridded.part(first - reach - length, length)) or 0.0) / length
                if len(samples) >= length + 2 * reach and samples.var(dtype=float) > self.min_snr**2 * noise:
                    windows[station.rpartition(".")[2], channel[-1]] = samples
        return Signals(windows, reach)

    def likeness(self, one: Signals, other: Signals) -> Likeness | None:
        from seisledger.science.correlation.kernels import coefficients

        reach, found = one.reach, defaultdict(list)
        for key in sorted(one.windows.keys() & other.windows.keys()):
            count = min(len(one.windows[key]), len(other.windows[key]))
            a, b = one.windows[key][:count], other.windows[key][:count]
            both = (_highest(coefficients(x[reach:-reach], y)) for x, y in ((a, b), (b, a)))
            found[key[0]].append(max(both))
        stations = {name: round(fmean(own), 4) for name, own in found.items()}
        is_enough = len(stations) >= self.min_stations
        return Likeness(round(median(stations.values()), 4), stations) if is_enough else None


def _highest(coefficients: np.typing.NDArray[np.float64]) -> float:
    values = np.nan_to_num(coefficients)
    index = int(values.argmax())
    if 0 < index < len(values) - 1:
        return min(refined_peak(*values[index - 1 : index + 2].tolist())[1], 1.0)
    return float(values[index])
