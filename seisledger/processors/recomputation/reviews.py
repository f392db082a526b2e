"""Does again what was computed for analysts, from the choices that they recorded."""

from msgspec.structs import replace

from seisledger.domain.detections import Pick
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord, Finding
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.review import Choices
from seisledger.domain.values import Making
from seisledger.processors.review.bench import Bench
from seisledger.processors.review.latecomers import Latecomers
from seisledger.processors.rounds import Round
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.view import View


class Reviews:
    """A `saved` view is that of the claim's own entry: a draft's detections are written just before it."""

    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._bench = Bench(round_)

    def measured(self, pick: Pick) -> tuple[Pick, Making] | None:
        if (found := self._bench.measure(pick)) is None:
            return None
        sigmas = {name: getattr(pick, name) for name in ("azimuth_sigma_deg", "slowness_sigma_s_deg")}
        return replace(found[0], **sigmas), found[1]

    def located(self, event_id: str, saved: View) -> tuple[Finding, Making]:
        event, choices = _chosen(event_id, saved)
        records = saved.find(DETECTIONS, (use.detection_id for use in choices.uses))
        finding, making = self._bench.locate(choices, records)
        # Association's verdict is handed down, and no analyst computes it.
        return replace(finding, quality=event.finding.quality), making

    def sized(self, event_id: str, saved: View) -> tuple[tuple[Magnitude, ...], Making]:
        event, choices = _chosen(event_id, saved)
        return self._bench.size(event.finding, choices, saved.find(DETECTIONS, event.detection_ids))

    def extended(self, event_id: str, events: View) -> tuple[Finding, Making] | None:
        event = events.get(EVENTS, event_id)
        hypothesis = Latecomers(self._round).find(event, events) if event else None
        return (hypothesis.finding, hypothesis.making) if hypothesis else None


def _chosen(event_id: str, saved: View) -> tuple[EventRecord, Choices]:
    event = saved.get(EVENTS, event_id)
    if event is None or event.hypothesis.choices is None:
        raise Refusal("it repeats no earlier hypothesis, and names no analyst's choices")
    return event, event.hypothesis.choices
