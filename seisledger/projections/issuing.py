"""What an issue of a bulletin would hold now."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import exists, false, or_, select, true

from seisledger.config.bulletins import Series
from seisledger.domain.configuration import Options
from seisledger.domain.events import EventRecord
from seisledger.domain.issues import Contents, IssueRecord, Line, Withdrawal, bulletin_name
from seisledger.domain.screening import Screening
from seisledger.domain.time import SECOND, Span, joined
from seisledger.projections.definition import Definer
from seisledger.projections.filters import during
from seisledger.projections.models import EVENTS
from seisledger.projections.regions import lies_in
from seisledger.projections.reports import detections_as_used, records_at
from seisledger.projections.screening import Screener
from seisledger.projections.subjects.bulletins import ISSUED, ISSUES, WORKING, summaries
from seisledger.projections.subjects.workflow import INTERVALS
from seisledger.projections.summarising import mode_of
from seisledger.projections.view import Condition, Stored, View, batches

c = summaries.c


def period_at(view: View, series: Series, time_ns: int) -> tuple[Span, IssueRecord | None]:
    """With its issue. An issue keeps its span if the grid changes, and new ones make room for it."""
    own, (cell,) = ISSUES.c, Span(time_ns, time_ns + 1).windows(series.period_s * SECOND)
    issues = select(own.id, own.start_ns, own.end_ns).where(
        view.holds(ISSUES.table), own.bulletin == series.name
    )
    before = view.rows(issues.where(own.start_ns <= time_ns).order_by(own.start_ns.desc()).limit(1))
    for key, start_ns, end_ns in before:
        if end_ns > time_ns:
            return Span(start_ns, end_ns), view.get(ISSUES, key)
    after = view.rows(issues.where(own.start_ns > time_ns, own.start_ns < cell.end_ns))
    start_ns = max([cell.start_ns, *(row.end_ns for row in before)])
    return Span(start_ns, min([cell.end_ns, *(row.start_ns for row in after)])), None


def periods_of(view: View, series: Series, times: Iterable[int]) -> list[tuple[Span, IssueRecord | None]]:
    periods: list[tuple[Span, IssueRecord | None]] = []
    for time_ns in sorted(times):
        if not periods or not periods[-1][0].holds(time_ns):
            periods.append(period_at(view, series, time_ns))
    return periods


def event_times(view: View, span: Span) -> set[int]:
    """Of every version, since an event that has gone may stand in an earlier issue."""
    statement = select(c.time_ns).where(c.shelf == WORKING, during(c.time_ns, span)).distinct()
    return {time_ns for (time_ns,) in view.rows(statement)}


def times_of(view: View, event_ids: Iterable[str]) -> set[int]:
    """Of every version of each."""
    return {
        row[0] for batch in batches(event_ids) for row in view.rows(select(c.time_ns).where(c.id.in_(batch)))
    }


def has_listed(view: View, span: Span) -> bool:
    """Whether any issued bulletin has an event in the span."""
    listed = select(c.id).where(c.shelf == ISSUED, during(c.time_ns, span), view.holds(summaries))
    return bool(view.rows(listed.limit(1)))


def is_reviewed(view: View, series: Series, span: Span) -> bool:
    """Whether analysts are through with a period: with every event in it, or with its intervals."""
    within = during(EVENTS.c.time_ns, span), EVENTS.c.latitude.is_not(None)
    reviewed = view.count(EVENTS, *within, EVENTS.c.reviewed == true())
    counted = or_(EVENTS.c.rejected == false(), EVENTS.c.reviewed == true())
    # Asked after every save, so a day's events are only read once none is plainly waiting.
    waiting = EVENTS.c.rejected == false(), EVENTS.c.completed == false()
    if (
        reviewed
        and not view.page(EVENTS, *within, *waiting, limit=1)
        and all(
            _is_complete(event, series) or event.rejection for event in view.each(EVENTS, *within, counted)
        )
    ):
        return True
    own = INTERVALS.c
    stage = true() if series.stage is None else own.stage == series.stage
    intervals = view.each(INTERVALS, stage, own.end_ns > span.start_ns, own.start_ns < span.end_ns)
    done = joined(interval.span for interval in intervals if interval.completed_by)
    return any(each.start_ns <= span.start_ns and span.end_ns <= each.end_ns for each in done)


def _is_complete(event: EventRecord, series: Series) -> bool:
    if not event.review or not event.is_complete or event.review.flag:
        return False
    return series.stage is None or bool((own := event.review.of(series.stage)) and own.completed_by)


def issues_of(bulletin: str | None, start_ns: int | None, end_ns: int | None) -> Iterator[Condition]:
    if bulletin is not None:
        yield ISSUES.c.bulletin == bulletin_name(bulletin)
    if start_ns is not None:
        yield ISSUES.c.end_ns > start_ns
    if end_ns is not None:
        yield ISSUES.c.start_ns < end_ns


def revision_of(view: View, key: str, revision: int | None) -> Stored[IssueRecord] | None:
    own = ISSUES.c
    if revision is not None:
        if not (found := view.rows(select(own.valid_from).where(own.id == key, own.version == revision))):
            return None
        view = view.at(found[0][0])
    stored = view.stored(ISSUES, [key]).get(key)
    return stored if stored and revision in (None, stored.version) else None


class Compiled(NamedTuple):
    lines: tuple[Line, ...]
    withdrawn: tuple[Withdrawal, ...]


class Compiler:
    def __init__(self, view: View, configurations: Mapping[str, Options]) -> None:
        self._view = view
        self._definer = Definer(view, configurations)

    def compile(self, series: Series, span: Span, last: Contents | None) -> Compiled:
        """By origin time. A line that says nothing new stays, as when a later stage confirms an event."""
        view = self._view
        positions = self._automatic(span) if series.is_automatic else self._reviewed(series, span)
        versions = sorted(records_at(view, positions).items(), key=lambda pair: (pair[1].time_ns, pair[1].id))
        records = {
            at: record for at, record in versions if not record.rejection and self._is_wanted(series, record)
        }
        screened = Screener(view).of_records(list(records.values())) if series.of == "screened" else {}
        lines = [
            _line(position, record, screened.get(record.id))
            for position, record in records.items()
            if not screened or screened[record.id].category in series.categories
        ]
        said = {replace(line, position=0): line for line in last.lines} if last else {}
        listed = {line.event_id for line in lines}
        taken_back = {each.event_id: each for each in last.withdrawn} if last else {}
        # An automatic list needs none: it replaces others over the whole of its period.
        left_out = versions if series.replaces and not series.is_automatic else []
        return Compiled(
            tuple(said.get(replace(line, position=0), line) for line in lines),
            tuple(taken_back.get(r.id, Withdrawal(r.id, at)) for at, r in left_out if r.id not in listed),
        )

    def _automatic(self, span: Span) -> list[int]:
        """Each event as processing left it before any analyst took it up."""
        later, position = summaries.alias(), self._view.position
        is_overtaken = exists().where(
            later.c.id == c.id,
            later.c.valid_from > c.valid_from,
            later.c.valid_from <= position,
            later.c.reviewed == false(),
        )
        own = c.shelf == WORKING, during(c.time_ns, span), c.valid_from + 0 <= position, c.reviewed == false()
        return [row[0] for row in self._view.rows(select(c.position).where(*own, ~is_overtaken))]

    def _reviewed(self, series: Series, span: Span) -> list[int]:
        """Each event as it was last completed, so that one that is being worked on again stays as it was."""
        view = self._view
        finished = c.valid_from + 0 <= view.position, c.completed == true(), c.flagged == false()
        ids = select(c.event_id).where(c.shelf == WORKING, during(c.time_ns, span), *finished).distinct()
        versions = view.rows(select(c.position).where(c.id.in_(ids), *finished))
        last = {
            record.id: (position, record)
            for position, record in sorted(records_at(view, [row[0] for row in versions]).items())
            if record.rejection or _is_complete(record, series)
        }
        return [position for position, record in last.values() if span.holds(record.time_ns)]

    def _is_wanted(self, series: Series, record: EventRecord) -> bool:
        if record.finding.location is None:
            return False
        origin, quality = record.finding.location.origin, record.finding.quality
        size = record.magnitudes[0].value if record.magnitudes else None
        if series.min_magnitude is not None and (size is None or size < series.min_magnitude):
            return False
        if series.min_quality is not None and quality is not None and quality < series.min_quality:
            return False
        place = origin.time_ns, origin.latitude, origin.longitude
        if series.region and not lies_in(self._view, [series.region], place):
            return False
        if series.is_automatic if series.definition is None else not series.definition:
            return True
        used = detections_as_used(self._view, record.finding.associations).values()
        return not self._definer.standing(record.finding, {each.id: each for each in used}).shortfalls


def _line(position: int, record: EventRecord, screening: Screening | None) -> Line:
    location = record.finding.location
    assert location, "only located events are listed"
    return Line(
        record.id,
        record.hypothesis.number,
        position,
        location.origin,
        mode_of(record),
        location.ellipses[0] if location.ellipses else None,
        tuple((magnitude.type, magnitude.value) for magnitude in record.magnitudes),
        record.hypothesis.event_type,
        screening,
    )
