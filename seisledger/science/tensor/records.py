"""From a station's counts to long-period ground motion in Z, R and T."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from seisledger.domain.stations import Response
from seisledger.domain.time import SECOND
from seisledger.science.geodesy import Floats
from seisledger.science.response import Spectrum, counts_per_nm, relative_gain, senses_ground_motion
from seisledger.science.rotation import axis_of, direction, weights_along
from seisledger.science.tensor.sampling import Passband
from seisledger.science.traces import Recording

COMPONENTS = "ZRT"
# Below this share of its sensitivity a seismometer records more of its own noise than of the ground.
_DEAF = 0.01
# Nothing is faster than this to regional distances, and the surface waves have passed at the other.
_FIRST_KM_S, _LAST_KM_S = 8.5, 2.6


class Unusable(Exception):
    """Why a station cannot take part."""


class Path(NamedTuple):
    station: str
    distance_km: float
    azimuth_deg: float
    back_azimuth_deg: float

    @property
    def first_s(self) -> float:
        return self.distance_km / _FIRST_KM_S

    @property
    def last_s(self) -> float:
        return self.distance_km / _LAST_KM_S


class Window(NamedTuple):
    """In samples of the grid after the origin."""

    samples: range
    least_stop: int
    """A record that ends early serves if it reaches this far."""
    shifts: range


class Observation(NamedTuple):
    path: Path
    sensor: str
    components: str
    window: Window
    motion: Floats
    """A row for each component, over the window at every shift."""
    snr: float | None

    def shifted(self) -> Floats:
        """By shift, component and sample."""
        return np.lib.stride_tricks.sliding_window_view(self.motion, len(self.window.samples), 1).swapaxes(
            0, 1
        )


def observe(
    path: Path,
    recordings: Sequence[Recording],
    origin_ns: int,
    passband: Passband,
    window: Window,
    min_snr: float,
) -> Observation:
    """With the sensor that gives most components, and then the clearest. Raises Unusable."""
    sensors, found, reasons = defaultdict(list), [], []
    for recording in recordings:
        sensors[recording.trace.channel[:-1]].append(recording)
    for name, own in sorted(sensors.items()):
        try:
            found.append(_Sensor(path, origin_ns, passband, window).observe(name, own, min_snr))
        except Unusable as reason:
            reasons.append(str(reason))
    if not found:
        raise Unusable(reasons[0] if reasons else "no unmasked samples")
    return max(found, key=lambda each: (len(each.components), each.snr or 0))


class _Sensor(NamedTuple):
    path: Path
    origin_ns: int
    passband: Passband
    window: Window

    def observe(self, name: str, recordings: Sequence[Recording], min_snr: float) -> Observation:
        faults = {each: self._fault(recording) for each, recording in enumerate(recordings)}
        usable = {r.trace.channel: r for each, r in enumerate(recordings) if not faults[each]}
        if not usable:
            raise Unusable(faults[0])
        components, rotation = self._rotation(usable)
        samples, least, shifts = self.window
        stop = min(samples.stop, *(self._reach(recording) for recording in usable.values()))
        window = Window(range(samples.start, stop), least, shifts)
        at = range(samples.start + shifts[0], stop + shifts[-1])
        motion = rotation @ np.array([self._motion(recording, at) for recording in usable.values()])
        before = [self._noise(recording) for recording in usable.values()]
        if any(each is None for each in before):
            return Observation(self.path, name, components, window, motion, None)
        signal, noise = np.sqrt(np.mean(motion**2, axis=1)), np.sqrt(rotation**2 @ np.array(before, float))
        ratio = signal / np.maximum(noise, 1e-6 * signal.max())
        if not (clear := ratio >= min_snr).any():
            raise Unusable(f"signal is at most {ratio.max():.1f} times the noise")
        # A quiet component on a node says as much as a loud one.
        kept = clear | (2 * min_snr * noise <= signal[clear].max())
        names = "".join(letter for letter, is_kept in zip(components, kept, strict=True) if is_kept)
        return Observation(self.path, name, names, window, motion[kept], round(float(ratio.max()), 1))

    def _seconds(self, time_ns: int) -> float:
        return (time_ns - self.origin_ns) / SECOND

    def _reach(self, recording: Recording) -> int:
        """Where a window must stop to stay clear of the record's faded end."""
        end_s = self._seconds(recording.trace.end_ns) - 0.5 / self.passband.band.high_hz
        return math.floor(end_s * self.passband.rate_hz) - self.window.shifts[-1]

    def _fault(self, recording: Recording) -> str | None:
        trace, band = recording.trace, self.passband.band
        response = recording.epoch and recording.epoch.response
        if not (response and senses_ground_motion(response)):
            return "no instrument response"
        if (
            response.quantity == "velocity"
            and abs(relative_gain(response, np.array([band.low_hz]))[0]) < _DEAF
        ):
            return f"its sensor is all but deaf at {band.low_hz:g} Hz"
        if trace.sample_rate_hz < 4 * band.high_hz:
            return f"its sample rate is too low for {band}"
        if axis_of(recording) is None:
            return "its orientation is unknown"
        if (
            self._seconds(trace.start_ns) > self.path.first_s - 2
            or self._reach(recording) < self.window.least_stop
        ):
            return "a gap, a mask or the record's end lies in its window"
        return None if np.ptp(trace.samples) > 0 else "its record is flat"

    def _rotation(self, usable: dict[str, Recording]) -> tuple[str, Floats]:
        axes = {channel: axis for channel, recording in usable.items() if (axis := axis_of(recording))}
        away_deg = self.path.back_azimuth_deg + 180
        wanted = direction(0, -90), direction(away_deg, 0), direction(away_deg + 90, 0)
        rows = {letter: weights_along(each, axes) for letter, each in zip(COMPONENTS, wanted, strict=True)}
        if not (spanned := {letter: list(row.values()) for letter, row in rows.items() if row}):
            raise Unusable("its usable channels give neither Z, R nor T")
        return "".join(spanned), np.array(list(spanned.values()))

    def _motion(self, recording: Recording, at: range) -> Floats:
        trace, cycle_s = recording.trace, 1 / self.passband.band.high_hz
        start_s = self._seconds(trace.start_ns)
        elapsed_s = np.arange(len(trace.samples)) / trace.sample_rate_hz
        fade_in_s = min(0.8 * (self.path.first_s - start_s), 2 * cycle_s)
        fade_out_s = np.clip(
            start_s + elapsed_s[-1] - at.stop / self.passband.rate_hz, cycle_s / 2, 2 * cycle_s
        )
        fade = np.minimum(np.minimum(elapsed_s / fade_in_s, elapsed_s[::-1] / fade_out_s), 1)
        return self._ground(recording, np.sin(np.pi / 2 * fade) ** 2, at)

    def _noise(self, recording: Recording) -> float | None:
        """Its mean square before the first arrival; None if too little was recorded."""
        trace, rate_hz, cycle_s = recording.trace, self.passband.rate_hz, 1 / self.passband.band.low_hz
        start_s = self._seconds(trace.start_ns)
        if (length_s := self.path.first_s - start_s) < cycle_s:
            return None
        before = trace.part(0, round(length_s * trace.sample_rate_hz))
        taper = np.hanning(len(before.samples))
        at = range(round((start_s - cycle_s) * rate_hz), round((self.path.first_s + 2 * cycle_s) * rate_hz))
        noise = self._ground(recording._replace(trace=before), taper, at)
        return float(noise @ noise / (length_s * rate_hz * np.mean(taper**2)))

    def _ground(self, recording: Recording, taper: Floats, at: range) -> Floats:
        trace, epoch = recording
        assert epoch and epoch.response
        ramp = np.linspace(-1, 1, len(taper))
        counts = trace.samples - np.polyval(np.polyfit(ramp, trace.samples, 1, w=np.sqrt(taper)), ramp)
        gain = partial(_restoring, self.passband, epoch.response)
        return self.passband.sample(
            counts * taper, self._seconds(trace.start_ns), trace.sample_rate_hz, gain, at
        )


def _restoring(passband: Passband, response: Response, frequency_hz: Floats) -> Spectrum:
    sensor = counts_per_nm(response, np.append(frequency_hz, passband.band.low_hz)) * 1e9
    water_level = 0.01 * abs(sensor[-1])
    inverse = sensor.conj() / (np.abs(sensor) ** 2 + water_level**2)
    return np.asarray(passband.gain(frequency_hz) * inverse[:-1])
