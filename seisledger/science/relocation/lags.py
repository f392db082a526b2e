"""Differences of arrival times, from the correlation of two events' waveforms."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from seisledger.domain.time import SECOND, Span, from_seconds
from seisledger.domain.waveforms import nominal_rate
from seisledger.science.correlation.lags import best_lag
from seisledger.science.filters import Butterworth
from seisledger.science.interfaces import Waveforms
from seisledger.science.relocation.table import Indices, Links, Table
from seisledger.science.traces import Trace

# Up to each distance in degrees, the band in which small events stand out.
_BANDS_HZ = ((1.5, (2.0, 12.0)), (20.0, (1.5, 6.0)), (math.inf, (0.8, 3.0)))
_WINDOW_PERIODS, _SEARCH_PERIODS, _SHARE_BEFORE = 4.0, 1.0, 0.2
_SETTLING_PERIODS = 3.0
_HIGHEST_SHARE_OF_RATE = 0.4
_BEST_CORRELATION = 0.99


class Shift(NamedTuple):
    seconds: float
    """The first event's arrival comes this much later, against its nominal time, than the second's."""
    correlation: float
    sigma_s: float


class Cut(NamedTuple):
    """Band-passed samples about a nominal arrival time."""

    trace: Trace
    time_ns: int
    band_hz: tuple[float, float]


def cuts_of(
    waveforms: Waveforms, station: str, time_ns: int, band_hz: tuple[float, float]
) -> dict[tuple[str, float], Cut]:
    """By channel and rate, those that are whole."""
    period_s = 1 / band_hz[0]
    before_s, after_s = (
        period_s * (share * _WINDOW_PERIODS + _SEARCH_PERIODS) for share in (_SHARE_BEFORE, 1 - _SHARE_BEFORE)
    )
    span = Span(time_ns - from_seconds(before_s), time_ns + from_seconds(after_s))
    cuts = {}
    for recording in waveforms.recordings(
        station, span.widened(from_seconds(_SETTLING_PERIODS * period_s), 0)
    ):
        raw, rate = recording.trace.within(span).samples, nominal_rate(recording.trace.sample_rate_hz)
        band = band_hz[0], min(band_hz[1], _HIGHEST_SHARE_OF_RATE * rate)
        # Once filtered, a dropout would ring like any other.
        if band[1] < 2 * band[0] or len(raw) < 2 or np.mean(raw[1:] == raw[:-1]) > 0.5:
            continue
        trace = Butterworth(*band).apply(recording).trace.within(span)
        if len(trace.samples) >= (before_s + after_s) * rate - 2:
            cuts[trace.channel, rate] = Cut(trace, time_ns, band)
    return cuts


def shift_between(first: Cut, second: Cut) -> Shift | None:
    """Each is sought in the other. None unless both ways agree, as they do not after a skipped cycle."""
    there, back = _sought(first, second), _sought(second, first)
    if not there or not back or abs(there[0] + back[0]) > 0.25 / first.band_hz[1]:
        return None
    correlation = min(there[1], back[1])
    # The form of the Cramer-Rao bound on a delay; the solver finds its scale from the residuals.
    noise = math.sqrt(1 / min(correlation, _BEST_CORRELATION) ** 2 - 1)
    return Shift((back[0] - there[0]) / 2, correlation, noise / (2 * math.pi * first.band_hz[1]))


def _sought(own: Cut, other: Cut) -> tuple[float, float] | None:
    """How much later the one's window lies in the other, and their correlation there."""
    rate = own.trace.sample_rate_hz
    margin = round(_SEARCH_PERIODS / own.band_hz[0] * rate)
    if (lag := best_lag(own.trace.samples[margin:-margin], other.trace.samples)) is None:
        return None
    own_s = (own.trace.start_ns - own.time_ns) / SECOND + margin / rate
    other_s = (other.trace.start_ns - other.time_ns) / SECOND + lag.samples / other.trace.sample_rate_hz
    return other_s - own_s, lag.correlation


def lag_links(
    table: Table, pairs: Indices, waveforms: Waveforms, band_hz: tuple[float, float] | None, least: float
) -> Iterator[Links]:
    """Along each path that either event of a pair has picked. The other's time is then predicted."""
    for index in range(len(table.paths)):
        wanted = pairs[(table.picked[pairs, index] >= 0).any(axis=1)]
        if len(wanted):
            yield _along(table, index, wanted, waveforms, band_hz, least)


def _along(
    table: Table,
    index: int,
    pairs: Indices,
    waveforms: Waveforms,
    band_hz: tuple[float, float] | None,
    least: float,
) -> Links:
    path, rows = table.paths[index], table.picked[:, index].astype(np.intp)
    predict = table.predictor.paths([path.phase], [path.station], [path.position])
    arrivals = predict(table.start[:, [0]], table.start[:, [1]], table.start[:, [2]])
    predicted_s, is_picked = arrivals.time_s[:, 0], rows >= 0
    delay_s = np.median((table.time_s[rows] - predicted_s)[is_picked])
    times_s = np.where(is_picked, table.time_s[rows], predicted_s + delay_s)

    @cache
    def cuts(event: int, band: tuple[float, float]) -> dict[tuple[str, float], Cut]:
        if not np.isfinite(times_s[event]):
            return {}
        time_ns = table.members[event].location.origin.time_ns + from_seconds(float(times_s[event]))
        return cuts_of(waveforms, path.station, time_ns, band)

    found = []
    for first, second in pairs.tolist():
        band = band_hz or next(band for reach, band in _BANDS_HZ if arrivals.distance_deg[first, 0] <= reach)
        own, other = cuts(first, band), cuts(second, band)
        shifts = (shift_between(own[key], other[key]) for key in own if key in other)
        best = max(filter(None, shifts), key=lambda shift: shift.correlation, default=None)
        if best and best.correlation >= least:
            for event in (first, second):
                rows[event] = rows[event] if rows[event] >= 0 else table.add(event, index, times_s[event])
            found.append((rows[first], rows[second], best.seconds, best.sigma_s))
    columns = np.array(found, float).reshape(-1, 4).T
    return Links(columns[0].astype(np.intp), columns[1].astype(np.intp), columns[2], columns[3])
