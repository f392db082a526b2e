"""Detections and stations in the form that event science takes, and its answers in the log's."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from seisledger.domain.detections import SECOND_LOOK, DetectionRecord
from seisledger.domain.events import Finding
from seisledger.domain.inventory import Inventory
from seisledger.domain.time import Span
from seisledger.processors.array_cover import STEP, represented
from seisledger.processors.coverage import Coverage
from seisledger.processors.rounds import Round
from seisledger.processors.switching import outside, pauses
from seisledger.projections.models import SUPPLIERS
from seisledger.projections.view import View
from seisledger.science.interfaces import Listener, Reading, Solution


def readings_of(records: Iterable[DetectionRecord], inventory: Inventory) -> list[Reading]:
    """Those whose station has coordinates; the others wait for its metadata."""
    return [
        Reading(record.id, *located, record.pick)
        for record in records
        if (located := inventory.locate(record.pick.station, record.pick.time_ns))
        # Sound that an array detected is no seismic phase.
        and (record.step, record.pick.phase) != (STEP, "I")
    ]


def finding_of(solution: Solution, records: Mapping[str, DetectionRecord], quality: float | None) -> Finding:
    def arrival(detection_id: str) -> tuple[int, str]:
        return records[detection_id].pick.time_ns, detection_id

    associations = tuple(
        replace(association, detection_hypothesis=records[association.detection_id].hypothesis)
        for association in sorted(solution.associations, key=lambda a: arrival(a.detection_id))
    )
    # It decides which window owns the event, so it must be one of those that formed it.
    first = next(a.detection_id for a in associations if records[a.detection_id].step != SECOND_LOOK)
    return Finding(associations, records[first].pick.time_ns, solution.location, quality=quality)


class Network:
    """The stations that have supplied data."""

    def __init__(self, round_: Round) -> None:
        self._view = round_.view
        self._steps = round_.steps
        self._coverage = round_.memory.keep(Coverage, Coverage)
        self.pauses = pauses(round_.view, round_.memory)
        self._suppliers = round_.memory.derived(round_.view, SUPPLIERS, _suppliers)

    def joined_at(self, station: str, of_picks: bool) -> int | None:
        is_known = (station, of_picks) in self._suppliers
        return self._coverage.joined_at(self._view, station, of_picks) if is_known else None

    def listeners(self, span: Span, time_ns: int) -> list[Listener]:
        """Each with coordinates at a time, and when within a span it could have detected.

        Those that joined later are left out, so that a new station changes nothing in the past.
        """
        joined = {
            supplier
            for supplier in self._suppliers
            if (first_ns := self.joined_at(*supplier)) is not None and first_ns < span.end_ns
        }
        recorded = self._recorded(span) if not all(of_picks for _, of_picks in joined) else {}
        listeners: dict[str, Listener] = {}
        for name in sorted({name for name, _ in joined}):
            spans = tuple(outside(recorded.get(name, ()), self.pauses.of(name)))
            is_picking = (name, True) in joined and not self.pauses.hold(name, time_ns, "network")
            located = self._view.inventory.locate(name, max(time_ns, spans[0][0]) if spans else time_ns)
            # Picks can arrive while we hold no waveforms, and under another spelling of the station's name.
            if located and not (located[0] in listeners and listeners[located[0]].recording):
                listeners[located[0]] = Listener(*located, spans or (None if is_picking else ()))
        return [listeners[name] for name in sorted(listeners)]

    def _recorded(self, span: Span) -> dict[str, list[tuple[int, int]]]:
        recorded = self._coverage.recorded(self._view, span)
        for station, covered in represented(self._view, self._steps, span).items():
            recorded[station] = outside(recorded.get(station, ()), covered)
        return recorded


def _suppliers(view: View) -> set[tuple[str, bool]]:
    """Each station, and whether it is of picks."""
    return {(supplier.station, supplier.sample_rate_hz is None) for supplier in view.each(SUPPLIERS)}
