"""Masters from our events, from third parties', from a stated origin, or from a window alone."""

import math
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from seisledger.domain.detections import CORRELATION, Pick
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Origin
from seisledger.domain.reports import ReportRecord
from seisledger.domain.templates import Master, Onset
from seisledger.domain.time import SECOND, Span, from_seconds, iso
from seisledger.processors.array_layout import arrays_of
from seisledger.processors.correlation.reading import Reader
from seisledger.processors.rounds import Round
from seisledger.processors.waveforms import Samples
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, EVENTS, SUPPLIERS
from seisledger.projections.search import named_events
from seisledger.projections.subjects.bulletins import REPORTS
from seisledger.science.interfaces import Predictor

_WAVES = dict.fromkeys(("P", "Pg", "Pb", "Pn", "Pdiff", "PKP", "PKPdf", "PKPbc", "PKPab"), "P")
_WAVES |= dict.fromkeys(("S", "Sg", "Sb", "Sn", "Lg"), "S")
_USUAL_DEPTH_KM = 10.0
_MOST_STATIONS = 200
# A detection this many of the model's standard deviations from a predicted P is taken for it.
_SNAP_SIGMAS = 3


class Masters:
    def __init__(self, round_: Round, samples: Samples) -> None:
        self._round, self._view = round_, round_.view
        self._reader = Reader(round_, samples)
        self._predictor: Predictor = round_.steps.resolve("prediction").plugin

    def of_id(self, event_id: str, channels: tuple[str, ...] = (), window: Span | None = None) -> Master:
        """A third party's event may be named as its author does."""
        if event := self._view.get(EVENTS, event_id):
            if event.rejection:
                raise Refusal(f"event {event_id} no longer stands: {event.rejection}")
            return self.of_event(event, channels, window)
        report = self._view.get(REPORTS, event_id)
        report = report or self._view.get(REPORTS, named_events(self._view, [event_id])[0].id)
        if report is None:
            raise NotFound(f"there is no event {event_id}")
        return self._of_report(report, channels, window)

    def of_event(
        self, event: EventRecord, channels: tuple[str, ...] = (), window: Span | None = None
    ) -> Master:
        if (location := event.finding.location) is None:
            raise Refusal(f"event {event.id} has no location; give its signal as a window")
        records = self._view.find(DETECTIONS, event.detection_ids)
        used = (a for a in event.finding.associations if a.time_defining and a.detection_id in records)
        picks = [replace(records[a.detection_id].pick, phase=a.phase) for a in used]
        size = event.magnitudes[0].value if event.magnitudes else None
        bare = Master((), location.origin, location.ellipses, size, event.id, event.hypothesis.number)
        return self.completed(replace(bare, window=window, channels=channels), picks)

    def _of_report(self, report: ReportRecord, channels: tuple[str, ...], window: Span | None) -> Master:
        own, size = report.event.origin, report.event.magnitude
        if own.latitude is None or own.longitude is None:
            raise Refusal(f"event {report.event.id} of {report.bulletin} has no epicentre")
        depth_km = _USUAL_DEPTH_KM if own.depth_km is None else own.depth_km
        origin, ellipses = Origin(own.time_ns, own.latitude, own.longitude, depth_km), own.ellipse
        bare = Master((), origin, (ellipses,) if ellipses else (), size.value if size else None, report.id)
        picks = [replace(a.pick, phase=a.fit.phase or a.pick.phase) for a in report.event.arrivals]
        return self.completed(replace(bare, window=window, channels=channels), picks)

    def completed(self, master: Master, picks: Sequence[Pick] = ()) -> Master:
        """With its onsets: those picked at stations with waveforms or, failing any, those predicted."""
        if master.origin is None:
            assert master.window, "a master needs an origin or a window"
            onsets = list(self._within(master, master.window))
        else:
            onsets = self._around(master, master.origin, picks)
        if not onsets:
            where = f" on {' or '.join(master.channels)}" if master.channels else ""
            what = f"event {master.event_id}" if master.event_id else "the template"
            raise Refusal(
                f"{what} at {iso(master.time_ns)} has no waveforms{where} from a station with coordinates; "
                "import them first"
            )
        return replace(master, onsets=tuple(sorted(onsets, key=lambda o: (o.time_ns, o.station))))

    def _stations(self) -> list[str]:
        return sorted({s.station for s in self._view.each(SUPPLIERS) if s.sample_rate_hz})

    def _detected(self, station: str, span: Span) -> list[Pick]:
        c = DETECTIONS.c
        found = self._view.each(
            DETECTIONS, c.station == station, during(c.time_ns, span), standing(DETECTIONS)
        )
        return [record.pick for record in found if record.step != CORRELATION]

    def _within(self, master: Master, window: Span) -> Iterator[Onset]:
        stations = [name for name in self._stations() if self._reader.of(master, name, window)]
        for station in stations[:_MOST_STATIONS]:
            first = next(iter(self._detected(station, window)), Pick(station, window.start_ns))
            yield Onset(station, first.phase, first.time_ns, sigma_s=first.time_sigma_s)

    def _around(self, master: Master, origin: Origin, picks: Sequence[Pick]) -> list[Onset]:
        expected = dict(self._expected(master, origin))
        picked = {name: own for name in expected if (own := self._picked(name, picks))}
        if not picked:
            nearest = sorted(expected, key=lambda name: expected[name][0].time_ns)[:_MOST_STATIONS]
            picked = {name: [self._snapped(expected[name][0])] for name in nearest}
        elif master.channels:
            picked = {name: picked.get(name, []) for name in expected}
        late_ns = {name: _late_ns(own, expected[name]) for name, own in picked.items() if own}
        # An array's detection speaks for all its elements.
        for array in arrays_of(self._view, self._round.steps).values():
            for name in array.stations if array.station in late_ns else ():
                if name in expected and name not in late_ns:
                    picked[name], late_ns[name] = [], late_ns[array.station]
        onsets = [onset for own in picked.values() for onset in own]
        for name, own in picked.items():
            missing = (onset for onset in expected[name] if all(onset.wave != o.wave for o in own))
            onsets += (replace(o, time_ns=o.time_ns + late_ns.get(name, 0)) for o in missing)
        return onsets

    def _expected(self, master: Master, origin: Origin) -> Iterator[tuple[str, list[Onset]]]:
        """The first P and, where there is one, the first S, at each station that was recording then."""
        phases = [phase for phase in ("P", "PKPdf", "S") if phase in self._predictor.phases]
        for station in self._stations():
            if not (located := self._view.inventory.locate(station, origin.time_ns)):
                continue
            paths = self._predictor.paths(phases, [located[0]] * len(phases), [located[1]] * len(phases))
            arrivals, onsets = paths(origin.latitude, origin.longitude, origin.depth_km), dict[str, Onset]()
            for phase, time_s, sigma_s in zip(phases, arrivals.time_s, arrivals.sigma_s, strict=True):
                if math.isfinite(time_s):
                    time_ns, wave = origin.time_ns + round(time_s * 1000) * SECOND // 1000, _WAVES[phase]
                    onsets.setdefault(
                        wave, Onset(station, phase, time_ns, wave, True, round(float(sigma_s), 3))
                    )
            if "P" in onsets:
                first_ns = onsets["P"].time_ns
                if self._reader.of(master, station, master.window or Span(first_ns, first_ns + 2 * SECOND)):
                    yield station, list(onsets.values())

    def _picked(self, station: str, picks: Iterable[Pick]) -> list[Onset]:
        onsets: dict[str, Onset] = {}
        for pick in sorted((p for p in picks if _is_same(p.station, station)), key=lambda p: p.time_ns):
            if wave := _WAVES.get(self._predictor.phase_name(pick.phase) or ""):
                onsets.setdefault(
                    wave, Onset(station, pick.phase, pick.time_ns, wave, False, pick.time_sigma_s)
                )
        return list(onsets.values())

    def _snapped(self, onset: Onset) -> Onset:
        reach = from_seconds(_SNAP_SIGMAS * (onset.sigma_s or 0))
        near = self._detected(onset.station, Span(onset.time_ns - reach, onset.time_ns + reach))
        if pick := min(near, key=lambda pick: abs(pick.time_ns - onset.time_ns), default=None):
            return Onset(onset.station, onset.phase, pick.time_ns, sigma_s=pick.time_sigma_s)
        return replace(onset, is_predicted=False)


def _late_ns(picked: Sequence[Onset], expected: Sequence[Onset]) -> int:
    """How much later than predicted a station's first picked wave came."""
    due = {onset.wave: onset.time_ns for onset in expected}
    return picked[0].time_ns - due.get(picked[0].wave, picked[0].time_ns)


def _is_same(one: str, other: str) -> bool:
    """A missing network, on either side, matches any."""
    return one == other or one == other.rpartition(".")[2] or other == one.rpartition(".")[2]
