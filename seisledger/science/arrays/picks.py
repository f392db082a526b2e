"""An arrival as a pick, with its amplitude and period on the beam."""

from collections.abc import Sequence

import numpy as np

from seisledger.domain.detections import Feature, Pick
from seisledger.domain.qc import Mask
from seisledger.domain.stations import station_of
from seisledger.domain.time import Span
from seisledger.science.arrays.arrivals import Arrival
from seisledger.science.arrays.beams import beam, known_response
from seisledger.science.arrays.fk import Direction, direction_of
from seisledger.science.arrays.gather import Gather
from seisledger.science.geodesy import KM_PER_DEG
from seisledger.science.magnitude.amplitudes import SHORT_PERIOD, swing_of
from seisledger.science.response import Instrument, senses_ground_motion, simulate
from seisledger.science.traces import Recording

_P_WINDOW_S = 5.5
_TAPER_S = 3.0
_SLOWEST_KM_S = ((5.5, "P"), (0.8, "S"), (0.0, "I"))


def pick_of(
    gather: Gather, arrival: Arrival, direction: Direction, channel: str, doubts: Sequence[Mask]
) -> Pick:
    wave, speed_km_s = arrival.wave, KM_PER_DEG / max(direction.slowness_s_deg, 0.01)
    reach_s = float(np.abs(arrival.data.delays_s(wave.slowness)).max()) + _P_WINDOW_S
    start_ns, end_ns = gather.time_ns(arrival.onset_s - reach_s), gather.time_ns(arrival.end_s + reach_s)
    doubted = {mask.channel for mask in doubts if mask.start_ns < end_ns and mask.end_ns > start_ns}
    swing = _ground_swing(gather, arrival, doubted)
    period_s, pressure = (swing[1], []) if swing else _beam_swing(gather, arrival, doubted)
    speed_sigma = speed_km_s**2 * direction.slowness_sigma_s_deg / KM_PER_DEG
    values = {
        "semblance": wave.semblance,
        "consistency_s": arrival.signal.consistency_s,
        "duration_s": arrival.end_s - arrival.onset_s,
        "low_hz": arrival.band[0],
        "high_hz": arrival.band[1],
        "elements": wave.elements,
    }
    return Pick(
        station_of(channel),
        gather.time_ns(arrival.onset_s),
        channel,
        "I"
        if gather.medium == "air"
        else next(hint for slowest, hint in _SLOWEST_KM_S if speed_km_s >= slowest),
        time_sigma_s=rounded(arrival.onset_sigma_s),
        azimuth_deg=round(direction.azimuth_deg, 2) % 360,
        azimuth_sigma_deg=rounded(direction.azimuth_sigma_deg),
        slowness_s_deg=rounded(direction.slowness_s_deg),
        slowness_sigma_s_deg=rounded(direction.slowness_sigma_s_deg),
        snr=arrival.snr and rounded(arrival.snr),
        amplitude_nm=rounded(swing[0]) if swing else None,
        period_s=period_s and rounded(period_s),
        features=(
            Feature("f_statistic", rounded(wave.f_statistic), rounded(wave.f_sigma)),
            Feature("trace_velocity_m_s", rounded(1000 * speed_km_s), rounded(1000 * speed_sigma)),
            *(Feature(name, rounded(value)) for name, value in values.items() if value is not None),
            *pressure,
        ),
    )


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _ground_swing(gather: Gather, arrival: Arrival, doubted: set[str]) -> tuple[float, float] | None:
    """Half the largest swing of displacement in nm, and its period, in the band and window that mb takes.

    Each element loses its own response before the sum. None without responses.
    """
    data, slowness = arrival.data, arrival.wave.slowness
    band = SHORT_PERIOD if data.band[0] < 2 else Instrument(*data.band)
    pad_s = float(np.abs(data.delays_s(slowness)).max()) + 2 * _TAPER_S
    start_s, end_s = arrival.onset_s - 0.5, arrival.onset_s + _P_WINDOW_S
    read = Span(gather.time_ns(start_s - pad_s), gather.time_ns(end_s + pad_s))
    displacements = []
    for recording in gather.recordings:
        trace, response = recording.trace, known_response(recording.epoch)
        sign = gather.signs[gather.channels.index(trace.channel)]
        is_whole = trace.start_ns <= read.start_ns and read.end_ns <= trace.end_ns
        if sign and is_whole and trace.channel not in doubted and response and senses_ground_motion(response):
            if recording.epoch and (recording.epoch.dip_deg or 0) > 45:
                sign = -sign
            part = trace.within(read)
            samples = sign * simulate(part.samples, part.sample_rate_hz, response, band, _TAPER_S)
            displacements.append(Recording(part._replace(samples=samples), None))
    direction = direction_of(slowness, arrival.wave.covariance)
    beams = beam(
        displacements,
        {channel: (e, n, u) for channel, (e, n, u) in zip(gather.channels, gather.offsets_km, strict=True)},
        Span(gather.time_ns(start_s), gather.time_ns(end_s)),
        direction.azimuth_deg,
        direction.slowness_s_deg,
        surface_speed_km_s=data.surface_speed_km_s,
        name="",
    )
    if not beams or (swing := swing_of(beams[0].samples)) is None:
        return None
    period_s = swing[1] / beams[0].sample_rate_hz
    return swing[0] / max(float(abs(band.gain(np.array(1 / period_s)))), 0.25), period_s


def _beam_swing(gather: Gather, arrival: Arrival, doubted: set[str]) -> tuple[float | None, list[Feature]]:
    """The period of the filtered beam's largest swing and, for calibrated pressure, half of that swing."""
    steered = arrival.data.steered(arrival.wave.slowness, *arrival.fk_span_s)
    if (swing := swing_of(steered.beam)) is None:
        return None, []
    response = known_response(gather.recordings[0].epoch)
    is_pressure = response and response.quantity == "pressure" and not doubted
    return swing[1] / steered.rate_hz, [Feature("amplitude_pa", rounded(swing[0]))] if is_pressure else []
