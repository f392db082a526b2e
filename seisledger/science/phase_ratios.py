"""Regional P/S: explosions radiate less high-frequency shear energy than earthquakes do."""

import math
from collections.abc import Sequence

import numpy as np

from seisledger.domain.screening import StationRatio
from seisledger.domain.time import Span, from_seconds
from seisledger.science.geodesy import KM_PER_DEG
from seisledger.science.interfaces import Listener, Plugin, Predictor, Reading, Solution, Waveforms
from seisledger.science.magnitude.amplitudes import is_clipped, is_live
from seisledger.science.magnitude.sites import Site, sites
from seisledger.science.response import Instrument
from seisledger.science.traces import Recording, Trace

_NOISE_S, _SETTLING_S = 15.0, 3.0
# Above this share of the sample rate, anti-alias filters have taken the signal.
_USABLE_BAND = 0.4


class RegionalRatios(Plugin, frozen=True):
    """Both phases pass through one sensor in one band, so no instrument response is needed."""

    band_hz: tuple[float, float] = (6.0, 8.0)
    range_deg: tuple[float, float] = (3.0, 17.0)
    lg_speeds_km_s: tuple[float, float] = (3.0, 3.6)
    deepest_km: float = 100.0
    most_stations: int = 30

    def __post_init__(self) -> None:
        for name, most in (("band_hz", 1000), ("range_deg", 30), ("lg_speeds_km_s", 5)):
            low, high = getattr(self, name)
            if not 0.1 <= low < high <= most:
                raise ValueError(f"{name} must be two rising numbers from 0.1 to {most}")
        if self.most_stations < 1 or not math.isfinite(self.deepest_km):
            raise ValueError("most_stations must be at least 1, and deepest_km a number")

    @property
    def reach_s(self) -> float:
        return self.range_deg[1] * KM_PER_DEG / self.lg_speeds_km_s[0] + _SETTLING_S

    def estimate(
        self,
        solution: Solution,
        readings: Sequence[Reading],
        listeners: Sequence[Listener],
        waveforms: Waveforms,
        predictor: Predictor,
    ) -> tuple[StationRatio, ...]:
        if solution.location.origin.depth_km > self.deepest_km:
            return ()
        nearest, farthest = self.range_deg
        regional = [
            site
            for site in sites(solution, readings, listeners, predictor)
            if site.recording and site.p_picked and nearest <= site.distance_deg <= farthest
        ]
        return tuple(filter(None, (self._at(site, waveforms) for site in regional[: self.most_stations])))

    def _at(self, site: Site, waveforms: Waveforms) -> StationRatio | None:
        def window(start_s: float, end_s: float) -> Span:
            return Span(site.origin_ns + from_seconds(start_s), site.origin_ns + from_seconds(end_s))

        lg_end_s, lg_s = (site.distance_deg * KM_PER_DEG / speed for speed in self.lg_speeds_km_s)
        # The window of Pn ends before Pg is due, and is as long as that of Sn less their ratio of speeds.
        length_s = max(0.08 * site.p_s, 4.0)
        noise = window(site.p_s - 2 - _NOISE_S, site.p_s - 2)
        whole = Span(noise.start_ns, window(0, max(lg_end_s, site.s_s + 1.73 * length_s)).end_ns)
        read = whole.widened(from_seconds(_SETTLING_S), from_seconds(_SETTLING_S))
        trace = self._vertical(waveforms.recordings(site.station, read), whole)
        if trace is None:
            return None
        trace = self._filtered(trace.within(read))
        p = _rms(trace, window(site.p_s - 0.5, site.p_s + length_s))
        shear, phase = max(
            (_rms(trace, window(site.s_s - 1, site.s_s + 1.73 * length_s)), "Sn"),
            (_rms(trace, window(lg_s, lg_end_s)), "Lg"),
        )
        p_snr, shear_snr = p / _rms(trace, noise), shear / _rms(trace, window(site.s_s - 8, site.s_s - 3))
        distance, ratio = round(site.distance_deg, 3), round(math.log10(p / shear), 3)
        return StationRatio(
            site.station, trace.channel, distance, ratio, phase, round(p_snr, 2), round(shear_snr, 2)
        )

    def _vertical(self, recordings: Sequence[Recording], span: Span) -> Trace | None:
        """The fastest one that is whole, alive and not clipped."""
        for trace, epoch in sorted(recordings, key=lambda r: (-r.trace.sample_rate_hz, r.trace.channel)):
            is_vertical = trace.channel.endswith("Z") or abs((epoch and epoch.dip_deg) or 0) > 60
            is_whole = trace.start_ns <= span.start_ns and span.end_ns <= trace.end_ns
            if is_vertical and is_whole and self.band_hz[1] <= _USABLE_BAND * trace.sample_rate_hz * 1.001:
                samples = trace.within(span).samples
                if is_live(samples) and not is_clipped(samples):
                    return trace
        return None

    def _filtered(self, trace: Trace) -> Trace:
        count = len(trace.samples)
        edge = min(round(_SETTLING_S * trace.sample_rate_hz), count // 2)
        # Differenced first, since long periods are a thousand times larger and would leak into the band.
        signal = np.diff(trace.samples, prepend=trace.samples[0])
        fade = np.sin(np.linspace(0, np.pi / 2, edge)) ** 2
        signal[:edge] *= fade
        signal[count - edge :] *= fade[::-1]
        size = 1 << count.bit_length()
        gain = Instrument(*self.band_hz).gain(np.linspace(0, trace.sample_rate_hz / 2, size // 2 + 1)) ** 2
        return trace._replace(samples=np.fft.irfft(np.fft.rfft(signal, size) * gain, size)[:count])


def _rms(trace: Trace, span: Span) -> float:
    samples = trace.within(span).samples
    return max(math.sqrt(float(samples @ samples) / max(len(samples), 1)), 1e-30)
