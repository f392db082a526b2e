"""Learns station corrections from reviewed events, as a study whose result becomes configuration."""

from collections import defaultdict

from sqlalchemy import true

from seisledger.commands.configuration import load_configurations
from seisledger.commands.work import UnitOfWork
from seisledger.config.steps import LEARNED, default_option
from seisledger.domain.errors import Refusal
from seisledger.domain.relocation import CORRECTIONS, Corrections, CorrectionsRequest
from seisledger.domain.studies import StudyRecord
from seisledger.processors.relocation import chosen_events, timed_readings
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.projections.models import EVENTS
from seisledger.science.interfaces import Predictor
from seisledger.science.location.residuals import residuals_at
from seisledger.science.relocation.interface import CorrectionLearner

CONFIGURATION, PARAMETER = LEARNED + "prediction", "station_corrections_s"


def _find(inquiry: Inquiry, request: CorrectionsRequest) -> Corrections:
    learner: CorrectionLearner = inquiry.plugin(CORRECTIONS)
    predictor: Predictor = inquiry.plugin("prediction")
    residuals = {}
    for event in chosen_events(inquiry.view, request.event_ids, EVENTS.c.completed == true()):
        if event.rejection or not event.is_complete or not event.finding.location:
            raise Refusal(f"event {event.id} is not a located event whose review is complete")
        # Afresh, since the model may have changed since the review.
        readings = [reading for reading, _ in timed_readings(inquiry.view, event, event.finding)]
        residuals[event.id] = residuals_at(event.finding.location.origin, readings, predictor)
    inquiry.inputs.update(residuals)
    return learner.learn(residuals, predictor.earth_model)


def _summary(learned: Corrections) -> str:
    return (
        f"{len(learned.corrections)} corrections to {learned.earth_model} from {learned.events} events; "
        f"held-out residuals {learned.held_out_before_s:.3f} to {learned.held_out_after_s:.3f} s"
    )


def _adopt(work: UnitOfWork, study: StudyRecord) -> None:
    if study.request.get("adopt", True):
        delays: dict[str, dict[str, float]] = defaultdict(dict)
        for each in study.result_as(Corrections).corrections:
            delays[each.station][each.phase] = each.delay_s
        options = (default_option({PARAMETER: delays}),)
        load_configurations(work, {CONFIGURATION: options}, f"learned by study {study.id}")


METHOD = Method(CORRECTIONS, CorrectionsRequest, Corrections, _find, _summary, apply=_adopt)
STEP = as_step(
    METHOD,
    (EVENTS,),
    lambda round_: [CorrectionsRequest()] if (True,) in round_.changed(EVENTS, "completed") else [],
)
