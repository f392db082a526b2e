"""From stations' magnitudes to the network's."""

import math
import statistics
from collections.abc import Container, Sequence

import numpy as np
from msgspec.structs import replace

from seisledger.domain.magnitudes import Magnitude, StationMagnitude

STATION_SIGMA = 0.35
"""How far stations scatter about an event's magnitude (Ringdal 1976 found 0.3 to 0.4)."""
_OUTLIER = 3 * STATION_SIGMA
_PRIOR_COUNT = 2


def network_magnitude(
    kind: str, stations: Sequence[StationMagnitude], forced: Container[str] = ()
) -> Magnitude | None:
    """The defining stations' mean, without those far from the rest; for ML, as is usual, their median."""
    signals = [station for station in stations if not station.upper_bound]
    values = [station.value for station in signals if station.defining]
    if not values:
        return None
    if len(values) >= 3:
        middle = statistics.median(values)
        limit = max(_OUTLIER, sorted(abs(value - middle) for value in values)[len(values) // 2])
        signals = [
            replace(
                each, defining=each.defining and (abs(each.value - middle) <= limit or each.station in forced)
            )
            for each in signals
        ]
        values = [station.value for station in signals if station.defining]
    mean = statistics.fmean(values)
    squares = sum((value - mean) ** 2 for value in values) + _PRIOR_COUNT * STATION_SIGMA**2
    error = math.sqrt(squares / (len(values) - 1 + _PRIOR_COUNT) / len(values))
    if kind == "ML" and len(values) > 2:
        return Magnitude(kind, statistics.median(values), tuple(signals), error * math.sqrt(math.pi / 2))
    return Magnitude(kind, mean, tuple(signals), error)


def likeliest_magnitude(mean: Magnitude, stations: Sequence[StationMagnitude]) -> Magnitude | None:
    """Ringdal's (1976) maximum-likelihood magnitude, which also counts stations that saw only noise."""
    from scipy.special import log_ndtr

    # A bound far below what the others measured comes from a faulty channel, not from a quiet one.
    silent = [
        replace(station, defining=station.defining and station.value > mean.value - 1.5 * _OUTLIER)
        for station in stations
        if station.upper_bound
    ]
    bounds = np.array([station.value for station in silent if station.defining])
    if not len(bounds):
        return None
    values = np.array([station.value for station in mean.stations if station.defining])
    trials = mean.value + np.arange(-3, 2, 0.002)[:, None]
    likelihood = log_ndtr((bounds - trials) / STATION_SIGMA).sum(axis=1)
    likelihood -= (((values - trials) / STATION_SIGMA) ** 2).sum(axis=1) / 2
    likely = trials[likelihood >= likelihood.max() - 0.5]
    value = float(trials[np.argmax(likelihood), 0])
    return Magnitude(f"{mean.type}MLE", value, (*mean.stations, *silent), float(np.ptp(likely)) / 2)
