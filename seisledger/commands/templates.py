"""Commands on correlation templates, their matches, and the events that matches make."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.detections import DetectionRecord, SignalDetection
from seisledger.domain.events import Event, EventHypothesis, Solved
from seisledger.domain.templates import CorrelationTemplate, Match, MatchRecord, Template, TemplateMatch
from seisledger.domain.values import Making, derive_id


def template_id(template: Template) -> str:
    """It follows from what was asked for, so that an event's template keeps it when the event is revised."""
    masters = [(m.event_id or m.origin, m.window, m.channels) for m in template.masters]
    return derive_id("tpl", masters, template.parameters or None, template.searched)


def define_template(work: UnitOfWork, template: Template, making: Making | None = None) -> str:
    """With a `making`, configuration called for it. Neither kind replaces a standing one of the other."""
    work.require(Permission.REVIEW)
    require_text("template's name", template.name)
    key = template_id(template)
    if (known := work.find(CorrelationTemplate, key)) is None:
        work.begin(CorrelationTemplate, CorrelationTemplate.Defined, key, template=template, making=making)
        return key
    state = known.state
    is_changed = state.rejection or state.template != template
    is_own = state.making if making else state.rejection or not state.making
    if is_changed and is_own:
        known.trigger_event(CorrelationTemplate.Redefined, template=template, making=making)
    return key


def retire_template(work: UnitOfWork, key: str, reason: str, is_asked: bool = True) -> None:
    """Its matches are then withdrawn, with the events that only they had made."""
    work.require(Permission.REVIEW)
    reason, template = require_text("reason", reason), work.load(CorrelationTemplate, key)
    if not template.state.rejection:
        template.trigger_event(CorrelationTemplate.Retired, reason=reason, is_asked=is_asked)


def record_matches(
    work: UnitOfWork, found: Mapping[str, tuple[Match, Making]], earlier: Iterable[MatchRecord]
) -> None:
    for record in earlier:
        if record.id not in found:
            reason = "not found when its template or its data were looked at again"
            work.load(TemplateMatch, record.id).trigger_event(TemplateMatch.Superseded, reason=reason)
    for key, (match, making) in found.items():
        if (known := work.find(TemplateMatch, key)) is None:
            work.begin(TemplateMatch, TemplateMatch.Found, key, match=match, making=making)
        elif known.state.rejection or known.state.match != match:
            known.trigger_event(TemplateMatch.Remeasured, match=match, making=making)


def record_matched_detections(
    work: UnitOfWork, found: Sequence[DetectionRecord], dropped: Iterable[str]
) -> None:
    for key in dropped:
        work.load(SignalDetection, key).supersede("its match no longer makes an event of its own")
    for record in found:
        if known := work.find(SignalDetection, record.id):
            known.remeasure(record.pick, record.making)
        else:
            work.begin(
                SignalDetection, SignalDetection.Detected, record.id, pick=record.pick, making=record.making
            )


def record_matched_event(work: UnitOfWork, match_id: str, solved: Solved, event_id: str | None) -> str:
    """Continues the event of that id, or forms one. Returns its id."""
    finding, making = solved.hypothesis.finding, solved.hypothesis.making
    if event_id is None:
        names = (derive_id("evt", match_id, number) for number in count())
        # One that an analyst has since made something else of keeps its id.
        event_id = next(key for key in names if (e := work.find(Event, key)) is None or _is_spare(e))
    if event := work.find(Event, event_id):
        event.revise(finding, making)
    else:
        hypothesis = EventHypothesis(1, finding, making)
        event = work.begin(Event, Event.Formed, event_id, hypothesis=hypothesis, group=None)
    if solved.magnitude_making and not event.state.review:
        event.size(event.state.hypothesis.number, solved.magnitudes, solved.magnitude_making)
    return event_id


def _is_spare(event: Event) -> bool:
    return bool(event.state.rejection) and not event.state.review


def assign_match(work: UnitOfWork, record: MatchRecord, event_id: str | None) -> None:
    if record.event_id != event_id:
        match = work.load(TemplateMatch, record.id)
        if not match.state.rejection and match.state.event_id != event_id:
            match.trigger_event(TemplateMatch.Assigned, event_id=event_id)
