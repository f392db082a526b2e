"""Delay-and-sum beams (Rost and Thomas 2002)."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.stations import ChannelEpoch, Position, Response
from seisledger.domain.time import SECOND, Span
from seisledger.domain.waveforms import nominal_rate
from seisledger.science.geodesy import KM_PER_DEG, Floats, coordinates, distance_azimuth, unit_vectors
from seisledger.science.merging import runs_of
from seisledger.science.response import relative_gain
from seisledger.science.traces import Recording, Samples, Trace

Offset = tuple[float, float, float]
"""East, north and up, in km."""

SURFACE_SPEED_KM_S = 5.0
_HALF_TAPS = 8
_KAISER_BETA = 6.0
_FRACTIONS = 512  # of a sample
_LARGEST_DRIFT = 0.01  # in samples
_FADE_S = 1.0


def offsets_of(positions: Mapping[str, Position]) -> tuple[Position, dict[str, Offset]]:
    """The mean position, and where each lies from it."""
    names = sorted(positions)
    latitudes, longitudes, heights_m = np.array(
        [(positions[name].latitude, positions[name].longitude, positions[name].elevation_m) for name in names]
    ).T
    latitude, longitude = coordinates(unit_vectors(latitudes, longitudes).mean(axis=0))
    centre = Position(float(latitude), float(longitude), float(heights_m.mean()))
    arcs_deg, azimuths_deg = distance_azimuth(latitude, longitude, latitudes, longitudes)
    flat = arcs_deg * KM_PER_DEG * np.exp(1j * np.radians(azimuths_deg))
    return centre, {
        name: (float(place.imag), float(place.real), float(height_m - centre.elevation_m) / 1000)
        for name, place, height_m in zip(names, flat, heights_m, strict=True)
    }


def slowness_vector(azimuth_deg: float, slowness_s_deg: float) -> Floats:
    """East and north in s/km, pointing towards the source."""
    azimuth = math.radians(azimuth_deg)
    return np.asarray(np.array([math.sin(azimuth), math.cos(azimuth)]) * slowness_s_deg / KM_PER_DEG)


def delays_s(offsets_km: Floats, slowness_s_km: Floats, surface_speed_km_s: float | None) -> Floats:
    """How much later than the origin of the offsets a plane wave from below reaches each; a row a wave."""
    delays = -slowness_s_km @ offsets_km[..., :2].T
    if surface_speed_km_s:
        upward = np.sqrt(np.maximum(surface_speed_km_s**-2 - (slowness_s_km**2).sum(axis=-1), 0))
        delays = delays + np.multiply.outer(upward, offsets_km[..., 2])
    return np.asarray(delays)


def beam(
    recordings: Sequence[Recording],
    offsets_km: Mapping[str, Offset],
    span: Span,
    azimuth_deg: float,
    slowness_s_deg: float,
    *,
    coherent: bool = True,
    surface_speed_km_s: float | None = SURFACE_SPEED_KM_S,
    name: str,
) -> list[Trace]:
    """The mean of the steered elements, or of their absolute values, timed at the origin of the offsets.

    It is in SI units of the elements' quantity if their gains are known, and otherwise in counts. Each
    recording loses its mean. The beam has a gap where fewer than half of the given elements have samples.
    `surface_speed_km_s` is the wave's speed beneath the array; None leaves elevation out. Raises Refusal.
    """
    recordings = sorted((r for r in recordings if len(r.trace.samples)), key=lambda r: r.trace[:2])
    if not recordings:
        return []
    channels = {recording.trace.channel for recording in recordings}
    if unplaced := sorted(channels - offsets_km.keys()):
        raise Refusal(f"a beam needs the positions of {', '.join(unplaced)}; import their metadata")
    grid = sample_grid(recordings, span, name)
    total, weight, present = (np.zeros(len(grid.samples)) for _ in range(3))
    slowness = slowness_vector(azimuth_deg, slowness_s_deg)
    fade = np.sin(np.linspace(0, np.pi / 2, math.ceil(_FADE_S * grid.sample_rate_hz) + 2)[1:-1]) ** 2
    for (trace, _), gain in zip(recordings, gains_of(recordings), strict=True):
        delay_s = float(delays_s(np.array(offsets_km[trace.channel]), slowness, surface_speed_km_s))
        first, steered = on_grid(trace._replace(samples=trace.samples - trace.samples.mean()), grid, delay_s)
        steered /= gain
        # An element fades in and out, so that its gaps leave no steps in the beam.
        share = np.ones(len(steered))
        edge = min(len(fade), len(steered) // 2)
        share[:edge], share[len(share) - edge :] = fade[:edge], fade[:edge][::-1]
        part = slice(first, first + len(steered))
        total[part] += share * (steered if coherent else np.abs(steered))
        weight[part] += share
        present[part] += 1
    whole = grid._replace(samples=total / np.maximum(weight, 1e-300))
    return [whole.part(first, stop) for first, stop in runs_of(2 * present >= len(channels))]


def sample_grid(recordings: Sequence[Recording], span: Span, name: str) -> Trace:
    """Zeros over the span, in step with the first recording. Raises Refusal for mixed sample rates."""
    _refuse_mixed(recordings, "sample rates", lambda r: f"{nominal_rate(r.trace.sample_rate_hz):g} Hz")
    _, start_ns, rate, _ = lead = recordings[0].trace
    end_ns = min(span.end_ns, max(r.trace.end_ns for r in recordings))
    begin_ns = max(span.start_ns, min(r.trace.start_ns for r in recordings))
    first, stop = (math.ceil((time_ns - start_ns - 1000) * rate / SECOND) for time_ns in (begin_ns, end_ns))
    return Trace(name, lead.time_ns(first), rate, np.zeros(max(stop - first, 0)))


def gains_of(recordings: Sequence[Recording]) -> list[float]:
    """Counts per SI unit at one frequency, or ones; negative for a sensor that points down."""
    responses = [known_response(recording.epoch) for recording in recordings]
    if any(responses) and not all(responses):
        lacking = sorted(
            {r.trace.channel for r, known in zip(recordings, responses, strict=True) if not known}
        )
        raise Refusal(
            f"a beam cannot mix known and unknown gains: {', '.join(lacking)} have no response; "
            "import it, or leave them out"
        )
    _refuse_mixed(
        recordings, "units", lambda r: known.quantity if (known := known_response(r.epoch)) else "counts"
    )
    frequency_hz = np.array([max((response.frequency_hz for response in responses if response), default=1)])
    return [
        (-1.0 if epoch and (epoch.dip_deg or 0) > 45 else 1.0)
        * (response.sensitivity * float(abs(relative_gain(response, frequency_hz)[0])) if response else 1.0)
        for (_, epoch), response in zip(recordings, responses, strict=True)
    ]


def known_response(epoch: ChannelEpoch | None) -> Response | None:
    response = epoch.response if epoch else None
    return response if response and 0 < abs(response.sensitivity) < math.inf else None


def on_grid(trace: Trace, grid: Trace, delay_s: float = 0.0) -> tuple[int, Samples]:
    """The trace's values `delay_s` after the grid's times, from the first grid index that it reaches."""
    pace = trace.sample_rate_hz / grid.sample_rate_hz
    origin = ((grid.start_ns - trace.start_ns) / SECOND + delay_s) * trace.sample_rate_hz
    first = max(math.ceil((-0.5 - origin) / pace), 0)
    stop = min(math.ceil((len(trace.samples) - 0.5 - origin) / pace), len(grid.samples))
    if stop <= first:
        return 0, np.zeros(0)
    # A clock that runs slightly off is followed block by block.
    block = max(math.floor(_LARGEST_DRIFT / abs(pace - 1)), 1) if pace != 1 else stop - first
    padded = np.pad(trace.samples, _HALF_TAPS + 2, mode="edge")
    blocks = [
        shifted(padded, origin + start * pace + _HALF_TAPS + 2, min(block, stop - start))
        for start in range(first, stop, block)
    ]
    return first, np.concatenate(blocks)


def shifted(samples: Samples, position: float, count: int) -> Samples:
    """Values from a fractional index on, by a windowed sinc that reads eight samples to either side."""
    if abs(position - round(position)) < 1e-4:
        return samples[round(position) : round(position) + count]
    whole = math.floor(position)
    taps = _taps(round((position - whole) * _FRACTIONS))
    # numpy has a much faster loop for kernels of up to eleven taps.
    early = np.correlate(samples[whole + 1 - _HALF_TAPS : whole + count], taps[:_HALF_TAPS])
    return np.asarray(
        early + np.correlate(samples[whole + 1 : whole + _HALF_TAPS + count], taps[_HALF_TAPS:])
    )


@cache
def _taps(fraction: int) -> Floats:
    lags = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1) - fraction / _FRACTIONS
    taps = np.sinc(lags) * np.i0(_KAISER_BETA * np.sqrt(1 - (lags / _HALF_TAPS) ** 2))
    return np.asarray(taps / taps.sum())


def _refuse_mixed(recordings: Sequence[Recording], what: str, kind_of: Callable[[Recording], str]) -> None:
    kinds: dict[str, set[str]] = defaultdict(set)
    for recording in recordings:
        kinds[kind_of(recording)].add(recording.trace.channel)
    if len(kinds) > 1:
        listed = "; ".join(f"{kind}: {', '.join(sorted(names))}" for kind, names in sorted(kinds.items()))
        raise Refusal(f"a beam cannot mix {what} ({listed}); choose channels of one kind")
