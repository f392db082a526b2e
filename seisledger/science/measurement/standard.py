"""The measurements that every detection gets."""

import math
from collections.abc import Sequence
from typing import Annotated, Protocol

from msgspec import Meta
from msgspec.structs import replace

from seisledger.domain.detections import Feature, Pick
from seisledger.domain.stations import is_hydrophone
from seisledger.domain.time import Span, from_seconds
from seisledger.science.filters import Butterworth
from seisledger.science.interfaces import Plugin
from seisledger.science.measurement.amplitude import first_motion, largest_swing
from seisledger.science.measurement.hydroacoustic import energy_features, phase_hint
from seisledger.science.measurement.polarisation import Polarisation, polarisation
from seisledger.science.response import Instrument
from seisledger.science.traces import Recording

_HYDROACOUSTIC_NOISE_S, _HYDROACOUSTIC_SIGNAL_S = 60.0, 200.0


class Measurer(Protocol):
    def measure(self, pick: Pick, recordings: Sequence[Recording], untrusted: Sequence[Span]) -> Pick:
        """The pick with what can be measured on its sensor's unfiltered components.

        Amplitudes must not be read within `untrusted`, where the sensor clipped or its gain is in doubt.
        """


class StandardMeasurements(Plugin, frozen=True):
    """Windows count periods at the centre of the band, which by default is the one that detected."""

    band_hz: tuple[float, float] | None = None
    amplitude_periods: Annotated[float, Meta(ge=1, le=50)] = 10.0
    polarisation_periods: Annotated[float, Meta(ge=1, le=50)] = 3.0
    least_snr: Annotated[float, Meta(ge=0)] = 2.5
    """Below this, first motion and polarisation would be the noise's."""
    least_rectilinearity: Annotated[float, Meta(ge=0, le=1)] = 0.9
    """A P that is at least this linear gets an azimuth."""
    site_sigma_deg: Annotated[float, Meta(ge=0)] = 20.0
    """Added to that azimuth's uncertainty, for the ground beneath the sensor and the way it was turned."""

    def __post_init__(self) -> None:
        if self.band_hz and not 0.05 <= self.band_hz[0] < self.band_hz[1]:
            raise ValueError("band_hz is [low, high], from 0.05 Hz up")

    def signal_s(self, pick: Pick, sample_rate_hz: float) -> float:
        """How much of the record after the onset is measured."""
        if pick.channel and is_hydrophone(pick.channel):
            return _HYDROACOUSTIC_SIGNAL_S
        low_hz, high_hz = self._band(pick, sample_rate_hz)
        periods = max(self.amplitude_periods, self.polarisation_periods)
        return periods / math.sqrt(low_hz * high_hz) + 3 / low_hz

    def _band(self, pick: Pick, sample_rate_hz: float) -> tuple[float, float]:
        top_hz = 0.4 * sample_rate_hz
        return self.band_hz or (
            pick.feature("band_low_hz") or top_hz / 8,
            pick.feature("band_high_hz") or top_hz,
        )

    def measure(self, pick: Pick, recordings: Sequence[Recording], untrusted: Sequence[Span]) -> Pick:
        low_hz, high_hz = self._band(pick, recordings[0].trace.sample_rate_hz)
        if pick.channel and is_hydrophone(pick.channel):
            return _hydroacoustic(pick, recordings, low_hz, high_hz)
        period_s = 1 / math.sqrt(low_hz * high_hz)
        noise = _around(pick, -11 * period_s, -period_s)
        signal = _around(pick, -period_s / 2, self.amplitude_periods * period_s)
        start = _around(pick, 0, self.polarisation_periods * period_s)
        needed = Span(noise.start_ns, max(signal.end_ns, start.end_ns))
        components = _covering(recordings, needed, margin_s=3 / low_hz)
        trusted = not any(
            span.start_ns < needed.end_ns and span.end_ns > signal.start_ns for span in untrusted
        )
        for own in (recording for recording in components if recording.trace.channel == pick.channel):
            if trusted:
                pick = _with_swing(pick, own, Instrument(low_hz, high_hz), noise, signal)
        if pick.snr is not None and pick.snr < self.least_snr:
            return pick
        if pick.phase == "P":
            pick = _with_first_motion(pick, recordings, low_hz, high_hz)
        if trusted and len(components) == 3:
            filtered = [Butterworth(low_hz, high_hz).apply(recording) for recording in components]
            degrees = 2 * (high_hz - low_hz) * self.polarisation_periods * period_s
            if found := polarisation(filtered, noise, start, degrees):
                pick = self._with_polarisation(pick, found, degrees)
        return pick

    def _with_polarisation(self, pick: Pick, found: Polarisation, degrees: float) -> Pick:
        if pick.phase == "P" and found.rectilinearity >= self.least_rectilinearity:
            sigma_deg = math.hypot(found.azimuth_sigma_deg, self.site_sigma_deg)
            # Near the vertical there is no azimuth, and near the horizontal it could be the opposite one.
            if sigma_deg < 45 and found.incidence_deg + 2 * found.incidence_sigma_deg < 75:
                pick = replace(
                    pick, azimuth_deg=round(found.azimuth_deg, 1), azimuth_sigma_deg=round(sigma_deg, 1)
                )
        return _with(
            pick,
            Feature("incidence_deg", found.incidence_deg, found.incidence_sigma_deg),
            Feature(
                "rectilinearity", found.rectilinearity, (1 - found.rectilinearity) * math.sqrt(3 / degrees)
            ),
            Feature("planarity", found.planarity, (1 - found.planarity) * math.sqrt(3 / degrees)),
            Feature(
                "horizontal_to_vertical",
                found.horizontal_to_vertical,
                found.horizontal_to_vertical * math.sqrt(3 / degrees),
            ),
        )


def _with_swing(pick: Pick, own: Recording, band: Instrument, noise: Span, signal: Span) -> Pick:
    swing = largest_swing(own, band, noise, signal)
    if swing is None:
        return pick
    period = Feature("period_s", swing.period_s, swing.period_s * swing.relative_sigma / math.pi)
    size = swing.amplitude_nm
    amplitude = Feature("amplitude_nm", size, size * swing.relative_sigma) if size else None
    pick = replace(pick, period_s=_short(swing.period_s), amplitude_nm=size and _short(size))
    return _with(pick, amplitude, period)


def _with_first_motion(pick: Pick, recordings: Sequence[Recording], low_hz: float, high_hz: float) -> Pick:
    """The first swing is often slower and smaller than those that were detected, and comes before them."""
    reach_s = min(2 / low_hz, 1.0)
    noise, onset = _around(pick, -9 * reach_s, -reach_s), _around(pick, -reach_s, reach_s)
    own = [recording for recording in recordings if recording.trace.channel == pick.channel]
    for recording in _covering(own, Span(noise.start_ns, onset.end_ns), margin_s=4 / low_hz):
        pick = _with(
            pick, first_motion(Butterworth(low_hz / 4, high_hz, order=2).apply(recording), noise, onset)
        )
    return pick


def _hydroacoustic(pick: Pick, recordings: Sequence[Recording], low_hz: float, high_hz: float) -> Pick:
    noise, signal = _around(pick, -_HYDROACOUSTIC_NOISE_S, -5), _around(pick, 0, _HYDROACOUSTIC_SIGNAL_S)
    for recording in _covering(recordings, _around(pick, -10, 5), margin_s=_HYDROACOUSTIC_SIGNAL_S):
        pick = _with(pick, *energy_features(Butterworth(low_hz, high_hz).apply(recording), noise, signal))
    spread_s = pick.feature("time_spread_s")
    return pick if spread_s is None else replace(pick, phase=phase_hint(spread_s, low_hz))


def _around(pick: Pick, start_s: float, end_s: float) -> Span:
    return Span(pick.time_ns + from_seconds(start_s), pick.time_ns + from_seconds(end_s))


def _covering(recordings: Sequence[Recording], span: Span, margin_s: float) -> list[Recording]:
    """The components that are unbroken over a span, cut to it and its margins."""
    read = span.widened(2 * from_seconds(margin_s), from_seconds(margin_s))
    whole = (r for r in recordings if r.trace.start_ns <= span.start_ns and span.end_ns <= r.trace.end_ns)
    return [recording._replace(trace=recording.trace.within(read)) for recording in whole]


def _with(pick: Pick, *features: Feature | None) -> Pick:
    short = (Feature(f.name, _short(f.value), f.sigma and _short(f.sigma)) for f in features if f)
    return replace(pick, features=(*pick.features, *short))


def _short(value: float) -> float:
    """More digits would only record rounding, which may differ with the packaging of the samples."""
    return float(f"{value:.4g}")
