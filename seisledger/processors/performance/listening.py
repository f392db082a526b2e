"""Which stations are listening at a time, and how small a signal each would detect."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

from sqlalchemy import func, select

from seisledger.domain.performance import Sensitivity, Threshold
from seisledger.domain.time import EARLIEST, LATEST, Span, from_seconds
from seisledger.processors.array_layout import arrays_of
from seisledger.processors.decoding import inputs_of
from seisledger.processors.sensors import Sensor, sensors_of
from seisledger.processors.studies import Inquiry
from seisledger.processors.switching import Pauses
from seisledger.processors.waveforms import samples_of
from seisledger.projections.arrivals import last_end
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, SUPPLIERS
from seisledger.projections.view import View
from seisledger.science.performance.capability import CapabilityModel
from seisledger.science.rotation import axis_of

Basis = Literal["noise", "bulletin"]

# For a detector that does not say.
_USUAL_BAND_HZ, _USUAL_RATIO = (1.0, 4.0), 4.5

c = DETECTIONS.c


def present_of(view: View, stations: int) -> int | None:
    """The latest time to which that many stations have data, so that one wrong clock does not decide."""
    ends = _last_picks(view, Span(EARLIEST, LATEST))
    for name in {each.station for each in view.each(SUPPLIERS) if each.sample_rate_hz}:
        ends[name] = last_end(view, name) or EARLIEST
    return min(sorted(ends.values())[-stations:], default=None)


def _last_picks(view: View, span: Span) -> dict[str, int]:
    imported = view.holds(DETECTIONS.table), standing(DETECTIONS), c.step.is_(None), during(c.time_ns, span)
    rows = view.rows(select(c.station, func.max(c.time_ns)).where(*imported).group_by(c.station))
    return {name: time_ns + 1 for name, time_ns in rows}


class Listening:
    def __init__(
        self, inquiry: Inquiry, model: CapabilityModel, time_ns: int, fitted: Mapping[str, Threshold]
    ) -> None:
        self._inquiry, self._model, self._time_ns, self._fitted = inquiry, model, time_ns, fitted
        self._samples, self._pauses = samples_of(inquiry), Pauses(inquiry.view)
        self._picking = _last_picks(inquiry.view, self._before(model.silent_s))
        self._recording = {each.station for each in inquiry.view.each(SUPPLIERS) if each.sample_rate_hz}

    def stations(self, basis: Basis | None) -> list[Sensitivity]:
        """An array is one station, unless only its geometry says that it is one."""
        view, found = self._inquiry.view, dict[str, Sensitivity]()
        arrays = [a for a in arrays_of(view, self._inquiry.steps).values() if a.basis != "geometry"]
        elements = {name: a for a in arrays if a.medium == "ground" for name in a.stations}
        names = {each.station for each in view.each(SUPPLIERS)} | self._picking.keys() | self._fitted.keys()
        for name in sorted(names):
            array, located = elements.get(name), view.inventory.locate(name, self._time_ns - 1)
            if not located or (array and name != array.station):
                continue
            station, at = located
            judged = self._judged(array.stations if array else [name], station, basis)
            if station not in found or found[station].level is None:
                found[station] = Sensitivity(station, at.latitude, at.longitude, *judged)
        return [found[name] for name in sorted(found)]

    def _judged(
        self, names: list[str], station: str, basis: Basis | None
    ) -> tuple[str, float | None, float | None]:
        if not (names := [name for name in names if not self._pauses.hold(name, self._time_ns)]):
            return "switched off", None, None
        sensors = [list(self._live(name)) for name in names]
        if not any(sensors) and self._picking.keys().isdisjoint(names):
            return "no data", None, None
        levels = [level for own in sensors if basis != "bulletin" and (level := self._level(own)) is not None]
        if levels:
            # A beam lowers incoherent noise by the root of the number of elements.
            return "noise", round(sorted(levels)[len(levels) // 2] - math.log10(len(levels)) / 2, 2), None
        if basis != "noise" and (fitted := self._fitted.get(station)):
            return "bulletin", fitted.level, fitted.spread
        lacks = {
            "noise": "no measure of noise",
            "bulletin": "no threshold",
            None: "no measure of noise, and no threshold",
        }
        return lacks[basis], None, None

    def _live(self, name: str) -> Iterator[Sensor]:
        recent, read = self._before(self._model.stale_s), self._before(self._model.lookback_s)
        if name in self._recording:
            for sensor in sensors_of(self._samples, self._inquiry.steps, name, recent, read):
                self._inquiry.inputs.update(inputs_of(sensor.segments))
                self._inquiry.masks.update(sensor.mask_ids)
                self._inquiry.used += sensor.steps
                if any(each.trace.end_ns > recent.start_ns for each in sensor.recordings):
                    yield sensor

    def _level(self, sensors: list[Sensor]) -> float | None:
        """On the best sensor's steepest component, in its detector's lowest band."""
        for sensor in sensors:
            # Where the recorded amplitude is in doubt, so is the noise.
            trusted = sensor.for_amplitudes()
            if not trusted:
                continue
            steepest = max(trusted, key=lambda each: (abs((axis_of(each) or (0,))[0]), each.trace.channel))
            own = [each for each in trusted if each.trace.channel == steepest.trace.channel]
            band = min(getattr(sensor.detector, "bands_hz", [_USUAL_BAND_HZ]))
            ratio = getattr(sensor.detector, "threshold", None) or _USUAL_RATIO
            if (level := self._model.level(own, band, ratio, sensor.detector.lta_s)) is not None:
                return level
        return None

    def _before(self, seconds: float) -> Span:
        return Span(self._time_ns - from_seconds(seconds), self._time_ns)
