"""Detects plane waves on each array, hour by hour."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from seisledger.commands.configuration import options_by_name
from seisledger.commands.detections import record_detections
from seisledger.config.steps import ARRAY_STEPS, Step, Steps, channel_selectors
from seisledger.domain.detections import Pick
from seisledger.domain.errors import Refusal
from seisledger.domain.qc import Mask
from seisledger.domain.time import ALWAYS, Span, iso
from seisledger.domain.values import Making
from seisledger.domain.waveforms import SegmentRecord
from seisledger.processors.array_cover import STEP
from seisledger.processors.array_layout import Array, arrays_of
from seisledger.processors.changes import all_data, provisional, redescribed, samples_changed, switched
from seisledger.processors.decoding import inputs_of
from seisledger.processors.hours import hour_of, plan_hours
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.switching import Pauses, outside, pauses
from seisledger.processors.waveforms import MARGIN, WINDOW, Samples, blocking, samples_of
from seisledger.projections.filters import during, standing
from seisledger.projections.models import CONFIGURATIONS, DETECTIONS, MASKS, SEGMENTS, STATIONS
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import View
from seisledger.science.arrays.detection import ArrayProcessor, Findings
from seisledger.science.arrays.gather import Fault, Gather, alike, why_no_array
from seisledger.science.traces import Recording

_log = logging.getLogger(__name__)


class TooFewElements(Refusal):
    """As is usual while an array's data are still arriving."""


class Elements:
    """An array's usable samples over a span, and what they were read from."""

    def __init__(
        self, view: View, samples: Samples, steps: Steps, array: Array, span: Span, off: Pauses | None = None
    ) -> None:
        self.array = array
        self.segments: list[SegmentRecord] = []
        self.mask_ids: list[str] = []
        self.doubts: list[Mask] = []
        self.recordings: list[Recording] = []
        for station in array.stations:
            masks = samples.masks(station, span)
            on = outside([span], off.of(station, "processing") if off else ())
            for channel, segments in samples.segments(station, span).items():
                if channel in array.channels:
                    cut, doubted = (
                        blocking(steps, segments, masks, use) for use in ("detection", "amplitudes")
                    )
                    self.segments += segments
                    self.mask_ids += [record.id for record in (*cut, *doubted)]
                    self.doubts += [record.mask for record in doubted]
                    for part in on:
                        self.recordings += samples.usable(segments, cut, Span(*part))
        # Where the samples begin: an epoch may start within the span.
        time_ns = max((r.trace.start_ns for r in self.recordings), default=span.start_ns)
        self.offsets_km = array.offsets_km(view.inventory, time_ns)

    def gather(self) -> tuple[Gather, list[Fault]]:
        """Raises TooFewElements."""
        recordings, faults = alike(self.recordings, self.offsets_km)
        if cause := why_no_array({r.trace.channel: self.offsets_km[r.trace.channel] for r in recordings}):
            details = "".join(f"; {fault.channel} {fault.cause}" for fault in faults)
            raise TooFewElements(f"array {self.array.name} {cause}{details}")
        return Gather(recordings, self.offsets_km), faults

    def search(self, steps: Steps, time_ns: int) -> tuple[Findings, list[Step]]:
        """With the steps that were used. Raises Refusal."""
        array, (gather, faults) = self.array, self.gather()
        selectors = channel_selectors(array.reference, gather.rate_hz, time_ns // WINDOW * WINDOW)
        step = steps.resolve(STEP, selectors)
        processor: ArrayProcessor = step.plugin
        detectors = [steps.resolve(name, selectors) for name in processor.detector_steps(array.medium)]
        picks, more = processor.detect(
            gather,
            [each.plugin for each in detectors],
            array.beam_channel,
            array.basis == "geometry",
            self.doubts,
        )
        return Findings(picks, faults + more), [step, *detectors, steps.resolve("masking", selectors)]


class _Job(NamedTuple):
    array: Array
    window: Span

    def __str__(self) -> str:
        return f"array {self.array.name} from {iso(self.window.start_ns)}"


class _Search:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._samples = samples_of(round_)
        self._arrays = list(arrays_of(round_.view, round_.steps).values())
        self._warnings: dict[tuple[str, ...], list[tuple[Span, str]]] = defaultdict(list)

    def run(self) -> None:
        round_ = self._round
        past = round_.view.at(round_.since)
        may_differ = round_.reconfigured("arrays") or round_.touched(STATIONS)
        former = list(arrays_of(past, Steps(options_by_name(past))).values()) if may_differ else self._arrays
        if any(array not in self._arrays for array in former):
            self._withdraw()
        if self._arrays:
            self._plan(former)
        arrays, unchecked, ready = {a.name: a for a in self._arrays}, round_.awaited("qc"), []
        for task in round_.agenda.due():
            if task.subject not in arrays:
                round_.agenda.done(task)
            elif not any(Task(task.time_ns, name) in unchecked for name in arrays[task.subject].stations):
                ready.append(task)
        round_.work_off(
            ready, lambda t: _Job(arrays[t.subject], hour_of(t).window), self._detect, threads=False
        )
        for cases in self._warnings.values():
            more = f" and in {len(cases) - 1} later hours" if cases[1:] else ""
            _log.warning("%s (in the hour from %s%s)", cases[0][1], iso(cases[0][0].start_ns), more)

    def _withdraw(self) -> None:
        """The detections of arrays that are no more."""
        c, beams = DETECTIONS.c, [array.beam_channel for array in self._arrays]
        if stale := list(
            self._round.view.each(DETECTIONS, c.step == STEP, c.channel.not_in(beams), standing(DETECTIONS))
        ):
            self._round.commit([partial(record_detections, found={}, earlier=stale)])

    def _plan(self, former: Sequence[Array]) -> None:
        round_ = self._round
        changes = [*samples_changed(round_), *provisional(round_, STEP)]
        elements = {station for array in self._arrays for station in array.stations}
        for stations in (redescribed(round_, elements), switched(round_, "processing")):
            changes += all_data(round_, {name: stations[name] for name in elements & stations.keys()})
        is_retuned = round_.reconfigured(*ARRAY_STEPS, "masking")
        for array in self._arrays:
            stations = dict.fromkeys(array.stations, ALWAYS)
            own = [change for change in changes if change.station in stations]
            if round_.since and (is_retuned or array not in former):
                own += all_data(round_, stations)
            plan_hours(round_, (change._replace(station=array.name) for change in own))

    def find_on(self, beam_channel: str, window: Span) -> dict[Pick, Making]:
        array = next((array for array in self._arrays if array.beam_channel == beam_channel), None)
        return self._find(array, window) if array else {}

    def _find(self, array: Array, window: Span) -> dict[Pick, Making]:
        round_ = self._round
        read, off = window.widened(MARGIN, MARGIN), pauses(round_.view, round_.memory)
        found: dict[Pick, Making] = {}
        if not any(outside([window], off.of(station, "processing")) for station in array.stations):
            return found
        elements = Elements(round_.view, self._samples, round_.steps, array, read, off)
        if any(s.start_ns < window.end_ns and s.end_ns > window.start_ns for s in elements.segments):
            try:
                (picks, faults), steps = elements.search(round_.steps, window.start_ns)
            except Refusal as refusal:
                if array.basis != "geometry" or not isinstance(refusal, TooFewElements):
                    named = "" if isinstance(refusal, TooFewElements) else f"array {array.name}: "
                    self._warnings[array.name,].append((window, f"{named}{refusal}; it is not searched"))
            else:
                making = round_.making(steps, inputs_of(elements.segments), elements.mask_ids, window)
                found = {pick: making for pick in picks if window.holds(pick.time_ns)}
                # Until a signal shows a seismic candidate to be an array, its stations need not be alike.
                for channel, kind, cause, _ in faults if found or array.basis != "geometry" else ():
                    remedy = "was turned over" if kind == "reversed" else "was left out"
                    message = f"element {channel} of array {array.name} {cause}, and {remedy}"
                    self._warnings[array.name, channel, kind].append((window, message))
        return found

    def _detect(self, job: _Job) -> Command | None:
        round_, (array, window), c = self._round, job, DETECTIONS.c
        found = self._find(array, window)
        own = c.station == array.station, c.channel == array.beam_channel, c.step == STEP
        earlier = list(round_.view.each(DETECTIONS, *own, during(c.time_ns, window)))
        return partial(record_detections, found=found, earlier=earlier) if found or earlier else None


def finder(round_: Round) -> Callable[[str, Span], dict[Pick, Making]]:
    return _Search(round_).find_on


def _run(round_: Round) -> None:
    _Search(round_).run()


ARRAYS = Processor(
    "arrays", (SEGMENTS, MASKS, STATIONS, CONFIGURATIONS, SWITCHES, DETECTIONS), _run, is_spread=True
)
