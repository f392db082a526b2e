"""Follows each station's newest samples, and logs an onset as soon as all that it rests on has come."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain

from seisledger.commands.detections import record_detections
from seisledger.config.steps import channel_selectors
from seisledger.domain.detections import SECOND_LOOK, Pick
from seisledger.domain.errors import Refusal
from seisledger.domain.stations import station_of
from seisledger.domain.time import MINUTE, SECOND, Span, from_seconds
from seisledger.domain.values import Making
from seisledger.domain.waveforms import TIMELY_NS, SegmentRecord, is_timely
from seisledger.processors.array_cover import uncovered
from seisledger.processors.array_layout import Array, arrays_of
from seisledger.processors.edge.finding import measured, on_array, sensor_with
from seisledger.processors.edge.tails import Tails, TailSamples
from seisledger.processors.memory import Memory
from seisledger.processors.qc import channel_data
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import Sensor, ranked
from seisledger.processors.standing import workflow_at
from seisledger.processors.switching import pauses
from seisledger.processors.waveforms import WINDOW
from seisledger.projections.arrivals import segments_since
from seisledger.projections.filters import during
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS
from seisledger.projections.store import Store
from seisledger.projections.view import View

# A channel that lags its station's newest by more than this is not waited for.
_PATIENCE_NS = MINUTE
# An S in the coda shows only once its peak has passed.
_HINDSIGHT_NS = 20 * SECOND
# Besides some long averages, the lead-in holds the P that an S may follow.
_LEAD_LTAS, _LEAD_NS = 3, 90 * SECOND
_ARRAY_LEAD_NS, _ARRAY_STEP_NS = 4 * MINUTE, 10 * SECOND
_ARRAY_SIGNAL_NS = {"ground": 20 * SECOND, "air": MINUTE}
_SAME_ONSET_NS, _SAME_ARRIVAL_NS = SECOND // 2, 2 * SECOND
# In a burst of packets, the first station's detections do not wait for the last's.
_COMMIT_EVERY_S = 0.05

Found = dict[Pick, Making]

_log = logging.getLogger(__name__)


class Watch:
    def __init__(self, store: Store) -> None:
        self.position = store.view().position
        self._store = store
        self._memory = Memory()
        self._tails = Tails()
        self._searched: dict[str, int] = {}
        """How far, by station or beam."""
        self._ailing = set[str]()

    def advance(self) -> None:
        """Over all that has been logged since the last call."""
        view, fresh = self._store.view(), dict[str, Span]()
        since, self.position = self.position, view.position
        for segment in segments_since(view, since):
            self._tails.add(segment)
            if is_timely(segment.end_ns, segment.received_ns):
                known = fresh.get(station := station_of(segment.channel), segment)
                fresh[station] = Span(
                    min(known.start_ns, segment.start_ns), max(known.end_ns, segment.end_ns)
                )
        stages = self._memory.derived(view, CONFIGURATIONS, _stages) if fresh else {}
        if stage := stages.get("detection"):
            round_ = Round("detection", self._store, view, since, lambda *_: None, stage, memory=self._memory)
            search = _Search(round_, self._tails, self._searched, with_arrays="arrays" in stages)
            self._log_all(round_, search.jobs(fresh))
        for station, span in fresh.items():
            # Also those of stations that are no longer searched.
            self._tails.forget_before(station, span.end_ns - 2 * TIMELY_NS)

    def _log_all(self, round_: Round, jobs: Iterable[tuple[str, Callable[[], Found]]]) -> None:
        found, due = Found(), 0.0
        for name, job in chain(jobs, [("", Found)]):
            try:
                found |= job()
            except Refusal:
                # The hourly processors meet the same cause, and report it.
                pass
            except Exception:
                if name not in self._ailing:
                    self._ailing.add(name)
                    _log.exception("live detection failed for %s; its hours are still processed", name)
            if found and (not name or time.monotonic() > due):
                round_.commit([partial(record_detections, found=found, earlier=())])
                found, due = Found(), time.monotonic() + _COMMIT_EVERY_S


def _stages(view: View) -> dict[str, str]:
    """Of each step that follows changes."""
    sequences = workflow_at(view).sequences
    return {
        step: stage.name for stage, sequence in sequences if sequence.continuous for step in sequence.steps
    }


class _Search:
    def __init__(self, round_: Round, tails: Tails, searched: dict[str, int], with_arrays: bool) -> None:
        self._round, self._tails, self._searched = round_, tails, searched
        self._samples = TailSamples(round_.view, round_.store.archive, tails)
        self._pauses = pauses(round_.view, round_.memory)
        arrays = arrays_of(round_.view, round_.steps).values() if with_arrays else ()
        # One that only geometry suggests is first of all a number of stations.
        self._arrays = [array for array in arrays if array.basis != "geometry" or array.medium == "air"]
        self._elements = {channel for array in self._arrays for channel in array.channels}
        self._beamed = {station for array in self._arrays for station in array.stations}

    def jobs(self, fresh: Mapping[str, Span]) -> Iterator[tuple[str, Callable[[], Found]]]:
        on = {s: span for s, span in fresh.items() if not self._pauses.hold(s, span.end_ns - 1, "processing")}
        for station, span in on.items():
            yield station, partial(self._on_station, station, span)
        for array in self._arrays:
            if spans := [on[station] for station in array.stations if station in on]:
                span = Span(min(s.start_ns for s in spans), max(s.end_ns for s in spans))
                yield f"array {array.name}", partial(self._on_array, array, span)

    def _unsearched(self, name: str, components: Iterable[list[SegmentRecord]], fresh: Span) -> Span:
        """Up to where all components have come."""
        end_ns = min(max(segment.end_ns for segment in segments) for segments in components)
        searched_ns = self._searched.get(name, fresh.start_ns)
        # A clock that has been set back must not have to catch up with itself.
        is_plausible = end_ns - TIMELY_NS <= searched_ns <= fresh.end_ns + _PATIENCE_NS
        return Span(searched_ns if is_plausible else max(fresh.start_ns, end_ns - TIMELY_NS), end_ns)

    def _on_station(self, station: str, fresh: Span) -> Found:
        """Only its best sensor: the hour adds what the others alone have seen."""
        round_, view = self._round, self._round.view
        recent = self._samples.segments(station, Span(fresh.end_ns - _PATIENCE_NS, fresh.end_ns))
        best = next(iter(ranked(recent)), None)
        if not best or not self._elements.isdisjoint(best):
            return {}
        new = self._unsearched(station, best.values(), fresh)
        if new.end_ns <= new.start_ns or not view.inventory.locate(station, new.end_ns):
            return {}
        self._searched[station], channel = new.end_ns, max(best)
        selectors = channel_selectors(channel, best[channel][0].sample_rate_hz, new.end_ns // WINDOW * WINDOW)
        lead_ns = (
            from_seconds(_LEAD_LTAS * round_.steps.resolve("detection", selectors).plugin.lta_s) + _LEAD_NS
        )
        span = new.widened(lead_ns, 0)
        if station not in self._beamed:
            self._tails.forget_before(station, span.start_ns)
        if not (sensor := sensor_with(round_, self._samples, channel, span)):
            return {}
        ripe = new.widened(_HINDSIGHT_NS, 1)
        picks = [pick for pick in sensor.detect() if ripe.holds(pick.time_ns + sensor.signal_ns(pick))]
        if picks := self._unknown(picks, max(_SAME_ONSET_NS, from_seconds(sensor.detector.lta_s / 12))):
            picks = list(filter(uncovered(view, round_.steps, station, span), picks))
        picks = picks and self._sound(sensor, picks, span)
        return measured(round_, sensor, picks, span) if picks else {}

    def _on_array(self, array: Array, fresh: Span) -> Found:
        recent = Span(fresh.end_ns - _PATIENCE_NS, fresh.end_ns)
        components = [
            segments
            for station in array.stations
            for channel, segments in self._samples.segments(station, recent).items()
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

    def _unknown(self, picks: list[Pick], same_ns: int, channel: str | None = None) -> list[Pick]:
        """Without those that were logged before, perhaps at a slightly different time, or since withdrawn."""
        picks = [pick for pick in picks if not self._pauses.hold(pick.station, pick.time_ns, "processing")]
        if not picks:
            return []
        times, c = [pick.time_ns for pick in picks], DETECTIONS.c
        near = during(c.time_ns, Span(min(times), max(times)).widened(same_ns, same_ns))
        known = [
            record.pick.time_ns
            for record in self._round.view.each(DETECTIONS, c.station == picks[0].station, near)
            if record.making and record.step != SECOND_LOOK and channel in (None, record.pick.channel)
        ]
        return [pick for pick in picks if all(abs(pick.time_ns - time_ns) >= same_ns for time_ns in known)]

    def _sound(self, sensor: Sensor, picks: list[Pick], span: Span) -> list[Pick]:
        """Without those on what looks like a fault. Masks themselves are raised only with the hour."""
        steps, first = self._round.steps, sensor.components[sensor.channel][0]
        selectors = channel_selectors(first.channel, first.sample_rate_hz, span.end_ns // WINDOW * WINDOW)
        channels = [channel_data(self._samples, own, span) for own in sensor.components.values()]
        policy = steps.resolve("masking", selectors).plugin
        faults = [
            Span(mask.start_ns, mask.end_ns).widened(_SAME_ARRIVAL_NS, _SAME_ARRIVAL_NS)
            for mask in steps.resolve("qc", selectors).plugin.masks(channels, span)
            if policy.blocks(mask.kind, "detection")
        ]
        return [pick for pick in picks if not any(fault.holds(pick.time_ns) for fault in faults)]
