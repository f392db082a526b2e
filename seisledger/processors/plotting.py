"""Channels reduced to the width of a plot. What is kept between plots only saves time."""

import threading
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Steps
from seisledger.domain.errors import NotFound
from seisledger.domain.stations import ChannelEpoch, station_of
from seisledger.domain.time import HOUR, SECOND, Span
from seisledger.infrastructure.archive import Archive
from seisledger.processors.decoding import Decoder
from seisledger.processors.derived import derive_from
from seisledger.processors.overviews import STEP_NS, overviews_of
from seisledger.processors.waveforms import MARGIN, Samples
from seisledger.projections.models import CONFIGURATIONS, STATIONS
from seisledger.projections.recorded import Holding, holdings
from seisledger.projections.view import View
from seisledger.science.arrays.beams import known_response
from seisledger.science.extremes import Columns, Extremes, coarser, extremes, single
from seisledger.science.measurement.spectra import UNITS
from seisledger.science.recipes import Recipe
from seisledger.science.traces import Trace

MOST_SAMPLES_A_COLUMN = 4
"""Up to this, the samples themselves are sent."""

_DECODED_BYTES, _HOURS_BYTES = 192 * 2**20, 128 * 2**20


class Run(NamedTuple):
    start_ns: int
    step_s: float
    values: NDArray[np.float32]
    """Samples or, with two dimensions, extremes."""


class Scale(NamedTuple):
    unit: str = "count"
    gain: float | None = None
    """Values for each `unit`, at the sensor's nominal frequency; None for counts without a response."""


class Plot(NamedTuple):
    runs: list[Run]
    scale: Scale = Scale()


class _Hour(NamedTuple):
    seconds: Extremes
    scale: Scale


class PlotMemory:
    """One store's segments as decoded last, and the extremes of each second in hours plotted last."""

    def __init__(self, archive: Archive) -> None:
        self.archive, self.decoder = archive, Decoder(archive, _DECODED_BYTES)
        self._hours = LRUCache[Hashable, _Hour](_HOURS_BYTES, lambda hour: hour.seconds.nbytes)
        self._lock = threading.Lock()

    def recall(self, key: Hashable) -> _Hour | None:
        with self._lock:
            return self._hours.get(key)

    def keep(self, key: Hashable, hour: _Hour) -> _Hour:
        with self._lock:
            self._hours[key] = hour
        return hour


class Plotter:
    """Plots as of one view. Safe to share among threads."""

    def __init__(self, view: View, memory: PlotMemory) -> None:
        self._view, self._memory = view, memory
        self._samples = Samples(view, memory.archive, memory.decoder)
        self._holdings: dict[tuple[str, Span], dict[str, list[Holding]]] = {}

    @cached_property
    def steps(self) -> Steps:
        return Steps(options_by_name(self._view))

    def expect(self, wanted: Iterable[tuple[Recipe, Span]]) -> None:
        """One look-up for each long span is quicker than one for each plot."""
        stations = defaultdict(set)
        for recipe, span in wanted:
            if recipe.combine is None and span.end_ns - span.start_ns >= HOUR:
                stations[_around(span)].add(station_of(recipe.channels[0].upper()))
        for span, own in stations.items():
            self._holdings |= dict.fromkeys(((name, span) for name in own), holdings(self._view, span, own))

    def plot(self, recipe: Recipe, span: Span, width: int) -> Plot:
        """In `width` to twice as many columns."""
        step_ns = max((span.end_ns - span.start_ns) // width, 1)
        if step_ns >= SECOND and recipe.combine is None:
            fine_ns = STEP_NS if step_ns >= STEP_NS and not recipe.filters else SECOND
            return self._from_hours(recipe, Columns.over(span, step_ns // fine_ns * fine_ns), fine_ns)
        columns = Columns.over(span, step_ns)
        # A combination is refused past 24 hours, which its outer columns must not bring about.
        traces, scale = self._traces(recipe, span if recipe.combine else columns.span)
        is_sparse = all(t.sample_rate_hz * step_ns <= MOST_SAMPLES_A_COLUMN * SECOND for t in traces)
        if is_sparse:
            return Plot([Run(t.start_ns, 1 / t.sample_rate_hz, single(t.samples)) for t in traces], scale)
        return Plot([Run(columns.start_ns, step_ns / SECOND, extremes(traces, columns))], scale)

    def _traces(self, recipe: Recipe, span: Span) -> tuple[list[Trace], Scale]:
        if not (recipe.filters or recipe.combine):
            # Nothing has to settle, so no margin is read.
            channel = recipe.channels[0].upper()
            segments = self._samples.segments(station_of(channel), span).get(channel, [])
            traces = self._samples.traces(segments, span)
            if not traces:
                return [], Scale()
            return traces, self._recorded_scale(channel, traces[0].start_ns)
        try:
            recordings = derive_from(self._samples, self.steps, recipe, span).recordings
        except NotFound:
            if recipe.combine:
                raise
            recordings = []
        return [trace for trace, _ in recordings], _scale(recordings[0].epoch) if recordings else Scale()

    def _recorded_scale(self, channel: str, time_ns: int) -> Scale:
        return _scale(self._view.inventory.channel(channel, time_ns))

    def _from_hours(self, recipe: Recipe, columns: Columns, fine_ns: int) -> Plot:
        """By way of columns of `fine_ns`: those of a second, or those of the overviews."""
        channel, whole = recipe.channels[0].upper(), columns.span.outward(HOUR)
        margin = MARGIN if recipe.filters else 0
        held = self._held(channel, whole.widened(margin, margin))
        saved = overviews_of(self._view, channel, whole) if held and fine_ns == STEP_NS else {}
        hours = whole.windows(HOUR)
        fine = np.full((len(hours), HOUR // fine_ns, 2), np.nan, np.float32)
        scales = []
        for number, span in enumerate(hours):
            read = span.widened(margin, margin)
            inputs = tuple(h for h in held if h.start_ns < read.end_ns and h.end_ns > read.start_ns)
            if not inputs:
                continue
            overview = saved.get(span.start_ns)
            if overview and all(holding.last_position <= overview.position for holding in inputs):
                fine[number] = overview.extremes
                scales.append(self._recorded_scale(channel, overview.first_sample_ns))
            else:
                hour = self._hour(recipe, span, inputs)
                fine[number] = coarser(hour.seconds, fine_ns // SECOND)
                scales.append(hour.scale)
        first, stop = ((edge - whole.start_ns) // fine_ns for edge in columns.span)
        values = coarser(fine.reshape(-1, 2)[first:stop], columns.step_ns // fine_ns)
        if np.isnan(values).all():
            return Plot([])
        scale = next((each for each in scales if each.gain), Scale())
        return Plot([Run(columns.start_ns, columns.step_ns / SECOND, values)], scale)

    def _held(self, channel: str, span: Span) -> Sequence[Holding]:
        key = station_of(channel), _around(span)
        if key not in self._holdings:
            self._holdings[key] = holdings(self._view, key[1], [key[0]])
        return self._holdings[key].get(channel, [])

    def _hour(self, recipe: Recipe, span: Span, inputs: tuple[Holding, ...]) -> _Hour:
        stations, configuration = self._view.last_changes(STATIONS, CONFIGURATIONS)
        key: tuple[object, ...] = recipe, span, inputs, stations
        if recipe.filters:
            masks = self._samples.masks(station_of(recipe.channels[0].upper()), span.widened(MARGIN, MARGIN))
            # A restricted view has no configuration, so other masks may block.
            key = key, tuple(each.mask for each in masks), configuration, type(self._view)
        if known := self._memory.recall(key):
            return known
        traces, scale = self._traces(recipe, span)
        return self._memory.keep(key, _Hour(extremes(traces, Columns.over(span, SECOND)), scale))


def _around(span: Span) -> Span:
    """One hour more on either side, so that an hour's holding does not depend on the span asked for."""
    return span.outward(HOUR).widened(HOUR, HOUR)


def _scale(epoch: ChannelEpoch | None) -> Scale:
    response = known_response(epoch)
    return Scale(UNITS[response.quantity], response.sensitivity) if response else Scale()
