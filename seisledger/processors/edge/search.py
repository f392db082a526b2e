"""Which span to search when packets have come, and which of the onsets in it to log."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import ClassVar

from seisledger.config.options import Selectors
from seisledger.config.steps import channel_selectors
from seisledger.domain.detections import PROMPTED, Pick
from seisledger.domain.time import MINUTE, SECOND, Span, from_seconds
from seisledger.domain.values import Making
from seisledger.domain.waveforms import TIMELY_NS, SegmentRecord
from seisledger.processors.array_cover import uncovered
from seisledger.processors.array_layout import Array, arrays_of
from seisledger.processors.edge.finding import measured, on_array, sensor_with
from seisledger.processors.edge.tails import Tails, TailSamples
from seisledger.processors.qc import channel_data
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import Sensor, is_detected_on, ranked
from seisledger.processors.switching import pauses
from seisledger.processors.waveforms import WINDOW
from seisledger.projections.filters import during
from seisledger.projections.models import DETECTIONS

# A channel that lags its station's newest by more than this, and by two of its packets, is not waited for.
_PATIENCE_NS, _MOST_PATIENCE_NS = MINUTE, 8 * MINUTE
# An S in the coda shows only once its peak has passed.
_HINDSIGHT_NS = 20 * SECOND
# Besides some long averages, the lead-in holds the P that an S may follow.
_LEAD_LTAS, _LEAD_NS = 3, 90 * SECOND
_ARRAY_LEAD_NS, _ARRAY_STEP_NS = 4 * MINUTE, 10 * SECOND
_ARRAY_SIGNAL_NS = {"ground": 20 * SECOND, "air": MINUTE}
_SAME_ONSET_NS, _SAME_ARRIVAL_NS = SECOND // 2, 2 * SECOND

Found = dict[Pick, Making]
Jobs = Iterator[tuple[str, Callable[[], Found]]]
"""Each with its name."""


class Search:
    STEP: ClassVar[str]
    """The hourly step that it goes ahead of."""

    def __init__(self, round_: Round, tails: Tails, searched: dict[str, int], with_arrays: bool) -> None:
        """`searched` says how far, by station or beam, and is advanced."""
        self._round, self._tails, self._searched = round_, tails, searched
        self._samples = TailSamples(round_.view, round_.store.archive, tails)
        self._pauses = pauses(round_.view, round_.memory)
        arrays = arrays_of(round_.view, round_.steps).values() if with_arrays else ()
        # One that only geometry suggests is first of all a number of stations.
        self._arrays = [array for array in arrays if array.basis != "geometry" or array.medium == "air"]

    def jobs(self, fresh: Mapping[str, Span]) -> Jobs:
        """Given each station's new data."""
        raise NotImplementedError

    def _is_on(self, station: str, time_ns: int) -> bool:
        return not self._pauses.hold(station, time_ns, "processing")

    def _awaited(self, station: str, fresh: Span) -> Span:
        """The channels with data in this span are waited for."""
        newest = self._samples.segments(station, Span(fresh.end_ns - _PATIENCE_NS, fresh.end_ns)).values()
        longest_ns = max((s[-1].end_ns - s[-1].start_ns for s in newest if is_detected_on(s[-1])), default=0)
        patience_ns = min(max(2 * longest_ns, _PATIENCE_NS), _MOST_PATIENCE_NS)
        return Span(fresh.end_ns - patience_ns, fresh.end_ns)

    def _unsearched(self, name: str, components: Iterable[list[SegmentRecord]], fresh: Span) -> Span:
        """Up to where all components have come."""
        end_ns = min(max(segment.end_ns for segment in segments) for segments in components)
        searched_ns = self._searched.get(name, fresh.start_ns)
        # A clock that has been set back must not have to catch up with itself.
        is_plausible = end_ns - TIMELY_NS <= searched_ns <= fresh.end_ns + _PATIENCE_NS
        return Span(searched_ns if is_plausible else max(fresh.start_ns, end_ns - TIMELY_NS), end_ns)

    def _unknown(self, picks: list[Pick], same_ns: int, channel: str | None = None) -> list[Pick]:
        """Without those that were logged before, perhaps at a slightly different time, or since withdrawn."""
        picks = [pick for pick in picks if self._is_on(pick.station, pick.time_ns)]
        if not picks:
            return []
        times, c = [pick.time_ns for pick in picks], DETECTIONS.c
        near = during(c.time_ns, Span(min(times), max(times)).widened(same_ns, same_ns))
        known = [
            record.pick.time_ns
            for record in self._round.view.each(DETECTIONS, c.station == picks[0].station, near)
            if record.making and record.step not in PROMPTED and channel in (None, record.pick.channel)
        ]
        return [pick for pick in picks if all(abs(pick.time_ns - time_ns) >= same_ns for time_ns in known)]


class StationSearch(Search):
    STEP = "detection"

    def jobs(self, fresh: Mapping[str, Span]) -> Jobs:
        elements = {channel for array in self._arrays for channel in array.channels}
        for station, span in fresh.items():
            if self._is_on(station, span.end_ns - 1):
                yield station, partial(self._search, station, span, elements)

    def _search(self, station: str, fresh: Span, elements: set[str]) -> Found:
        """Only its best sensor: the hour adds what the others alone have seen."""
        round_, view = self._round, self._round.view
        awaited = self._awaited(station, fresh)
        best = next(iter(ranked(self._samples.segments(station, awaited))), None)
        if not best or not elements.isdisjoint(best):
            return {}
        new = self._unsearched(station, best.values(), fresh)
        # When a sensor has just begun or resumed, its other components may be yet to come.
        if len(best) < 3 and (began_ns := min(own[0].start_ns for own in best.values())) > awaited.start_ns:
            self._searched[station] = max(new.start_ns, began_ns)
            return {}
        if new.end_ns <= new.start_ns or not view.inventory.locate(station, new.end_ns):
            return {}
        self._searched[station], channel = new.end_ns, max(best)
        selectors = channel_selectors(channel, best[channel][0].sample_rate_hz, new.end_ns // WINDOW * WINDOW)
        lta_s = round_.steps.resolve("detection", selectors).plugin.lta_s
        span = new.widened(from_seconds(_LEAD_LTAS * lta_s) + _LEAD_NS, 0)
        self._tails.forget_before(station, min(span.start_ns, awaited.start_ns - _PATIENCE_NS))
        if not (sensor := sensor_with(round_, self._samples, channel, span)):
            return {}
        ripe = new.widened(_HINDSIGHT_NS, 1)
        picks = [pick for pick in sensor.detect() if ripe.holds(pick.time_ns + sensor.signal_ns(pick))]
        if picks := self._unknown(picks, max(_SAME_ONSET_NS, from_seconds(lta_s / 12))):
            picks = list(filter(uncovered(view, round_.steps, station, span), picks))
        if picks:
            faults = self._faults(sensor, span, selectors)
            picks = [pick for pick in picks if not any(fault.holds(pick.time_ns) for fault in faults)]
        return measured(round_, sensor, picks, span) if picks else {}

    def _faults(self, sensor: Sensor, span: Span, selectors: Selectors) -> list[Span]:
        """Around what would be masked. Masks themselves are raised only with the hour."""
        check, policy = (self._round.steps.resolve(step, selectors).plugin for step in ("qc", "masking"))
        channels = [channel_data(self._samples, own, span) for own in sensor.components.values()]
        return [
            Span(mask.start_ns, mask.end_ns).widened(_SAME_ARRIVAL_NS, _SAME_ARRIVAL_NS)
            for mask in check.masks(channels, span)
            if policy.blocks(mask.kind, "detection")
        ]


class ArraySearch(Search):
    STEP = "arrays"

    def jobs(self, fresh: Mapping[str, Span]) -> Jobs:
        for array in self._arrays:
            if spans := [
                fresh[s] for s in array.stations if s in fresh and self._is_on(s, fresh[s].end_ns - 1)
            ]:
                span = Span(min(s.start_ns for s in spans), max(s.end_ns for s in spans))
                yield f"array {array.name}", partial(self._search, array, span)

    def _search(self, array: Array, fresh: Span) -> Found:
        components = [
            segments
            for station in array.stations
            for channel, segments in self._samples.segments(station, self._awaited(station, fresh)).items()
            if channel in array.channels
        ]
        if not components:
            return {}
        new = self._unsearched(array.beam_channel, components, fresh)
        self._searched[array.beam_channel] = new.start_ns
        if new.end_ns - new.start_ns < _ARRAY_STEP_NS:
            return {}
        self._searched[array.beam_channel], span = new.end_ns, new.widened(_ARRAY_LEAD_NS, 0)
        for station in array.stations:
            self._tails.forget_before(station, span.start_ns - _PATIENCE_NS)
        found, ripe = on_array(self._round, self._samples, array, span), new.widened(_HINDSIGHT_NS, 1)
        picks = [pick for pick in found if ripe.holds(pick.time_ns + _ARRAY_SIGNAL_NS[array.medium])]
        same_ns = _SAME_ARRIVAL_NS if array.medium == "ground" else _ARRAY_SIGNAL_NS["air"] // 2
        return {pick: found[pick] for pick in self._unknown(picks, same_ns, array.beam_channel)}
