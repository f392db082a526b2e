"""Third parties' events as seeds for association."""

from collections.abc import Iterator, Sequence

from sqlalchemy import or_, select

from seisledger.config.steps import Step
from seisledger.domain.locations import Origin
from seisledger.domain.time import MINUTE, Span
from seisledger.processors.rounds import Round
from seisledger.projections.filters import during
from seisledger.projections.subjects.bulletins import REPORTS, summaries
from seisledger.projections.view import Condition
from seisledger.science.association.seeding import Seeder
from seisledger.science.interfaces import Candidate, Predictor, Reading

SEEDING = "seeding"

# No P wave takes longer.
_LONGEST_TRAVEL = 21 * MINUTE
_USUAL_DEPTH_KM = 10.0

c = summaries.c


class Seeds:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self.step: Step = round_.steps.resolve(SEEDING)
        self._seeder: Seeder = self.step.plugin
        self._names = [name.strip().upper() for name in self._seeder.bulletins]

    def changed(self) -> list[Span]:
        """When the first detections fall of seeds that are new, or as they were before a revision."""
        if not self._names or not self._round.touched(REPORTS):
            return []
        since, now = self._round.since, self._round.view.position
        is_new = or_(*(edge.between(since + 1, now) for edge in (c.valid_from, c.valid_to)))
        rows = self._round.view.rows(select(c.time_ns).where(self._theirs(), is_new))
        return [Span(time_ns - MINUTE, time_ns + _LONGEST_TRAVEL) for (time_ns,) in rows]

    def beside(
        self,
        formed: Sequence[Candidate],
        window: Span,
        free: Sequence[Reading],
        history: Sequence[Reading],
        span: Span,
        predictor: Predictor,
    ) -> Iterator[tuple[Candidate, str | None]]:
        """Those that association `formed`, then those seeded from what it left, each with its seed's id."""
        yield from ((candidate, None) for candidate in formed)
        used = {reading.detection_id for candidate in formed for reading in candidate.readings}
        for key, seed in self._near(window):
            left = [reading for reading in free if reading.detection_id not in used]
            taken = [*history, *(reading for reading in free if reading.detection_id in used)]
            if candidate := self._seeder.candidate(seed, left, taken, span, predictor):
                used.update(reading.detection_id for reading in candidate.readings)
                yield candidate, key

    def _theirs(self) -> Condition:
        return c.shelf.in_(self._names) & c.source_id.is_not(None)

    def _near(self, window: Span) -> Iterator[tuple[str, Origin]]:
        if not self._names:
            return
        view, span = self._round.view, window.widened(_LONGEST_TRAVEL, MINUTE)
        rows = view.rows(
            select(c.event_id).where(self._theirs(), during(c.time_ns, span), view.holds(summaries))
        )
        records = view.find(REPORTS, (key for (key,) in rows)).values()
        for record in sorted(
            records, key=lambda r: (self._names.index(r.bulletin), r.event.origin.time_ns, r.id)
        ):
            own = record.event.origin
            is_withdrawn = record.event.type == "not existing" or own.status == "rejected"
            if own.latitude is not None and own.longitude is not None and not is_withdrawn:
                depth_km = _USUAL_DEPTH_KM if own.depth_km is None else own.depth_km
                yield record.id, Origin(own.time_ns, own.latitude, own.longitude, depth_km)
