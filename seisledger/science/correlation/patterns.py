"""Which stretches of a master's waveforms make its template.

Each channel is cut into a few pieces of one length, which are normalised one by one (Gao and Kao 2020).
The coda then counts as much as the loudest wave, and a lone burst in the data cannot carry a match.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple, Protocol

import numpy as np

from seisledger.domain.templates import Master
from seisledger.domain.time import SECOND, Span, from_seconds
from seisledger.science.correlation.grid import Band, Gridded, Singles

# By the time from P to S, which is 8 km a second nearby. Beyond the last, S is not used.
_LOCAL_S, _REGIONAL_S = 20.0, 220.0
_LOCAL, _REGIONAL, _DISTANT = Band(2.0, 15.0), Band(0.5, 8.0), Band(0.5, 4.0)
_SHORTEST_S, _LONGEST_S, _DISTANT_S = 2.0, 45.0, 16.0
_MOST_PIECES = 4
_LEAD_SHARE = 0.1


class Unusable(Exception):
    """A master gives no template; the message says why."""


class Channels(Protocol):
    def of(self, master: Master, station: str, span: Span) -> list[str]:
        """The channels of a station that a master is to be cut from."""

    def gridded(self, channel: str, span: Span, band: Band) -> Gridded: ...


class Piece(NamedTuple):
    station: str
    channel: str
    wave: str | None
    """P or S if it holds that onset."""
    first: int
    """On the band's grid."""
    energy: float
    noise_first: int
    """Where a stretch of the same length begins that ends before the station's first piece."""
    noise_energy: float | None


class Pattern(NamedTuple):
    band: Band
    pieces: tuple[Piece, ...]
    shapes: Singles
    """By dimension, piece and sample. Pieces have a mean of 0 and, on average, an energy of 1."""

    @property
    def length(self) -> int:
        return int(self.shapes.shape[-1])

    @property
    def stations(self) -> list[str]:
        return list(dict.fromkeys(piece.station for piece in self.pieces))

    def only(self, indices: Sequence[int]) -> "Pattern":
        return Pattern(self.band, tuple(self.pieces[k] for k in indices), self.shapes[:, list(indices)])


class Waves(NamedTuple):
    p_ns: int
    s_ns: int | None

    @property
    def delay_s(self) -> float:
        return math.inf if self.s_ns is None else max(self.s_ns - self.p_ns, 0) / SECOND


class Scale(NamedTuple):
    band: Band
    piece_s: float

    @property
    def lead_ns(self) -> int:
        return from_seconds(_LEAD_SHARE * self.piece_s)


def waves_of(master: Master) -> dict[str, Waves]:
    """By station, in the order in which P reached them."""
    times: dict[str, dict[str, int]] = defaultdict(dict)
    for onset in sorted(master.onsets, key=lambda onset: (onset.time_ns, onset.station)):
        times[onset.station].setdefault(onset.wave, onset.time_ns)
    return {name: Waves(own.get("P", min(own.values())), own.get("S")) for name, own in times.items()}


def scale_of(delays_s: Iterable[float]) -> Scale:
    """Pieces last about as long as S trails P at the middle station, in steps of half an octave."""
    delay_s = median(delays_s)
    if delay_s > _REGIONAL_S:
        return Scale(_DISTANT, _DISTANT_S)
    piece_s = 2 ** (round(2 * math.log2(max(delay_s, _SHORTEST_S))) / 2)
    return Scale(_LOCAL if delay_s <= _LOCAL_S else _REGIONAL, min(piece_s, _LONGEST_S))


def scale_of_window(window: Span) -> Scale:
    seconds = (window.end_ns - window.start_ns) / SECOND
    count = min(max(int(seconds // _SHORTEST_S), 1), _MOST_PIECES)
    return Scale(_LOCAL if seconds <= 2 * _LOCAL_S else _REGIONAL, seconds / count)


def starts_of(waves: Waves, scale: Scale, window: Span | None = None) -> list[tuple[int, str | None]]:
    """When a station's pieces begin, each with the wave whose onset it holds."""
    length = from_seconds(scale.piece_s)
    if window:
        starts = list(range(window.start_ns, window.end_ns - length + _MOST_PIECES, length))
        onsets = [(waves.p_ns, "P"), *([(waves.s_ns, "S")] if waves.s_ns else [])]
        return [(t, next((w for at, w in onsets if t <= at < t + length), None)) for t in starts]
    first = waves.p_ns - scale.lead_ns
    if waves.s_ns is None or waves.delay_s > _REGIONAL_S:
        return [(first, "P"), (first + length, None)]
    early: list[tuple[int, str | None]] = [(first, "P")]
    early += [(first + length, None)] if waves.delay_s >= 2 * scale.piece_s else []
    shear = max(waves.s_ns - scale.lead_ns, first + length // 2)
    return [*early, (shear, "S"), (shear + length, None)]


def cut(master: Master, scale: Scale, channels: Channels, min_snr: float, max_stations: int) -> Pattern:
    """Pieces with a hole are left out and, unless somebody chose the window, those lost in noise."""
    band, pieces, shapes, weak = scale.band, list[Piece](), [], 0
    length, length_ns = round(scale.piece_s * band.rate_hz), from_seconds(scale.piece_s)
    for station, waves in waves_of(master).items():
        if len({piece.station for piece in pieces}) == max_stations:
            break
        starts = starts_of(waves, scale, master.window)
        if not starts:
            raise Unusable(f"its window is shorter than a piece of {scale.piece_s:g} s")
        span = Span(starts[0][0], starts[-1][0] + length_ns)
        noise_first = band.index_at(span.start_ns - scale.lead_ns) - length
        for channel in channels.of(master, station, span):
            read = span.widened(length_ns + scale.lead_ns + band.settling_ns, band.settling_ns)
            gridded = channels.gridded(channel, read, band)
            noise = energy_of(gridded.part(noise_first, length))
            for start_ns, wave in starts:
                samples = gridded.part(first := band.index_at(start_ns), length)
                if (energy := energy_of(samples)) is None:
                    continue
                if not master.window and noise and energy < min_snr**2 * noise:
                    weak += 1
                    continue
                pieces.append(Piece(station, channel, wave, first, energy, noise_first, noise))
                shapes.append(unit(samples))
    if not pieces:
        raise Unusable(
            f"no signal of it is {min_snr:g} times as strong as the noise before"
            if weak
            else f"no channel holds its signal whole, unmasked and between {band[0]:g} and {band[1]:g} Hz"
        )
    return Pattern(band, tuple(pieces), np.array([shapes], np.float32))


def energy_of(samples: Singles) -> float | None:
    """About their mean. None with a hole, or without any."""
    energy = float(samples.var(dtype=np.float64)) * len(samples)
    return energy if energy > 0 else None


def unit(samples: Singles) -> Singles:
    centred = samples.astype(np.float64) - samples.mean(dtype=np.float64)
    return np.asarray(centred / np.linalg.norm(centred), np.float32)
