"""Makes templates of our events as configured, and retires those whose event has been withdrawn."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from seisledger.commands.templates import define_template, retire_template, template_id
from seisledger.domain.detections import CORRELATION
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.templates import Template
from seisledger.domain.values import Making
from seisledger.processors.correlation.masters import Masters
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import samples_of
from seisledger.projections.filters import standing
from seisledger.projections.models import CONFIGURATIONS, EVENTS
from seisledger.projections.subjects.templates import TEMPLATES
from seisledger.projections.view import batches


def _run(round_: Round) -> None:
    view = round_.view
    if _wanted(round_) == "none" and not view.last_change(TEMPLATES):
        return
    everything, find = round_.reconfigured(CORRELATION, "prediction"), finder(round_)
    changed = sorted(key for (key,) in round_.changed(EVENTS, "id", everything=everything))
    for batch in batches(changed):
        known = list(view.each(TEMPLATES, TEMPLATES.c.event_id.in_(batch), standing(TEMPLATES)))
        events, commands, kept = view.find(EVENTS, batch), list[Command](), set[str]()
        for template, making in filter(None, map(find, events.values())):
            commands.append(partial(define_template, template=template, making=making))
            kept.add(template_id(template))
        for record in known:
            event = events.get(record.template.master.event_id or "")
            if event and (event.rejection or (record.making and record.id not in kept)):
                reason = "its event no longer " + ("stands" if event.rejection else "makes a template")
                commands.append(partial(retire_template, key=record.id, reason=reason, is_asked=False))
        round_.commit(commands)


def finder(round_: Round) -> Callable[[EventRecord], tuple[Template, Making] | None]:
    steps = [round_.steps.resolve(step) for step in (CORRELATION, "prediction")]
    wanted, least = _wanted(round_), getattr(steps[0].plugin, "own_min_magnitude", None)
    masters = Masters(round_, samples_of(round_))

    def find(event: EventRecord) -> tuple[Template, Making] | None:
        is_kind = event.is_complete if wanted == "reviewed" else wanted == "all" and not event.is_matched
        is_large = least is None or bool(event.magnitudes and event.magnitudes[0].value >= least)
        if is_kind and is_large and not event.rejection:
            # Without a location or waveforms, it simply is none.
            with suppress(Refusal):
                return Template(event.id, (masters.of_event(event),)), round_.making(steps, [event.id])
        return None

    return find


def _wanted(round_: Round) -> str:
    return str(getattr(round_.steps.resolve(CORRELATION).plugin, "own_events", "none"))


OWN_EVENTS = Processor("templates", (EVENTS, CONFIGURATIONS), _run)
