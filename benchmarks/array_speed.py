"""CPU time of a long beam, and of fk beside ObsPy's array_processing on the same windows and grid."""

import time

import numpy as np
from obspy import Stream, UTCDateTime
from obspy import Trace as ObspyTrace
from obspy.core.util import AttribDict
from obspy.signal.array_analysis import array_processing

from benchmarks.figures import Section, figure
from seisledger.domain.time import HOUR, Span
from seisledger.science.arrays.beams import beam, delays_s, slowness_vector
from seisledger.science.arrays.fk import semblances, spectra
from seisledger.science.traces import Recording, Trace

SECTION = Section(
    title="Arrays",
    method="CPU time on 20 channels of noise at 40 Hz. The fk runs on 5 s windows of a plane wave, "
    "beside ObsPy's `array_processing` on the same windows and grid.",
    seconds=10,
)
ELEMENTS, RATE_HZ, BAND = 20, 40.0, (0.5, 4.0)
WINDOW_S, WINDOWS, MOST_S_KM, POINTS = 5, 20, 0.2, 81

_random = np.random.default_rng(1)
OFFSETS_KM = _random.uniform(-2, 2, (ELEMENTS, 3)) * (1, 1, 0)


def beam_seconds() -> float:
    count = round(7200 * RATE_HZ)
    recordings = [
        Recording(Trace(str(n), 0, RATE_HZ, _random.normal(size=count)), None) for n in range(ELEMENTS)
    ]
    offsets = {str(n): (east, north, up) for n, (east, north, up) in enumerate(OFFSETS_KM)}
    began = time.process_time()
    beam(recordings, offsets, Span(0, 2 * HOUR), 30, 8, name="beam")
    return time.process_time() - began


def _noisy_plane_wave() -> np.ndarray:
    count = round((WINDOWS + 1) * WINDOW_S * RATE_HZ)
    delays = delays_s(OFFSETS_KM, slowness_vector(53.13, 11.12), None)
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(count, 1 / RATE_HZ) * delays[:, None])
    return np.fft.irfft(np.fft.rfft(_random.normal(size=count)) * turn) + _random.normal(
        size=(ELEMENTS, count)
    )


def _ours(samples: np.ndarray) -> np.ndarray:
    axis, length, peaks = np.linspace(-MOST_S_KM, MOST_S_KM, POINTS), round(WINDOW_S * RATE_HZ), []
    for first in range(0, WINDOWS * length, length):
        power = semblances(
            *spectra(samples[:, first : first + length], RATE_HZ, BAND), OFFSETS_KM, axis, axis
        )
        peaks.append(axis[list(np.unravel_index(np.argmax(power), power.shape))][::-1])
    return np.array(peaks)


def _obspys(samples: np.ndarray) -> np.ndarray:
    stream = Stream([ObspyTrace(row, {"sampling_rate": RATE_HZ}) for row in samples])
    for trace, (east, north, _) in zip(stream, OFFSETS_KM, strict=True):
        trace.stats.coordinates = AttribDict(x=east, y=north, elevation=0)
    grid = -MOST_S_KM, MOST_S_KM, -MOST_S_KM, MOST_S_KM, 2 * MOST_S_KM / (POINTS - 1)
    span = UTCDateTime(0), UTCDateTime(WINDOWS * WINDOW_S)
    found = array_processing(
        stream, WINDOW_S, 1, *grid, -1e9, -1e9, *BAND, *span, 0, coordsys="xy", timestamp="julsec"
    )
    return np.array([slowness_vector(azimuth, 111.195 * size) for *_, azimuth, size in found])


def main() -> None:
    beam_s = beam_seconds()
    figure("a beam of 2 hours", f"{beam_s:.2f} s", "under 1 s", beam_s < 1)
    samples, seconds, peaks = _noisy_plane_wave(), [], []
    for method in (_ours, _obspys):
        began = time.process_time()
        peaks.append(method(samples))
        seconds.append((time.process_time() - began) / len(peaks[-1]))
    apart = np.abs(np.median(peaks[0], axis=0) - np.median(peaks[1], axis=0)).max()
    figure(
        f"fk on {POINTS} by {POINTS} points",
        f"{1000 * seconds[0]:.1f} ms a window, {seconds[1] / seconds[0]:.0f} times faster",
        "5 times faster",
        seconds[1] > 5 * seconds[0],
        f"ObsPy: {1000 * seconds[1]:.0f} ms",
    )
    figure("the median peaks differ by", f"{apart:.4f} s/km")


if __name__ == "__main__":
    main()
