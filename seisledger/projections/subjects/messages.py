"""The read model of system messages."""

from sqlalchemy import BigInteger, Column, Text, select

from seisledger.domain.messages import MessageRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel
from seisledger.projections.view import View

_table = tables.objects(
    "messages",
    Column("time_ns", BigInteger, index=True),
    Column("severity", Text),
    Column("category", Text),
    Column("subject", Text),
    Column("key", Text, index=True),
)


def _columns(record: MessageRecord) -> Columns:
    return {
        "time_ns": record.time_ns,
        "severity": record.severity.value,
        "category": record.category,
        "subject": record.subject,
        "key": record.key,
    }


MESSAGES = ReadModel("message", _table, MessageRecord, _columns, "valid_from")
MODELS = (MESSAGES,)


def latest_message(view: View, key: str) -> MessageRecord | None:
    c = MESSAGES.c
    statement = select(c.state).where(view.holds(_table), c.key == key).order_by(c.valid_from.desc())
    rows = view.rows(statement.limit(1))
    return MESSAGES.decode(rows[0][0]) if rows else None
