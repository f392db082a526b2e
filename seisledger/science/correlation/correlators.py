"""The correlators: which of a master's channels each uses, and what it takes for a match."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
from msgspec import Meta

from seisledger.domain.templates import ChannelMatch, Master, MatchedPhase
from seisledger.domain.time import Span
from seisledger.science.correlation import patterns
from seisledger.science.correlation.grid import Frequency, given_band
from seisledger.science.correlation.measuring import channels_at, phases_at, seen_at, sigmas_of
from seisledger.science.correlation.patterns import Channels, Pattern, Piece, Scale, Unusable, Waves
from seisledger.science.correlation.peaks import Peak, peaks_of
from seisledger.science.correlation.stacking import Searched
from seisledger.science.interfaces import Plugin

# A station bears a match out if its own pieces stand this far above the noise.
_SUPPORT_SIGMAS = 2.0


class Hit(NamedTuple):
    shift_ns: int
    peak: Peak
    channels: tuple[ChannelMatch, ...]
    phases: tuple[MatchedPhase, ...]


class Correlator(Protocol):
    def pattern(self, masters: Sequence[Master], channels: Channels) -> Pattern:
        """Raises Unusable."""

    def hits(self, master: Master, pattern: Pattern, searched: Searched, shifts: Span) -> list[Hit]:
        """The noise is judged over all of `shifts`. The master's own signal is no hit."""


class Network(Plugin, frozen=True):
    """The mean correlation over all stations, each at the master's delay (Gibbons and Ringdal 2006)."""

    low_hz: Frequency | None = None
    high_hz: Frequency | None = None
    """Both or neither. Without them, the band follows from how far off the stations are."""
    piece_s: Annotated[float, Meta(ge=0.05, le=300)] | None = None
    threshold_mads: Annotated[float, Meta(ge=3, le=50)] = 9.0
    """In median absolute deviations of the hour's correlations."""
    min_correlation: Annotated[float, Meta(ge=0, le=1)] = 0.0
    min_snr: Annotated[float, Meta(ge=0)] = 1.5
    max_stations: Annotated[int, Meta(ge=1, le=200)] = 12
    min_stations: Annotated[int, Meta(ge=1)] = 3
    """That must each bear a match out; all, of a template with fewer."""
    min_coverage: Annotated[float, Meta(gt=0, le=1)] = 0.3
    """The share of the pieces that must have data."""
    own_events: Literal["none", "reviewed", "all"] = "none"
    """Which of our events become templates without being asked for."""
    own_min_magnitude: float | None = None

    _is_joint: ClassVar[bool] = False
    _support_share: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        given_band(self.low_hz, self.high_hz)

    def pattern(self, masters: Sequence[Master], channels: Channels) -> Pattern:
        master = masters[0]
        stations = list(patterns.waves_of(master).values())
        if not stations:
            raise Unusable("it has no phase at a station with waveforms")
        scale = self._scale(master, stations[: self.max_stations])
        return self._chosen(patterns.cut(master, scale, channels, self.min_snr, self.max_stations))

    def _scale(self, master: Master, waves: Sequence[Waves]) -> Scale:
        scale = patterns.scale_of(each.delay_s for each in waves)
        if master.window:
            own = patterns.scale_of_window(master.window)
            scale = Scale(scale.band, own.piece_s) if master.origin else own
        scale = Scale(given_band(self.low_hz, self.high_hz) or scale.band, self.piece_s or scale.piece_s)
        if scale.piece_s * (scale.band.high_hz - scale.band.low_hz) < 3:
            raise Unusable(f"pieces of {scale.piece_s:g} s in its band are so simple that noise would match")
        return scale

    def _chosen(self, pattern: Pattern) -> Pattern:
        return pattern

    def _needed(self, stations: int) -> int:
        return min(self.min_stations, stations)

    def hits(self, master: Master, pattern: Pattern, searched: Searched, shifts: Span) -> list[Hit]:
        band = pattern.band
        stack = searched.stack(pattern, range(*map(band.index_at, shifts)), self._is_joint)
        peaks = peaks_of(stack, pattern, self.threshold_mads, self.min_coverage) if stack else []
        return list(self._confirmed(peaks, master, pattern, searched))

    def _confirmed(
        self, peaks: Sequence[Peak], master: Master, pattern: Pattern, searched: Searched
    ) -> Iterator[Hit]:
        for peak in peaks:
            if abs(peak.shift) <= pattern.length or peak.correlation < self.min_correlation:
                continue
            seen = seen_at(peak, pattern, searched).values()
            sigmas = [sigmas_of(own, peak) for own in seen]
            least = max(_SUPPORT_SIGMAS, self._support_share * max(sigmas, default=0))
            supporting = [own for own, height in zip(seen, sigmas, strict=True) if height >= least]
            if len(supporting) >= self._needed(len(pattern.stations)):
                yield Hit(
                    pattern.band.time_ns(peak.shift, peak.fraction),
                    peak,
                    tuple(channel for own in seen for channel in channels_at(own)),
                    tuple(phase for own in supporting for phase in phases_at(master, own, peak, pattern)),
                )


class SingleChannel(Network, frozen=True):
    """The clearest channel alone."""

    def _chosen(self, pattern: Pattern) -> Pattern:
        return _clearest(pattern, lambda piece: piece.channel)


class MultiComponent(Network, frozen=True):
    """The clearest sensor's components as one vector, so that the direction of motion must match too."""

    _is_joint: ClassVar[bool] = True

    def _chosen(self, pattern: Pattern) -> Pattern:
        return _clearest(pattern, lambda piece: piece.channel[:-1])


class Array(Network, frozen=True):
    """An array's elements, of which most must agree.

    A signal from elsewhere can fit each element, but at other delays (Gibbons and Ringdal 2006).
    """

    max_stations: Annotated[int, Meta(ge=1, le=200)] = 50

    # Elements hear alike, so one far below the best fits only by chance.
    _support_share: ClassVar[float] = 0.25

    def _chosen(self, pattern: Pattern) -> Pattern:
        if len(pattern.stations) < 3:
            raise Unusable(f"an array needs 3 elements with its signal, and it has {len(pattern.stations)}")
        return pattern

    def _needed(self, stations: int) -> int:
        return max(min(self.min_stations, stations), stations // 2 + 1)


class Subspace(Network, frozen=True):
    """The share of the data that any mixture of several masters explains (Harris 2006)."""

    energy_share: Annotated[float, Meta(gt=0, le=1)] = 0.9
    """Of the masters, which the dimensions that are kept must explain."""
    max_dimensions: Annotated[int, Meta(ge=1, le=20)] = 5

    def pattern(self, masters: Sequence[Master], channels: Channels) -> Pattern:
        first = super().pattern(masters, channels)
        aligned = (_aligned(first, m.time_ns - masters[0].time_ns, channels) for m in masters[1:])
        rows = np.array([first.shapes[0], *aligned], np.float64).reshape(len(masters), -1)
        _, values, basis = np.linalg.svd(rows, full_matrices=False)
        shares = np.cumsum(values**2) / np.sum(values**2)
        count = min(int(np.sum(shares < self.energy_share - 1e-9)) + 1, self.max_dimensions)
        basis = basis[:count] * np.where(basis[:count] @ rows[0] < 0, -1, 1)[:, None]
        shapes = basis.reshape(count, len(first.pieces), -1) * math.sqrt(len(first.pieces))
        return first._replace(shapes=shapes.astype(np.float32))


def _aligned(pattern: Pattern, shift_ns: int, channels: Channels) -> np.typing.NDArray[np.float32]:
    """Another master's samples where they fit best. What it lacks is taken from the first."""
    band, length = pattern.band, pattern.length
    starts = [piece.first for piece in pattern.pieces]
    span = Span(band.time_ns(min(starts) - length), band.time_ns(max(starts) + 2 * length))
    read = span.widened(band.settling_ns - shift_ns, band.settling_ns + shift_ns)
    searched = Searched(lambda channel: channels.gridded(channel, read, band))
    near = band.index_at(shift_ns)
    if (stack := searched.stack(pattern, range(near - length, near + length))) is None:
        raise Unusable("one of its masters has no waveforms on the channels of the first")
    shift = stack.first + int(stack.sums[0].argmax())
    parts = (searched.gridded(piece.channel).part(piece.first + shift, length) for piece in pattern.pieces)
    own = zip(parts, pattern.shapes[0], strict=True)
    return np.array([patterns.unit(part) if patterns.energy_of(part) else shape for part, shape in own])


def _clearest(pattern: Pattern, name_of: Callable[[Piece], str]) -> Pattern:
    clarity: dict[str, float] = {}
    for piece in pattern.pieces:
        gain = math.log1p(piece.energy / (piece.noise_energy or piece.energy))
        clarity[name_of(piece)] = clarity.get(name_of(piece), 0.0) + gain
    best = max(clarity, key=lambda name: clarity[name])
    return pattern.only([index for index, piece in enumerate(pattern.pieces) if name_of(piece) == best])
