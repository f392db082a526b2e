"""Commands on a stored event that need no draft."""

from seisledger.commands.review.stages import stage_for
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.comments import Comment, CommentRecord
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.events import Event, Solved
from seisledger.domain.review import Status
from seisledger.domain.values import derive_id
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.review import holds_now, hypotheses_of, open_drafts


def complete_event(work: UnitOfWork, event_id: str, stage: str | None, version: int | None = None) -> None:
    for draft in open_drafts(work.view):
        if draft.analyst == work.principal.actor and holds_now(work.store, draft, event_id):
            raise Refusal(f"you have a draft on event {event_id}; save or discard it first")
    accept_event(work, event_id, stage, version)


def accept_event(work: UnitOfWork, event_id: str, stage: str | None, version: int | None = None) -> None:
    """Completes it, whether or not a draft holds it."""
    event, stage = _in_stage(work, event_id, stage, version)
    state, analyst = event.state, work.principal.actor
    if state.rejection and not state.review:
        raise Refusal(f"processing has withdrawn event {event_id}; reinstate it in a draft if it is real")
    if state.status_in(stage) != Status.COMPLETE:
        # After a save, detections that arrived since its draft was opened have yet to be looked at.
        seen = None if state.review else work.view.position
        event.trigger_event(Event.Completed, stage=stage, seen=seen, analyst=analyst)


def reopen_event(
    work: UnitOfWork, event_id: str, stage: str | None, reason: str, version: int | None
) -> None:
    event, stage = _in_stage(work, event_id, stage, version)
    own = event.state.review and event.state.review.of(stage)
    if not own or not own.completed_by:
        raise Refusal(f"event {event_id} is not complete in {stage}")
    event.trigger_event(Event.Reopened, stage=stage, reason=require_text("reason", reason))


def prefer_hypothesis(
    work: UnitOfWork, event_id: str, number: int, stage: str | None, version: int | None
) -> None:
    event, stage = _in_stage(work, event_id, stage, version)
    solved = hypothesis_numbered(work, event_id, number)
    if event.state.rejection:
        raise Refusal(f"event {event_id} is rejected; reinstate it in a draft first")
    ids = [association.detection_id for association in solved.hypothesis.finding.associations]
    lost = {
        key: f"belongs to {link.event_id}"
        for key, link in work.view.links(ids).items()
        if link.event_id != event_id
    }
    lost |= {
        key: "is rejected" for key, record in work.view.find(DETECTIONS, ids).items() if record.rejection
    }
    for key, cause in lost.items():
        raise Refusal(
            f"detection {key} of hypothesis {number} now {cause}; open a draft from that hypothesis"
        )
    # Late detections put a new hypothesis in force while the stage still names the analyst's.
    if {event.state.preferred_in(stage), event.state.hypothesis.number} != {number}:
        seen = event.state.review.seen if event.state.review else work.view.position
        event.trigger_event(Event.Preferred, solved=solved, stage=stage, seen=seen)


def write_comment(work: UnitOfWork, event_id: str, number: int | None, text: str, feedback: bool) -> str:
    """Feedback is a comment that the hypothesis' analyst is told of."""
    work.require(Permission.REVIEW)
    event = work.view.get(EVENTS, event_id)
    if event is None:
        raise NotFound(f"there is no event {event_id}")
    hypothesis = (
        event.hypothesis if number is None else hypothesis_numbered(work, event_id, number).hypothesis
    )
    if feedback and not hypothesis.analyst:
        raise Refusal(f"hypothesis {hypothesis.number} of {event_id} is automatic, so no analyst can be told")
    author, text = work.principal.actor, require_text("comment", text)
    comment_id = derive_id("com", event_id, author, text, work.view.position)
    recipient = hypothesis.analyst if feedback else None
    comment = CommentRecord(
        comment_id, event_id, hypothesis.number, author, work.store.clock(), text, recipient
    )
    work.begin(Comment, Comment.Written, comment_id, comment=comment)
    return comment_id


def hypothesis_numbered(work: UnitOfWork, event_id: str, number: int) -> Solved:
    known = hypotheses_of(work.store, work.view, event_id)
    if number not in known:
        raise NotFound(f"event {event_id} has hypotheses 1 to {len(known)}, and no {number}")
    return known[number].solved


def _in_stage(work: UnitOfWork, event_id: str, stage: str | None, version: int | None) -> tuple[Event, str]:
    work.require(Permission.REVIEW)
    work.resume(Event, EVENTS, [event_id])
    event = work.load(Event, event_id, version)
    name = stage_for(work, stage, event.state).name
    work.stage = name
    return event, name
