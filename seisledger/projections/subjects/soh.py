"""The state of health's read models. Rounds are not projected from the log, and are kept only so long."""

from sqlalchemy import BigInteger, Column, Index, LargeBinary, Table, Text, func, select

from seisledger.domain.soh import ChangeRecord
from seisledger.domain.soh_attention import AttentionRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel
from seisledger.projections.view import View

_changes = tables.objects(
    "soh_changes",
    Column("kind", Text),
    Column("subject", Text),
    Column("time_ns", BigInteger, index=True),
    Index("ix_soh_changes_subject", "subject", "kind", "valid_from"),
)

# A round has a row for each station, and one without a station for the groups.
rounds = Table(
    "soh_rounds",
    tables.metadata,
    Column("station", Text, primary_key=True),
    Column("time_ns", BigInteger, primary_key=True, index=True),
    Column("expires_ns", BigInteger, nullable=False, index=True),
    Column("state", LargeBinary, nullable=False),
)


def _columns(record: ChangeRecord) -> Columns:
    return {"kind": record.kind, "subject": record.subject, "time_ns": record.time_ns}


CHANGES = ReadModel("soh", _changes, ChangeRecord, _columns, "valid_from")
ATTENTION = ReadModel("attention", tables.objects("soh_attention"), AttentionRecord)
MODELS = (CHANGES, ATTENTION)


def latest_changes(view: View) -> list[ChangeRecord]:
    """Of each station and group."""
    c = CHANGES.c
    last = select(func.max(c.valid_from)).where(c.valid_from <= view.position).group_by(c.subject, c.kind)
    return list(view.each(CHANGES, c.valid_from.in_(last.correlate(None))))
