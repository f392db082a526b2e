"""Serves stored waveforms to correlation, and notes what it served."""

from collections import defaultdict
from fnmatch import fnmatchcase

from seisledger.domain.stations import station_of
from seisledger.domain.templates import Master
from seisledger.domain.time import Span
from seisledger.domain.waveforms import SegmentRecord
from seisledger.processors.decoding import inputs_of
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import ranked
from seisledger.processors.switching import pauses
from seisledger.processors.waveforms import Samples, blocking
from seisledger.science.correlation.grid import Band, Gridded, on_grid
from seisledger.science.merging import without


def is_named(channel: str, patterns: tuple[str, ...]) -> bool:
    """By its whole name, its station's or its code."""
    station = station_of(channel)
    names = channel, station, station.rpartition(".")[2], channel.rpartition(".")[2]
    return any(fnmatchcase(name, pattern) for name in names for pattern in patterns)


class Reader:
    def __init__(self, round_: Round, samples: Samples) -> None:
        self._round, self._samples = round_, samples
        self._pauses = pauses(round_.view, round_.memory)
        self.inputs: dict[str, set[str]] = defaultdict(set)
        self.masks: dict[str, set[str]] = defaultdict(set)
        """Both by the channel that was asked for."""
        self._gains: dict[str, float | None] = {}

    def _segments(self, station: str, span: Span) -> dict[str, list[SegmentRecord]]:
        found = (self._samples.segments(name, span) for name in self._samples.names_of(station))
        return {channel: segments for own in found for channel, segments in own.items()}

    def of(self, master: Master, station: str, span: Span) -> list[str]:
        segments = self._segments(station, span)
        if master.channels:
            return [channel for channel in segments if is_named(channel, master.channels)]
        return list(next(iter(ranked(segments)), ()))

    def gridded(self, channel: str, span: Span, band: Band) -> Gridded:
        """Where the channel has no data, its successor does: one with another band or location code."""
        found = self._segments(station_of(channel), span)
        alike = [name for name in found if name[-2:] == channel[-2:]]
        if not (segments := found.get(channel) or (found[alike[0]] if alike else None)):
            return on_grid([], band)
        station = station_of(segments[0].channel)
        masks = blocking(self._round.steps, segments, self._samples.masks(station, span), "detection")
        self.inputs[channel].update(inputs_of(segments))
        self.masks[channel].update(record.id for record in masks)
        recordings, paused = self._samples.usable(segments, masks, span), self._pauses.of(station)
        gains = {r.epoch.response.sensitivity if r.epoch and r.epoch.response else None for r in recordings}
        self._gains.setdefault(channel, gains.pop() if len(gains) == 1 else None)
        return on_grid((part for recording in recordings for part in without(recording.trace, paused)), band)

    def gain(self, channel: str) -> float | None:
        """Its sensitivity when it was first read, if that is known and stayed the same."""
        return self._gains.get(channel)
