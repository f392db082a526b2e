"""The data that a controller's switches keep from processing.

A switch applies from the end of the data that the store held when it was thrown, so it never rewrites the
past. Processing catches up when it is switched on again; what came while network use was off stays unused.
"""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import func, select

from seisledger.domain.switches import SwitchedOff, Use
from seisledger.domain.time import EARLIEST, LATEST, Span
from seisledger.processors.memory import Memory
from seisledger.projections.arrivals import last_end
from seisledger.projections.models import DETECTIONS, SUPPLIERS
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.view import View

_USES: tuple[Use, ...] = ("processing", "network")


class Pauses:
    def __init__(self, view: View) -> None:
        self._spans: dict[tuple[str, Use], list[Span]] = defaultdict(list)
        c = SWITCHES.c
        changes = select(c.valid_from, c.state).where(c.valid_from <= view.position).order_by(c.valid_from)
        for position, state in view.rows(changes):
            switch = SWITCHES.decode(state)
            for use in _USES:
                spans = self._spans[switch.id, use]
                if (use in switch.off) == bool(spans and spans[-1].end_ns == LATEST):
                    continue
                if use in switch.off:
                    spans.append(Span(_end_of_data(view.at(position), switch.id), LATEST))
                elif use == "network":
                    spans[-1] = Span(spans[-1].start_ns, _end_of_data(view.at(position), switch.id))
                else:
                    spans.clear()
        self._by_code: dict[str, list[tuple[SwitchedOff, Use, list[Span]]]] = defaultdict(list)
        for (name, use), spans in self._spans.items():
            self._by_code[name.rpartition(".")[2]].append((SwitchedOff(frozenset([name])), use, spans))

    def of(self, station: str, *uses: Use) -> list[Span]:
        """For either use, unless one is named."""
        return [
            span
            for switched, use, spans in self._by_code.get(station.rpartition(".")[2], ())
            if station in switched and use in (uses or _USES)
            for span in spans
        ]

    def hold(self, station: str, time_ns: int, *uses: Use) -> bool:
        return any(span.holds(time_ns) for span in self.of(station, *uses))


def pauses(view: View, memory: Memory) -> Pauses:
    return memory.derived(view, SWITCHES, Pauses)


def outside(spans: Iterable[tuple[int, int]], cuts: Iterable[Span]) -> list[tuple[int, int]]:
    left = list(spans)
    for first_ns, last_ns in cuts:
        parts = (p for s, e in left for p in ((s, min(e, first_ns)), (max(s, last_ns), e)))
        left = [(start_ns, end_ns) for start_ns, end_ns in parts if start_ns < end_ns]
    return left


def _end_of_data(view: View, switch_id: str) -> int:
    switched, c = SwitchedOff(frozenset([switch_id])), DETECTIONS.c
    ends = [EARLIEST]
    for name, rate in {(s.station, bool(s.sample_rate_hz)) for s in view.each(SUPPLIERS)}:
        if name in switched:
            picks = select(func.max(c.time_ns) + 1).where(view.holds(DETECTIONS.table), c.station == name)
            end_ns = last_end(view, name) if rate else view.rows(picks)[0][0]
            ends += [] if end_ns is None else [end_ns]
    return max(ends)
