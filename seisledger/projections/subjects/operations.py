"""The read models of the operations log.

Every activity that it could show is indexed, so that a change of configuration also applies to the past.
"""

from sqlalchemy import BigInteger, Column, Text

from seisledger.config.operations import activity_types
from seisledger.domain.aggregate import DomainEvent, object_id
from seisledger.domain.entries import LogEntry
from seisledger.domain.intervals import Interval
from seisledger.domain.notes import NoteRecord
from seisledger.domain.runs import RunRecord
from seisledger.domain.time import iso
from seisledger.domain.values import Value
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel


class Activity(Value, frozen=True):
    position: int
    time_ns: int
    type: str
    actor: str
    stage: str | None
    subject: str | None
    text: str


def activity_of(entry: LogEntry) -> Activity | None:
    event, author = entry.event, entry.author
    if author.actor.startswith("processor:") or event.TOPIC not in activity_types():
        return None
    subject, text = vars(event).get("subject", object_id(event)), _text(event)
    return Activity(entry.position, entry.recorded_ns, event.TOPIC, author.actor, author.stage, subject, text)


def _text(event: DomainEvent) -> str:
    """Not the summary that `history` shows: this one is stored, so its wording must stay."""
    fields = vars(event)
    if isinstance(run := fields.get("run"), RunRecord):
        return f"{run.sequence}, {' to '.join(map(iso, run.span or ()))}: {run.reason}"
    if isinstance(event, Interval.Allocated):
        return f"to {event.analyst or 'nobody'}"
    said = (fields.get(name) for name in ("text", "reason", "rationale"))
    return next((words for words in said if isinstance(words, str)), "")


def _columns(activity: Activity) -> Columns:
    return {name: getattr(activity, name) for name in ("time_ns", "type", "actor", "subject", "text")}


_activities = tables.objects(
    "activities",
    Column("time_ns", BigInteger, index=True),
    Column("type", Text),
    Column("actor", Text),
    Column("subject", Text),
    Column("text", Text),
)

NOTES = ReadModel("note", tables.objects("notes"), NoteRecord)
ACTIVITIES = ReadModel("activity", _activities, Activity, _columns, "valid_from")
MODELS = (NOTES, ACTIVITIES)
