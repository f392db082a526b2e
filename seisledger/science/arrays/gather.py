"""An array's samples on one time base."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.domain.waveforms import nominal_rate
from seisledger.science.arrays.beams import Offset, delays_s, gains_of, known_response, on_grid, shifted
from seisledger.science.arrays.layout import FEWEST_ELEMENTS, Medium, medium_of, shape_fault
from seisledger.science.geodesy import Floats
from seisledger.science.merging import runs_of
from seisledger.science.traces import Recording, Trace

Band = tuple[float, float]
"""In Hz."""

_SAMPLES_PER_CYCLE = 6
_SINC_REACH = 9


class Fault(NamedTuple):
    channel: str
    kind: str
    cause: str
    evidence: float = 0.0


class Steered(NamedTuple):
    """A short stretch of the elements that have all of it, aligned on a plane wave."""

    samples: Floats
    rows: NDArray[np.intp]
    start_s: float
    rate_hz: float

    @property
    def beam(self) -> Floats:
        return np.asarray(self.samples.mean(axis=0))

    @property
    def semblance(self) -> float:
        """The beam's share of the elements' power (Neidell and Taner 1971)."""
        power = float(np.mean(self.samples**2)) if self.samples.size else 0.0
        return float(np.mean(self.beam**2)) / power if power else 0.0


class Filtered(NamedTuple):
    """One row for each element, zero where it has no samples. Times count from the gather's start."""

    band: Band
    rate_hz: float
    samples: Floats
    present: NDArray[np.bool_]
    offsets_km: Floats
    surface_speed_km_s: float | None
    start_s: float = 0.0

    @property
    def centre_hz(self) -> float:
        return float(np.sqrt(self.band[0] * self.band[1]))

    @property
    def width_hz(self) -> float:
        return self.band[1] - self.band[0]

    @property
    def duration_s(self) -> float:
        return float(self.samples.shape[1] / self.rate_hz)

    def index_at(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.rate_hz)

    def delays_s(self, slowness: Floats) -> Floats:
        return delays_s(self.offsets_km, slowness, self.surface_speed_km_s)

    def steered(self, slowness: Floats, start_s: float, end_s: float) -> Steered:
        first = self.index_at(start_s)
        count = max(self.index_at(end_s) - first, 1)
        rows, parts = [], []
        for row, position in enumerate((first + self.delays_s(slowness) * self.rate_hz).tolist()):
            low, high = int(position) - _SINC_REACH, int(position) + count + _SINC_REACH
            if low >= 0 and high <= self.samples.shape[1] and self.present[row, low:high].all():
                rows.append(row)
                parts.append(shifted(self.samples[row], position, count))
        samples = np.array(parts).reshape(len(rows), count)
        return Steered(samples, np.array(rows, np.intp), self.start_s + first / self.rate_hz, self.rate_hz)

    def part(self, start_s: float, end_s: float) -> "Filtered":
        first, stop = (max(self.index_at(time_s), 0) for time_s in (start_s, end_s))
        return self._replace(
            samples=self.samples[:, first:stop],
            present=self.present[:, first:stop],
            start_s=self.start_s + first / self.rate_hz,
        )

    def without(self, slowness: Floats) -> "Filtered":
        """What is left once the beam in that direction is taken from each element. For short stretches."""
        count = self.samples.shape[1]
        delays = self.delays_s(slowness)
        size = count + int(np.ptp(delays) * self.rate_hz) + 2 * _SINC_REACH
        turn = np.exp(2j * np.pi * np.fft.rfftfreq(size, 1 / self.rate_hz) * delays[:, None])
        beam = (np.fft.rfft(self.samples, size) * turn).sum(axis=0) / max(self.present.any(axis=1).sum(), 1)
        return self._replace(
            samples=(self.samples - np.fft.irfft(beam / turn, size)[:, :count]) * self.present
        )


class Gather:
    """Samples are in SI units where gains are known and otherwise in counts, and NaN where there are none."""

    def __init__(self, recordings: Sequence[Recording], offsets_km: Mapping[str, Offset]) -> None:
        """The recordings must be `alike`."""
        self.recordings = recordings
        self.channels = sorted({recording.trace.channel for recording in recordings})
        self.offsets_km = np.array([offsets_km[channel] for channel in self.channels], float)
        self.medium: Medium = medium_of(self.channels[0])
        self.rate_hz = nominal_rate(recordings[0].trace.sample_rate_hz)
        # From a whole minute, so that neighbouring hours sample a signal alike.
        self.start_ns = min(r.trace.start_ns for r in recordings) // MINUTE * MINUTE
        count = int((max(r.trace.end_ns for r in recordings) - self.start_ns) * self.rate_hz / SECOND) + 1
        self._samples = np.full((len(self.channels), count), np.nan)
        grid = Trace("", self.start_ns, self.rate_hz, self._samples[0])
        for (trace, _), gain in zip(recordings, gains_of(recordings), strict=True):
            first, samples = on_grid(trace, grid)
            self._samples[self.channels.index(trace.channel), first : first + len(samples)] = samples / gain
        self.signs = np.ones(len(self.channels))
        """1, or -1 for an element that is reversed, or 0 for one that is left out."""

    def time_ns(self, time_s: float) -> int:
        return self.start_ns + round(time_s * 1e6) * 1000

    def within(self, span: Span) -> Floats:
        wanted = np.arange(*(round((time_ns - self.start_ns) * self.rate_hz / SECOND) for time_ns in span))
        held = wanted.clip(0, self._samples.shape[1] - 1)
        return np.where(wanted == held, self._samples[:, held], np.nan)

    def filtered(
        self, band: Band, surface_speed_km_s: float | None, start_s: float = 0, end_s: float = 1e9
    ) -> Filtered:
        """Through a causal Butterworth band-pass, and resampled to at least six samples a cycle."""
        from scipy.signal import resample_poly, sosfilt

        excess = self.rate_hz / (_SAMPLES_PER_CYCLE * band[1])
        down, up = max(int(excess), 1), int(np.ceil(1 / excess))
        # The filter rings from its own start for about two of its longest periods.
        settling = round(2 * self.rate_hz / band[0])
        begin, end = (max(round(time_s * self.rate_hz), 0) for time_s in (start_s, end_s))
        rows = []
        for samples, sign in zip(self._samples[:, begin:end], self.signs, strict=True):
            row = np.full(len(samples) * up, np.nan)
            for first, stop in runs_of(np.isfinite(samples)) if sign else ():
                if stop - first > settling:
                    passed = sosfilt(_sections(band, self.rate_hz), samples[first:stop] - samples[first])
                    passed = sign * passed[settling:]
                    row[(first + settling) * up : stop * up] = (
                        resample_poly(passed, up, 1) if up > 1 else passed
                    )
            rows.append(row[::down].copy())
        present = np.isfinite(rows)
        rate_hz = self.rate_hz * up / down
        return Filtered(
            band,
            rate_hz,
            np.where(present, rows, 0.0),
            present,
            self.offsets_km,
            surface_speed_km_s,
            begin / self.rate_hz,
        )


@lru_cache(maxsize=64)
def _sections(band: Band, rate_hz: float) -> Floats:
    from scipy.signal import butter

    return np.asarray(butter(3, band, "band", fs=rate_hz, output="sos"))


def alike(
    recordings: Sequence[Recording], offsets_km: Mapping[str, Offset]
) -> tuple[list[Recording], list[Fault]]:
    """Those that can be summed: the majority's in sample rate and in unit. The rest are faults."""
    unplaced = sorted({r.trace.channel for r in recordings} - offsets_km.keys())
    faults = [Fault(channel, "unplaced", "has no coordinates at that time") for channel in unplaced]
    kept = [r for r in recordings if r.trace.channel in offsets_km and len(r.trace.samples)]
    for kind, describe in (("other-rate", _rate), ("other-unit", _unit)):
        kept, odd = _majority(kept, describe)
        faults += [Fault(channel, kind, cause) for channel, cause in odd.items()]
    return kept, faults


def why_no_array(offsets_km: Mapping[str, Offset]) -> str | None:
    if len(offsets_km) < FEWEST_ELEMENTS:
        return f"has usable samples on {len(offsets_km)} elements, but needs {FEWEST_ELEMENTS}"
    return shape_fault(np.array(list(offsets_km.values())))


def _rate(recording: Recording) -> str:
    return f"is sampled at {nominal_rate(recording.trace.sample_rate_hz):g} Hz"


def _unit(recording: Recording) -> str:
    response = known_response(recording.epoch)
    return f"records {response.quantity}" if response else "has no response"


def _majority(
    recordings: list[Recording], describe: Callable[[Recording], str]
) -> tuple[list[Recording], dict[str, str]]:
    seconds: dict[str, float] = defaultdict(float)
    for recording in recordings:
        seconds[describe(recording)] += len(recording.trace.samples) / recording.trace.sample_rate_hz
    usual = max(sorted(seconds), key=lambda kind: round(seconds[kind]), default="")
    odd = {
        r.trace.channel: f"{describe(r)}, while the array {usual}" for r in recordings if describe(r) != usual
    }
    return [recording for recording in recordings if describe(recording) == usual], odd
