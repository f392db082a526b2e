"""The step that keeps every template's matches up to date, hour by hour."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from seisledger.commands.templates import record_matches
from seisledger.domain.detections import CORRELATION
from seisledger.domain.templates import TemplateRecord
from seisledger.domain.time import MINUTE, Span, iso, joined
from seisledger.processors.changes import (
    Change,
    all_data,
    due_at,
    next_tick,
    redescribed,
    samples_changed,
    switched,
)
from seisledger.processors.correlation.search import LEAD, REACH, Found, Search
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.waveforms import WINDOW, samples_of
from seisledger.projections.filters import during, standing
from seisledger.projections.models import CONFIGURATIONS, MASKS, SEGMENTS, STATIONS
from seisledger.projections.subjects.agenda import Task
from seisledger.projections.subjects.switches import SWITCHES
from seisledger.projections.subjects.templates import MATCHES, TEMPLATES
from seisledger.science.correlation.patterns import Unusable

_LIVE_EVERY_NS = 5 * MINUTE
# With more than these to try, an hour is read once for all templates.
_FEW = 3

_log = logging.getLogger(__name__)


class _Job(Task):
    """Without a subject, for all templates."""

    def __str__(self) -> str:
        return f"{self.subject or 'all templates'} from {iso(self.time_ns)}"


def _run(round_: Round) -> None:
    if not round_.view.last_change(TEMPLATES):
        return
    templates = list(round_.view.each(TEMPLATES, standing(TEMPLATES)))
    _plan(round_, templates)
    scan = partial(_scan, round_, Search(round_, samples_of(round_)), templates)
    round_.work_off(round_.agenda.due(), lambda task: _Job(*task), scan, threads=True)


def _plan(round_: Round, templates: Sequence[TemplateRecord]) -> None:
    changes = samples_changed(round_) if templates else []
    for stations in (redescribed(round_), switched(round_)) if templates else ():
        changes += all_data(round_, stations)
    now_ns, live_ns = round_.agenda.now_ns, next_tick(round_.agenda.now_ns, _LIVE_EVERY_NS)
    for change in changes:
        for window in change.span.widened(REACH, LEAD).windows(WINDOW):
            round_.plan(Task(window.start_ns), due_at(change.pace, now_ns, live_ns))
    stale = {key for (key,) in round_.changed(TEMPLATES, "id")} | set(_recut(templates, changes))
    everything = not round_.since or round_.reconfigured(CORRELATION, "masking") or len(stale) > _FEW
    if stale or everything:
        spans = joined(span.widened(REACH, LEAD) for _, span in round_.view.recorded())
        for start_ns in {window.start_ns for span in spans for window in span.windows(WINDOW)}:
            for subject in [""] if everything else stale:
                round_.plan(Task(start_ns, subject))


def _recut(templates: Sequence[TemplateRecord], changes: Sequence[Change]) -> Iterator[str]:
    """The templates whose own samples have changed."""
    spans = joined(change.span for change in changes)
    for record in templates:
        for master in record.template.masters:
            own = Span(master.onsets[0].time_ns, master.onsets[-1].time_ns).widened(2 * MINUTE, 11 * MINUTE)
            own = master.window.widened(6 * MINUTE, 6 * MINUTE) if master.window else own
            if any(span.start_ns < own.end_ns and span.end_ns > own.start_ns for span in spans):
                yield record.id


def _scan(round_: Round, search: Search, templates: Sequence[TemplateRecord], job: _Job) -> Command | None:
    window, c = Span(job.time_ns, job.time_ns + WINDOW), MATCHES.c
    hour, found = search.hour(window), Found()
    for record in (record for record in templates if job.subject in ("", record.id)):
        found |= hour.matches(record)
        if isinstance(reason := search.cut(record), Unusable):
            _log.warning("template %s (%s) is not used: %s", record.id, record.template.name, reason)
    own = [c.template_id == job.subject] if job.subject else []
    earlier = list(round_.view.each(MATCHES, during(c.time_ns, window), standing(MATCHES), *own))
    if {record.id: record.match for record in earlier} == {key: match for key, (match, _) in found.items()}:
        return None
    return partial(record_matches, found=found, earlier=earlier)


def finder(round_: Round) -> Callable[[str, Span], Found]:
    """Of one template's matches in an hour."""
    search = Search(round_, samples_of(round_))
    hours = [search.hour(Span(0, 0))]

    def find(template_id: str, window: Span) -> Found:
        if hours[0].window != window:
            hours[0] = search.hour(window)
        record = round_.view.get(TEMPLATES, template_id)
        return hours[0].matches(record) if record and not record.rejection else {}

    return find


SCANNING = Processor(CORRELATION, (TEMPLATES, SEGMENTS, MASKS, STATIONS, CONFIGURATIONS, SWITCHES), _run)
