"""A multi-band power detector, with P and S from three components."""

import math
from collections.abc import Sequence
from typing import Annotated, Protocol

import numpy as np
from msgspec import Meta

from seisledger.domain.detections import Feature, Pick
from seisledger.domain.stations import station_of
from seisledger.domain.time import Span
from seisledger.science.detection.motion import Band, Motion
from seisledger.science.detection.search import BLOCKS_PER_STA, Onset, Search
from seisledger.science.detection.statistics import Averages
from seisledger.science.interfaces import Plugin
from seisledger.science.traces import Recording, Samples

Threshold = Annotated[float, Meta(gt=1)]

# Independent samples in the short window, from which on a threshold holds as given.
_FULL_DEGREES = 10


class Detector(Protocol):
    @property
    def lta_s(self) -> float:
        """How much of the record before an onset it compares the onset with."""

    def detect(self, recordings: Sequence[Recording]) -> list[Pick]:
        """Onsets in one sensor's components, which share a nominal sample rate."""

    def look(self, recordings: Sequence[Recording], phase: str, span: Span, threshold: float) -> Pick | None:
        """The P or S that is expected within a span, at another threshold than the usual."""


class PowerDetector(Plugin, frozen=True):
    """Any statistic that has a threshold triggers, in any band; one signal gives one detection."""

    bands_hz: Annotated[tuple[Band, ...], Meta(min_length=1, max_length=8)] = ((1.5, 8.0),)
    sta_s: Annotated[float, Meta(ge=0.01, le=20)] = 1.0
    lta_s: Annotated[float, Meta(gt=0, le=120)] = 20.0
    """Never taken as less than five short windows."""
    threshold: Threshold | None = 4.5
    """Of short- over long-term power. It is raised for a narrow band."""
    z_threshold: Threshold | None = None
    log_z_threshold: Threshold | None = None
    s_threshold: Threshold = 2.5
    """The rise in horizontal power over the P coda that makes an S."""
    longest_s_minus_p_s: Annotated[float, Meta(ge=0, le=120)] = 70.0

    def __post_init__(self) -> None:
        if not all(0.05 <= low < high for low, high in self.bands_hz):
            raise ValueError("each of bands_hz is [low, high], from 0.05 Hz up")
        if not (self.threshold or self.z_threshold or self.log_z_threshold):
            raise ValueError("give at least one of threshold, z_threshold and log_z_threshold")

    @property
    def signal_s(self) -> float:
        """How much of the record after an onset decides its time and strength."""
        return 4 * self.sta_s

    def detect(self, recordings: Sequence[Recording]) -> list[Pick]:
        motion = self._motion(recordings)
        search = Search(motion, self.lta_s)
        triggers = search.triggers(self._excess, self.threshold or 2 * self.s_threshold)
        onsets = search.with_phases(triggers, self.longest_s_minus_p_s, self.s_threshold)
        return [_pick(motion, onset) for onset in onsets]

    def look(self, recordings: Sequence[Recording], phase: str, span: Span, threshold: float) -> Pick | None:
        motion = self._motion(recordings)
        least = [self._raised(threshold, band) for band in self.bands_hz]
        first, stop = map(motion.grid.sample_at, span)
        onset = Search(motion, self.lta_s).strongest(phase, first, stop, least)
        return onset and _pick(motion, onset)

    def _motion(self, recordings: Sequence[Recording]) -> Motion:
        block = max(round(self.sta_s * recordings[0].trace.sample_rate_hz / BLOCKS_PER_STA), 1)
        return Motion(recordings, self.bands_hz, block)

    def _excess(self, averages: Averages, band: Band) -> Samples:
        excess = averages.ratio / (self._raised(self.threshold, band) if self.threshold else np.inf)
        if self.z_threshold:
            excess = np.maximum(excess, averages.z() / self.z_threshold)
        if self.log_z_threshold:
            excess = np.maximum(excess, averages.log_z() / self.log_z_threshold)
        return excess

    def _raised(self, threshold: float, band: Band) -> float:
        """Noise wanders more in a narrow band. This threshold is crossed as seldom as in a wide one.

        The cube root of a mean square of n normal values is close to normal (Wilson and Hilferty 1931).
        """
        wide, narrow = 2 / (9 * _FULL_DEGREES), 2 / (9 * 2 * (band[1] - band[0]) * self.sta_s)
        sigmas = (threshold ** (1 / 3) - 1 + wide) / math.sqrt(wide)
        return max(threshold, (1 - narrow + sigmas * math.sqrt(narrow)) ** 3)


def _pick(motion: Motion, onset: Onset) -> Pick:
    channel, time_ns = onset.power.onset(onset.sample)
    low_hz, high_hz = motion.bands[onset.band]
    return Pick(
        station_of(channel),
        time_ns,
        channel,
        onset.phase,
        time_sigma_s=round(onset.sigma / motion.sample_rate_hz, 3),
        snr=round(onset.snr, 2),
        features=(Feature("band_low_hz", low_hz), Feature("band_high_hz", high_hz)),
    )
