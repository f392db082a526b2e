"""A window's detections and stations as arrays, with what they would look like if no event happened."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span
from seisledger.science.association.densities import student
from seisledger.science.association.grid import Integers
from seisledger.science.association.tables import P, S
from seisledger.science.geodesy import Floats
from seisledger.science.interfaces import Listener, Reading

_PRIOR_INTERVAL_S = 600.0
"""Between false detections at a station of which nothing is known."""
_OUTAGE_INTERVALS = 10
_FOLLOWERS, _FOLLOWER_DELAY_S = 0.11, 2.0
"""A detection brings on about half a further one within minutes, at a rate that falls as 1/t."""
_LABEL_TRUST = 0.85
_PRIOR_PICKS = 100
_PICK_SIGMA_S, _AZIMUTH_SIGMA_DEG, _SLOWNESS_SIGMA_S_DEG = 0.1, 12.0, 2.0

(TIME_SIGMA, AZIMUTH, AZIMUTH_SIGMA, SLOWNESS, SLOWNESS_SIGMA, LOG_AMPLITUDE, AMPLITUDE_DENSITY) = range(7)


class Picks(NamedTuple):
    """Sorted by station, then time. Times are seconds from the start of the window."""

    first: Integers
    """Where each station's picks begin, and the last one's end."""
    station: Integers
    time_s: Floats
    noise_rate: Floats
    """False detections a second at that station and moment."""
    wave_odds: Floats
    """For P and for S: how much likelier the pick's label and strength are from that wave than from noise."""
    features: Floats
    """NaN where not measured."""
    free: NDArray[np.bool_]


class Stations(NamedTuple):
    alive: Floats
    """The probability that it was working."""
    handicap: Floats
    """How much larger than at the usual station an event must be to be seen, in magnitude."""
    first_span: Integers
    spans_s: Floats
    """When it could have detected something."""


def observe(
    reach: Span,
    readings: Sequence[Reading],
    history: Sequence[Reading],
    listeners: Sequence[Listener],
    lookback_s: float,
) -> tuple[Picks, Stations, list[Reading]]:
    """The arrays, and the readings in their order."""
    number = {listener.station: index for index, listener in enumerate(listeners)}
    heard = [*readings, *(reading for reading in history if reading.station in number)]
    station = np.array([number[reading.station] for reading in heard])
    time_s = (np.array([reading.pick.time_ns for reading in heard]) - reach.start_ns) / SECOND
    end_s = (reach.end_ns - reach.start_ns) / SECOND

    spans = [_spans_s(listener, reach, lookback_s) for listener in listeners]
    order = np.lexsort((time_s, station))
    station, time_s = station[order], time_s[order]
    since_s = np.where(np.diff(station, prepend=-1) == 0, np.diff(time_s, prepend=0), np.inf)
    following_rate = _FOLLOWERS / (since_s + _FOLLOWER_DELAY_S)
    steady_rate, alive = _activity(station, time_s, following_rate, listeners, spans)
    noise_rate = steady_rate[station] + following_rate
    # Events are ten times as many for each magnitude less, so a busy station is taken as keen.
    handicap = np.log10(np.median(steady_rate[station]) / steady_rate)

    unclaimed = order < len(readings)
    order, station = order[unclaimed], station[unclaimed]
    ordered = [readings[index] for index in order]
    picks = Picks(
        np.searchsorted(station, np.arange(len(listeners) + 1)),
        station,
        time_s[unclaimed],
        noise_rate[unclaimed],
        (_label_odds(heard) * _strength_odds(heard))[order],
        _features(ordered, heard),
        np.ones(len(order), dtype=np.bool_),
    )
    flat = np.array([span for own in spans for span in own], dtype=float).reshape(-1, 2)
    first_span = np.cumsum([0, *map(len, spans)])
    return picks, Stations(alive, handicap, first_span, np.minimum(flat, end_s)), ordered


def _spans_s(listener: Listener, reach: Span, lookback_s: float) -> list[tuple[float, float]]:
    recording = ((reach.start_ns - lookback_s * SECOND, reach.end_ns),)
    return [
        (
            max((start - reach.start_ns) / SECOND, -lookback_s),
            (min(end, reach.end_ns) - reach.start_ns) / SECOND,
        )
        for start, end in (recording if listener.recording is None else listener.recording)
        if start < reach.end_ns and end > reach.start_ns - lookback_s * SECOND
    ]


def _activity(
    station: Integers,
    time_s: Floats,
    following_rate: Floats,
    listeners: Sequence[Listener],
    spans: Sequence[Sequence[tuple[float, float]]],
) -> tuple[Floats, Floats]:
    """Each station's rate of detections, drawn towards the network's, and whether it is working."""
    count = np.bincount(station, minlength=len(listeners))
    recorded = np.array([listener.recording is not None for listener in listeners])
    # A stream of picks does not say when it was off, but a long silence of the whole network does.
    gaps_s = np.diff(np.sort(time_s))
    longest_s = max(_OUTAGE_INTERVALS * float(np.quantile(gaps_s, 0.75)), _PRIOR_INTERVAL_S)
    streaming_s = float(np.minimum(gaps_s, longest_s).sum())
    watched_s = np.where(recorded, [sum(end - start for start, end in own) for own in spans], streaming_s)
    working = (count > 0) | (recorded & (watched_s > 0))
    fresh = count.astype(float)
    for _ in range(3):
        usual_rate = np.mean((fresh[working] + 1) / (watched_s[working] + _PRIOR_INTERVAL_S))
        rate = (fresh + 2) / (watched_s + 2 / usual_rate)
        # Detections that merely follow others do not count towards the steady rate.
        fresh = np.bincount(station, rate[station] / (rate[station] + following_rate), len(listeners))

    # The chance that a working station, of a rate as uncertain as above, made no detection at all.
    silent = (1 + usual_rate * streaming_s / 2) ** -2
    alive = np.where(count > 0, 1.0, silent / (silent + 0.5))
    has_data = np.array([any(end > 0 for _, end in own) for own in spans])
    has_data[station[time_s >= 0]] = True
    return rate, np.where(recorded, has_data, alive)


def _wave(label: str | None) -> int:
    """P, S, or 2 where the label says neither."""
    name = (label or "").lstrip("eiEI").upper()
    return P if name.startswith("P") else S if name.startswith(("S", "LG")) else 2


def _label_odds(heard: Sequence[Reading]) -> Floats:
    labels = [reading.pick.phase for reading in heard]
    waves = {label: _wave(label) for label in set(labels)}
    wave = np.array([waves[label] for label in labels])
    count = np.bincount(wave, minlength=3)[:2]
    share = (count + 1) / (count.sum() + 2)
    # A picker that calls everything P says nothing by doing so.
    trust = _LABEL_TRUST * min(1.0, count.min() / max(0.1 * count.sum(), 1))
    odds = np.ones((3, 2))
    odds[:2] = 1 - trust + trust * np.diag(1 / np.clip(share, 0.25, None))
    return np.asarray(odds[wave])


def _strength_odds(heard: Sequence[Reading]) -> Floats:
    """Noise and coda seldom rise far above the detector's threshold; a P wave often does."""
    snr = np.array([reading.pick.snr or 0.0 for reading in heard])
    odds, known = np.ones((len(heard), 2)), np.isfinite(snr) & (snr > 0)
    if known.any():
        # Pareto laws: of index 1 for P, as magnitudes give, and mostly of index 3 for noise.
        excess = np.maximum(snr[known] / np.quantile(snr[known], 0.25), 1)
        ratio = 0.4 + 0.6 / (0.05 + 0.95 * 3 / excess**2)
        # Where many detections are strong, strength says less.
        odds[known, P] = ratio / max((ratio.sum() + _PRIOR_PICKS) / (len(ratio) + _PRIOR_PICKS), 1)
    return odds


def _features(readings: Sequence[Reading], heard: Sequence[Reading]) -> Floats:
    features = np.array(
        [
            (
                pick.time_sigma_s or _PICK_SIGMA_S,
                pick.azimuth_deg,
                pick.azimuth_sigma_deg or _AZIMUTH_SIGMA_DEG,
                pick.slowness_s_deg,
                pick.slowness_sigma_s_deg or _SLOWNESS_SIGMA_S_DEG,
                None,
                None,
            )
            for pick in (reading.pick for reading in readings)
        ],
        dtype=float,
    )
    own = _log_amplitudes(readings)
    if np.isfinite(own).any():
        everyone = _log_amplitudes(heard)
        spread = np.hypot(np.nanstd(everyone), 0.5)
        features[:, LOG_AMPLITUDE] = own
        features[:, AMPLITUDE_DENSITY] = student(own - np.nanmean(everyone), spread)
    return features


def _log_amplitudes(readings: Sequence[Reading]) -> Floats:
    ratio = np.array([(r.pick.amplitude_nm or 0) / (r.pick.period_s or 1) for r in readings])
    return np.log10(np.where(ratio > 0, ratio, np.nan))
