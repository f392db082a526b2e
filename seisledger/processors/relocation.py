"""Relocates events relative to each other, as a study whose result becomes hypotheses."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from seisledger.commands.relocation import record_relocation
from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import EventRecord, Finding
from seisledger.domain.locations import Association, Location
from seisledger.domain.relocation import RELATIVE, RELOCATION, Move, Omission, Relocation, RelocationRequest
from seisledger.domain.studies import Inconclusive, StudyRecord
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.processors.decoding import inputs_of
from seisledger.processors.readings import readings_of
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.processors.waveforms import blocking, samples_of
from seisledger.projections.definition import is_like
from seisledger.projections.filters import standing
from seisledger.projections.models import DETECTIONS, EVENTS, SUPPLIERS
from seisledger.projections.review import open_drafts
from seisledger.projections.view import Condition, View
from seisledger.science.interfaces import Predictor, Reading
from seisledger.science.location.residuals import residuals_at
from seisledger.science.relocation.interface import Member, Onset, Path, Relocator
from seisledger.science.traces import Recording

MAX_EVENTS = 5000


class _Waveforms:
    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry, self._samples = inquiry, samples_of(inquiry)

    def recordings(self, station: str, span: Span) -> list[Recording]:
        inquiry, recordings = self._inquiry, []
        for name in self._samples.names_of(station):
            masks = self._samples.masks(name, span)
            for channel, segments in self._samples.segments(name, span).items():
                # A detector can live with a doubtful clock. A lag cannot.
                applied = [m for m in masks if (m.mask.channel, m.mask.kind) == (channel, "timing")]
                applied += blocking(inquiry.steps, segments, masks, "detection")
                inquiry.masks.update(record.id for record in applied)
                inquiry.inputs.update(inputs_of(segments))
                recordings += self._samples.usable(segments, applied, span)
        return recordings


def chosen_events(view: View, ids: Sequence[str], *otherwise: Condition) -> list[EventRecord]:
    """In time order: those named, or else the located ones that stand."""
    if not ids:
        return list(view.each(EVENTS, standing(EVENTS), EVENTS.c.latitude.is_not(None), *otherwise))
    found = view.find(EVENTS, ids)
    if unknown := [key for key in ids if key not in found]:
        raise NotFound(f"there is no event {unknown[0][:60]}")
    return sorted(found.values(), key=lambda event: (event.time_ns, event.id))


def timed_readings(view: View, event: EventRecord, finding: Finding) -> list[tuple[Reading, Association]]:
    """Under their phases in the finding, without those that an analyst barred.

    Those that the locator found outlying are kept: a steady delay at their station may be the cause.
    """
    uses = event.hypothesis.choices.uses if event.hypothesis.choices else ()
    barred = {use.detection_id for use in uses if use.defining.time is False}
    timed = [
        a for a in finding.associations if a.time_residual_s is not None and a.detection_id not in barred
    ]
    return _named_readings(view, timed)


def _named_readings(view: View, associations: Iterable[Association]) -> list[tuple[Reading, Association]]:
    by_id = {a.detection_id: a for a in associations}
    records = view.find(DETECTIONS, by_id)
    return [
        (reading._replace(pick=replace(reading.pick, phase=a.phase)), a)
        for reading in readings_of((records[key] for key in by_id), view.inventory)
        for a in [by_id[reading.detection_id]]
    ]


def _member(view: View, event: EventRecord, location: Location, stations: Sequence[str]) -> Member:
    onsets = (
        Onset(Path(r.station, r.position, a.phase), r.pick.time_ns, a.pick_sigma_s)
        for r, a in timed_readings(view, event, event.own_finding)
        if a.phase and a.pick_sigma_s
        if not stations or is_like(r.station, stations) or is_like(r.station.rpartition(".")[2], stations)
    )
    return Member(event.id, location, tuple(onsets))


def _find(inquiry: Inquiry, request: RelocationRequest) -> Relocation:
    view, master = inquiry.view, request.master_event_id
    relocator: Relocator = inquiry.plugin(RELOCATION)
    predictor: Predictor = inquiry.plugin("prediction")
    if (count := len(request.event_ids) or view.count(EVENTS, standing(EVENTS))) > MAX_EVENTS:
        raise Refusal(f"{count} events are more than the limit of {MAX_EVENTS}; choose a region or a span")
    events = {event.id: event for event in chosen_events(view, request.event_ids)}
    if master is not None:
        events |= {event.id: event for event in chosen_events(view, [master])}
    inquiry.inputs.update(events)
    members, unfit, stations = [], [], [pattern.upper() for pattern in request.stations]
    # From where each was located alone, so that asking again gives the same answer.
    for event in sorted(events.values(), key=lambda event: (event.finding.first_arrival_ns, event.id)):
        if (location := event.own_finding.location) and not event.rejection:
            members.append(_member(view, event, location, stations))
        else:
            unfit.append(Omission(event.id, "it is rejected" if event.rejection else "it is not located"))
            if event.id == master:
                raise Inconclusive(f"event {master} cannot be the master: {unfit[-1].reason}")
    has_waveforms = any(supplier.sample_rate_hz for supplier in view.each(SUPPLIERS))
    found = relocator.relocate(members, master, predictor, _Waveforms(inquiry) if has_waveforms else None)
    return replace(found, omissions=(*found.omissions, *unfit))


def _summary(relocation: Relocation) -> str:
    moves, clusters = relocation.moves, max(move.cluster for move in relocation.moves)
    placed = f"{len(moves)} of {len(moves) + len(relocation.omissions)} events"
    fits = (
        f"{fit.count} {name}, median residual {1000 * fit.before_s:.1f} to {1000 * fit.after_s:.1f} ms"
        for name, fit in (("pick differences", relocation.picks), ("lags", relocation.lags))
        if fit
    )
    return "; ".join([f"{placed} in {clusters} cluster{'s' * (clusters > 1)}", *fits])


def relocated(inquiry: Inquiry, study_id: str, event: EventRecord, move: Move) -> tuple[Finding, Making]:
    """The event's finding at its new place. It keeps its absolute errors, and gains the relative ones."""
    finding, step = event.own_finding, inquiry.steps.resolve("prediction")
    if (former := finding.location) is None:
        raise Refusal(f"event {event.id} is not located")
    named = _named_readings(inquiry.view, (a for a in finding.associations if a.time_residual_s is not None))
    refitted = {
        old.detection_id: replace(
            new,
            detection_hypothesis=old.detection_hypothesis,
            time_defining=old.time_defining and new.time_residual_s is not None,
            weight=old.weight,
        )
        for (_, old), new in zip(
            named, residuals_at(move.after, [reading for reading, _ in named], step.plugin), strict=True
        )
    }
    associations = tuple(refitted.get(a.detection_id, a) for a in finding.associations)
    squares = [(a.time_residual_s or 0.0) ** 2 for a in associations if a.time_defining]
    location = Location(
        move.after,
        (*(ellipse for ellipse in former.ellipses if ellipse.kind != RELATIVE), move.ellipse),
        (sum(squares) / max(len(squares), 1)) ** 0.5,
        former.azimuthal_gap_deg,
        step.plugin.earth_model,
        () if move.ellipse.depth_error_km is not None else ("depth",),
    )
    making = inquiry.making([inquiry.steps.resolve(RELOCATION), step], [study_id, *event.detection_ids])
    return replace(finding, associations=associations, location=location), making


def _adopt(work: UnitOfWork, study: StudyRecord) -> None:
    if not study.request.get("adopt", True):
        return
    work.require(Permission.REVIEW)
    inquiry = Inquiry(RELOCATION, work.store, work.view, study.overrides, lambda *_: None)
    held = {key for draft in open_drafts(work.view) for key in draft.event_ids}
    moves = [m for m in study.result_as(Relocation).moves if m.event_id not in held and m.after != m.before]
    events = work.view.find(EVENTS, (move.event_id for move in moves))
    for move in moves:
        event = events[move.event_id]
        # In a sequence, the event may have changed since the study read it.
        if (
            (location := event.own_finding.location)
            and location.origin == move.before
            and not event.rejection
        ):
            record_relocation(work, event, *relocated(inquiry, study.id, event, move))
    inquiry.record_parameters(work)


METHOD = Method(
    RELOCATION,
    RelocationRequest,
    Relocation,
    _find,
    _summary,
    lambda request: request.master_event_id,
    _adopt,
)
STEP = as_step(
    METHOD, (EVENTS,), lambda round_: [RelocationRequest()] if round_.changed(EVENTS, "id") else []
)
