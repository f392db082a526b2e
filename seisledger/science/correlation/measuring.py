"""What a peak shows at each station: whether it bears the match out, when its phases came, and how large."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from seisledger.domain.templates import ChannelMatch, Master, MatchedPhase
from seisledger.science.correlation.lags import refined_peak
from seisledger.science.correlation.patterns import Pattern, Piece, energy_of
from seisledger.science.correlation.peaks import Peak
from seisledger.science.correlation.stacking import Searched
from seisledger.science.robust import robust_sigma
from seisledger.science.traces import Samples

# A phase is timed by its own peak if that stands this far above the noise, and else by the network's.
_TIMED_SIGMAS = 3.0


class Seen(NamedTuple):
    """One piece at a peak."""

    piece: Piece
    coefficients: Samples
    """At lags around the peak's, which is in the middle."""
    energy: float
    noise_energy: float | None

    @property
    def correlation(self) -> float:
        return float(self.coefficients[len(self.coefficients) // 2])


def seen_at(peak: Peak, pattern: Pattern, searched: Searched) -> dict[str, list[Seen]]:
    """By station, the pieces that have data there."""
    from seisledger.science.correlation.kernels import coefficients

    length, band, found = pattern.length, pattern.band, defaultdict(list)
    # Half a period in the middle of the band: further off, a peak is another cycle's.
    reach = math.ceil(band.rate_hz / math.sqrt(band.low_hz * band.high_hz) / 2)
    shapes = np.tensordot(peak.mixture, pattern.shapes, 1).astype(np.float32)
    for piece, shape in zip(pattern.pieces, shapes, strict=True):
        gridded = searched.gridded(piece.channel)
        around = gridded.part(piece.first + peak.shift - reach, length + 2 * reach)
        if energy := energy_of(around[reach:-reach]):
            noise = energy_of(gridded.part(piece.noise_first + peak.shift, length))
            found[piece.station].append(
                Seen(piece, np.nan_to_num(coefficients(shape, around)), energy, noise)
            )
    return found


def sigmas_of(seen: Sequence[Seen], peak: Peak) -> float:
    return sum(each.correlation for each in seen) / math.sqrt(len(seen)) / peak.noise


def phases_at(master: Master, seen: Sequence[Seen], peak: Peak, pattern: Pattern) -> Iterator[MatchedPhase]:
    """The master's phases at one station. The error is that of the phase of a sine in noise."""
    band, station = pattern.band, seen[0].piece.station
    radian_s = 1 / (2 * math.pi * math.sqrt(band.low_hz * band.high_hz))
    for onset in master.onsets:
        if onset.station != station or onset.is_predicted:
            continue
        own = [each for each in seen if each.piece.wave == onset.wave]
        mean = np.mean([each.coefficients for each in own or seen], axis=0)
        index, middle = int(mean.argmax()), len(mean) // 2
        lag, correlation, error_s = peak.fraction, float(mean[middle]), math.pi * radian_s
        if 0 < index < len(mean) - 1 and mean[index] * math.sqrt(len(own)) >= _TIMED_SIGMAS * peak.noise:
            fraction, height = refined_peak(*mean[index - 1 : index + 2].tolist())
            lag, correlation = index - middle + fraction, min(height, 1.0)
            error_s = min(radian_s * math.sqrt(1 - correlation**2) / correlation, error_s)
        channel = max(own or seen, key=lambda each: each.correlation).piece.channel
        sigma_s = round(max(math.hypot(error_s, onset.sigma_s or 0.0), 0.001), 4)
        time_ns = onset.time_ns + band.time_ns(peak.shift, lag)
        yield MatchedPhase(station, channel, onset.phase, time_ns, sigma_s, round(correlation, 4))


def channels_at(seen: Sequence[Seen]) -> Iterator[ChannelMatch]:
    """Sizes by the ratio of energies less the noise's: least squares would shrink what is less alike."""
    for channel in dict.fromkeys(each.piece.channel for each in seen):
        own = [each for each in seen if each.piece.channel == channel]
        theirs = sum(each.piece.energy - (each.piece.noise_energy or 0.0) for each in own)
        ours = sum(each.energy - (each.noise_energy or 0.0) for each in own)
        alike = sum(max(each.correlation, 0.0) ** 2 * each.energy for each in own)
        ratio = math.sqrt(max(ours, alike) / theirs) if theirs > 0 and max(ours, alike) > 0 else None
        yield ChannelMatch(channel, round(fmean(each.correlation for each in own), 4), ratio)


def relative_magnitude(channels: Sequence[ChannelMatch]) -> tuple[float | None, float | None]:
    """The median of the logarithms of the amplitude ratios, and their spread."""
    sizes = [math.log10(channel.amplitude_ratio) for channel in channels if channel.amplitude_ratio]
    if not sizes:
        return None, None
    return round(median(sizes), 3), round(robust_sigma(sizes), 3) if len(sizes) > 2 else None
