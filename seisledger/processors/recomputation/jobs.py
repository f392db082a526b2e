"""For each kind of claim, the job that made it, done again as the store then stood."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
from cachetools import LRUCache
from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import AUTOMATIC, Steps
from seisledger.domain.configuration import Options
from seisledger.domain.detections import CORRELATION, SECOND_LOOK, Pick, SignalDetection
from seisledger.domain.errors import Refusal
from seisledger.domain.events import Event, Finding
from seisledger.domain.qc import Mask
from seisledger.domain.relocation import RELOCATION, Move, Relocation
from seisledger.domain.stations import station_of
from seisledger.domain.studies import StudyRecord
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.processors import array_layout, arrays, association, detections, groups, magnitudes, qc, scale
from seisledger.processors.array_cover import STEP as ARRAY_DETECTION
from seisledger.processors.edge.finding import finder as edge_finder
from seisledger.processors.ratios import Measuring
from seisledger.processors.recomputation import claims
from seisledger.processors.recomputation.claims import Claim
from seisledger.processors.recomputation.matches import Matches
from seisledger.processors.recomputation.reviews import Reviews
from seisledger.processors.relocation import relocated
from seisledger.processors.rounds import Round
from seisledger.processors.studies import Inquiry, conclude, method_named, request_of
from seisledger.processors.waveforms import StationWindow
from seisledger.projections.models import EVENTS
from seisledger.projections.store import Store
from seisledger.projections.subjects.studies import STUDIES
from seisledger.projections.view import View

_REVIEWED = (
    SignalDetection.Picked
    | SignalDetection.Amended
    | Event.Built
    | Event.Saved
    | Event.Preferred
    | Event.Extended
)


class Again(NamedTuple):
    """The outcome that comes nearest to a claim."""

    value: Any
    making: Making
    aliases: Mapping[str, str] = {}
    """Recorded ids for those of second looks, which change with a measurement's last digit."""


class _Retrial(Round):
    def __init__(self, store: Store, view: View, parameters: Mapping[str, Any]) -> None:
        super().__init__("recomputation", store, view, 0, lambda *_: None)
        self._parameters = parameters

    @cached_property
    def steps(self) -> Steps:
        return Steps(options_by_name(self.view), self._parameters)


class Jobs:
    """Those of one log position. Claims come in the log's order, so one job serves a run of them."""

    def __init__(self, store: Store, present: View, position: int, parameters: Mapping[str, Any]) -> None:
        self._present, self._parameters = present, parameters
        self._round = _Retrial(store, present.at(position), parameters)
        self._finders: dict[object, Callable[..., Any]] = {}
        self._relocations: dict[str, tuple[Inquiry, dict[str, Move]]] = {}
        self._done = LRUCache[object, Any](8)

    def again(self, claim: Claim, making: Making) -> Again | None:
        """None if the job gives nothing like the claim."""
        if isinstance(claim.entry.event, _REVIEWED):
            found = self._reviewed(claim, making)
            return Again(*found) if found else None
        is_matched = "".join(making.plugins[:1]).startswith(f"{CORRELATION}:") and claim.kind != claims.STUDY
        if is_matched or claim.kind in (claims.TEMPLATE, claims.MATCH):
            found = self._matches.again(claim, making)
            return Again(*found) if found else None
        if isinstance(claim.entry.event, Event.Relocated | Event.Offered):
            return self._relocation(claim, claim.entry.event.hypothesis.study or "")
        kinds = {
            claims.MASK: self._mask,
            claims.DETECTION: self._detection,
            claims.LOCATION: self._location,
            claims.MAGNITUDES: self._magnitudes,
            claims.CONFIGURATION: self._configuration,
            claims.RATIOS: self._ratios,
            claims.STUDY: self._study,
        }
        return kinds[claim.kind](claim, making)

    @cached_property
    def _matches(self) -> Matches:
        return Matches(self._round)

    @cached_property
    def _reviews(self) -> Reviews:
        return Reviews(self._round)

    def _reviewed(self, claim: Claim, making: Making) -> tuple[Any, Making] | None:
        if claim.kind == claims.DETECTION:
            return self._reviews.measured(claim.value)
        if isinstance(claim.entry.event, Event.Extended):
            return self._reviews.extended(claim.object_id, self._events_read(making))
        redo = self._reviews.located if claim.kind == claims.LOCATION else self._reviews.sized
        return redo(claim.object_id, self._present.at(claim.entry.position))

    def _events_read(self, making: Making) -> View:
        return self._present.at(making.events_position or making.position)

    def _do(self, finder: Callable[[Round], Callable[..., Any]], *job: Any) -> Any:
        if finder not in self._finders:
            self._finders[finder] = finder(self._round)
        key = finder, *(part.position if isinstance(part, View) else part for part in job)
        if key not in self._done:
            self._done[key] = self._finders[finder](*job)
        return self._done[key]

    def _mask(self, claim: Claim, making: Making) -> Again | None:
        mask: Mask = claim.value
        found = self._do(qc.finder, StationWindow(station_of(mask.channel), _window(making)))
        if mask in found:
            return Again(mask, found[mask])
        alike = (m for m in found if (m.channel, m.kind) == (mask.channel, mask.kind))
        nearest = min(alike, key=lambda m: abs(m.end_ns - mask.end_ns), default=None)
        return nearest and Again(nearest, found[nearest])

    def _detection(self, claim: Claim, making: Making) -> Again | None:
        pick: Pick = claim.value
        step = making.plugins[0].partition(":")[0]
        if step == SECOND_LOOK:
            found = {record.pick: record.making for record in self._formed(making).prompted}
        elif making.at_edge:
            found = self._do(edge_finder, pick.channel, _window(making))
        elif step == ARRAY_DETECTION:
            found = self._do(arrays.finder, pick.channel, _window(making))
        else:
            found = self._do(detections.finder, StationWindow(pick.station, _window(making)))
        alike = [pick] if pick in found else (p for p in found if p.station == pick.station)
        nearest = min(alike, key=lambda p: abs(p.time_ns - pick.time_ns), default=None)
        return Again(nearest, made) if nearest and (made := found[nearest]) else None

    def _location(self, claim: Claim, making: Making) -> Again | None:
        finding: Finding = claim.value
        event = self._present.at(claim.entry.position).get(EVENTS, claim.object_id)
        if event and event.group is not None:
            found, prompted = self._do(groups.finder, event.group), set[str]()
        else:
            formed = self._formed(making)
            found, prompted = formed.events, {record.id for record in formed.prompted}
        recorded = {a.detection_id for a in finding.associations}

        def shared(outcome: tuple[Finding, Making]) -> int:
            return sum(a.detection_id in recorded for a in outcome[0].associations)

        if not found or not shared(nearest := max(found, key=shared)):
            return None
        ids = {(a.station, a.phase): a.detection_id for a in finding.associations}
        looked = (a for a in nearest[0].associations if a.detection_id in prompted - recorded)
        aliases = {a.detection_id: ids.get((a.station, a.phase), a.detection_id) for a in looked}
        return Again(nearest[0], nearest[1], aliases)

    def _relocation(self, claim: Claim, study_id: str) -> Again | None:
        """The study is a claim of its own. This one is that the hypothesis follows from it."""
        round_, event = self._round, self._round.view.get(EVENTS, claim.object_id)
        if study_id not in self._relocations:
            if (study := self._present.at(claim.entry.position).get(STUDIES, study_id)) is None:
                raise Refusal("it names no study that came before it")
            overrides = study.overrides | dict(self._parameters)
            inquiry = Inquiry(RELOCATION, round_.store, round_.view, overrides, lambda *_: None)
            self._relocations[study_id] = inquiry, {m.event_id: m for m in study.result_as(Relocation).moves}
        inquiry, moves = self._relocations[study_id]
        move = moves.get(claim.object_id)
        return Again(*relocated(inquiry, study_id, event, move)) if event and move else None

    def _formed(self, making: Making) -> association.Formed:
        formed: association.Formed = self._do(association.finder, _window(making), self._events_read(making))
        return formed

    def _magnitudes(self, claim: Claim, making: Making) -> Again | None:
        event = self._round.view.get(EVENTS, claim.object_id)
        sized = self._present.at(claim.entry.position).get(EVENTS, claim.object_id)
        if event is None or sized is None or event.hypothesis != sized.hypothesis:
            raise Refusal(f"its hypothesis did not hold at log position {making.position}")
        if magnitudes.finder not in self._finders:
            self._finders[magnitudes.finder] = magnitudes.finder(self._round)
        found = self._finders[magnitudes.finder](event)
        return Again(*found) if found else None

    def _ratios(self, claim: Claim, making: Making) -> Again | None:
        event_id, _, number = claim.object_id.rpartition("-")
        event = self._round.view.get(EVENTS, event_id)
        if event is None or str(event.hypothesis.number) != number:
            raise Refusal(f"its hypothesis did not hold at log position {making.position}")
        return Again(*Measuring(self._round).find(event))

    def _study(self, claim: Claim, making: Making) -> Again | None:
        study: StudyRecord = claim.entry.event.evolve(None)
        method, round_ = method_named(study.method), self._round
        overrides = study.overrides | dict(self._parameters)
        again, _ = conclude(method, request_of(method, study.request), round_.store, round_.view, overrides)
        return Again(claims.outcome_of(again), again.making)

    def _configuration(self, claim: Claim, making: Making) -> Again | None:
        choose = array_layout.choose if claim.object_id == AUTOMATIC + "arrays" else scale.choose
        choice = choose(self._round)
        if (options := choice.configurations.get(claim.object_id)) is None:
            return None
        return Again(msgspec.json.decode(msgspec.json.encode(options), type=Options), choice.making)


def under_recorded_ids(again: Again) -> tuple[Any, Making]:
    if not (aliases := again.aliases):
        return again.value, again.making
    renamed = (
        replace(a, detection_id=aliases.get(a.detection_id, a.detection_id)) for a in again.value.associations
    )
    inputs = tuple(sorted(aliases.get(key, key) for key in again.making.inputs))
    return replace(again.value, associations=tuple(renamed)), replace(again.making, inputs=inputs)


def _window(making: Making) -> Span:
    if making.window is None:
        raise Refusal("its making names no window of data")
    return making.window
