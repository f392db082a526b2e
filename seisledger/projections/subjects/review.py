"""Read models of drafts and comments."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Text

from seisledger.domain.comments import CommentRecord
from seisledger.domain.drafts import DraftRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel


def _draft_columns(record: DraftRecord) -> Columns:
    return {
        "analyst": record.analyst,
        "is_open": record.outcome is None,
        "is_saved": record.outcome == "saved",
    }


def _comment_columns(record: CommentRecord) -> Columns:
    return {"event_id": record.event_id, "recipient": record.recipient, "time_ns": record.time_ns}


_drafts = tables.objects(
    "drafts",
    Column("analyst", Text),
    Column("is_open", Boolean),
    Column("is_saved", Boolean),
    Index("ix_drafts_open", "is_open", "valid_to"),
)
_comments = tables.objects(
    "comments",
    Column("event_id", Text, index=True),
    Column("recipient", Text, index=True),
    Column("time_ns", BigInteger, index=True),
)

DRAFTS = ReadModel("draft", _drafts, DraftRecord, _draft_columns)
COMMENTS = ReadModel("comment", _comments, CommentRecord, _comment_columns, "time_ns")

MODELS = (DRAFTS, COMMENTS)
