"""Moment tensors, on request and as a step of a sequence."""

from functools import partial

from seisledger.domain.earth import VelocityModel
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Origin
from seisledger.domain.studies import Inconclusive, StudyRecord
from seisledger.domain.tensors import STEP, MomentTensor
from seisledger.domain.time import Span, from_seconds
from seisledger.domain.values import Value
from seisledger.formats.greens import greens_in
from seisledger.formats.prepared_records import records_in
from seisledger.processors.event_tasks import plan_events
from seisledger.processors.readings import Network
from seisledger.processors.rounds import Command, Processor, Round
from seisledger.processors.sizing import Witness
from seisledger.processors.studies import Inquiry, Method, concluded
from seisledger.processors.waveforms import samples_of
from seisledger.projections.models import CONFIGURATIONS, EVENTS, MASKS, SEGMENTS, SOURCES, STATIONS
from seisledger.projections.search import named_events
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.science.tensor.greens import Supplied
from seisledger.science.tensor.interface import Inverted, Scene, TensorSolver

# The catalogue gives no depth.
_CRUSTAL_KM = 10.0


class TensorRequest(Value, frozen=True):
    event_id: str
    """Ours, or that under which a third party's event is stored."""
    automatic: bool = False
    """Set by sequences, whose solutions give way to those that people ask for."""


def _invert(inquiry: Inquiry, event_id: str) -> Inverted:
    (event,) = named_events(inquiry.view, [event_id])
    inquiry.inputs.add(event.id)
    solver: TensorSolver = inquiry.plugin(STEP)
    if event.latitude is None or event.longitude is None:
        raise Inconclusive("the event has no location")
    depth_km = _CRUSTAL_KM if event.depth_km is None else event.depth_km
    span = Span(event.time_ns, event.time_ns + from_seconds(solver.reach_s(event.magnitude)))
    witness = Witness(samples_of(inquiry), inquiry.steps)
    scene = Scene(
        Origin(event.time_ns, event.latitude, event.longitude, depth_km),
        event.magnitude,
        [each for each in Network(inquiry).listeners(span, event.time_ns) if each.recording],
        witness,
        partial(_model, inquiry),
        lambda files: Supplied(
            greens_in(*_read(inquiry, files.source), files.metres_per_newton_metre), files.filtered
        ),
        lambda files: records_in(*_read(inquiry, files.source), files.metres),
    )
    try:
        return solver.solve(scene)
    finally:
        inquiry.inputs |= witness.inputs
        inquiry.masks |= witness.masks


def _model(inquiry: Inquiry) -> str | VelocityModel:
    return getattr(inquiry.plugin("prediction"), "model", "ak135")


def _read(inquiry: Inquiry, source_id: str) -> tuple[bytes, str]:
    if (source := inquiry.view.get(SOURCES, source_id)) is None:
        raise NotFound(f"there is no file {source_id[:40]} in the store")
    inquiry.inputs.add(source.id)
    return inquiry.store.archive.get(source.sha256), source.name


def _summary(tensor: MomentTensor) -> str:
    source = tensor.source
    return (
        f"Mw {source.mw:.2f} at {tensor.depth_km:g} km, {tensor.constraint}, planes {source.planes[0]} and "
        f"{source.planes[1]}, {source.double_couple_percent:.0f}% double couple, "
        f"variance reduction {tensor.variance_reduction_percent:.0f}% at {len(tensor.stations)} stations"
    )


METHOD = Method(
    STEP,
    TensorRequest,
    MomentTensor,
    lambda inquiry, request: _invert(inquiry, request.event_id).tensor,
    _summary,
    lambda request: request.event_id,
)


def inverted_again(store: Store, view: View, study: StudyRecord) -> Inverted:
    """For the waveforms and bootstrap samples, which the log does not keep."""
    logged = study.result_as(MomentTensor)
    inquiry = Inquiry(STEP, store, view.at(study.making.position), study.overrides, lambda *_: None)
    again = _invert(inquiry, study.request["event_id"])
    change = again.tensor.variance_reduction_percent - logged.variance_reduction_percent
    if abs(change) > 0.1 or again.tensor.depth_km != logged.depth_km:
        raise Refusal(f"this version does not arrive at the solution of {study.id}; solve the event again")
    return again._replace(tensor=logged)


def _run(round_: Round) -> None:
    solver: TensorSolver = round_.steps.resolve(STEP).plugin

    def is_wanted(event: EventRecord) -> bool:
        is_large = any(each.value >= solver.min_magnitude for each in event.magnitudes[:1])
        return is_large and event.finding.location is not None and not event.rejection

    def solve(event_id: str) -> Command | None:
        event = round_.view.get(EVENTS, event_id)
        return (
            concluded(round_, METHOD, TensorRequest(event_id, True)) if event and is_wanted(event) else None
        )

    plan_events(
        round_,
        solver.reach_s(9.0),
        round_.reconfigured(STEP, "prediction", "masking") or round_.touched(STATIONS),
        lambda event: solver.reach_s(event.magnitudes[0].value) if is_wanted(event) else None,
    )
    round_.work_off(round_.agenda.due(), lambda task: task.subject, solve, threads=False)


TENSORS = Processor(STEP, (EVENTS, SEGMENTS, MASKS, STATIONS, CONFIGURATIONS), _run)
