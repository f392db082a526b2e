"""The read models of correlation templates and their matches."""

from sqlalchemy import BigInteger, Boolean, Column, Text

from seisledger.domain.templates import MatchRecord, TemplateRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel


def _template_columns(record: TemplateRecord) -> Columns:
    master = record.template.master
    return {"time_ns": master.time_ns, "event_id": master.event_id, "rejected": bool(record.rejection)}


def _match_columns(record: MatchRecord) -> Columns:
    return {
        "time_ns": record.match.time_ns,
        "template_id": record.match.template_id,
        "event_id": record.event_id,
        "rejected": bool(record.rejection),
    }


_templates = tables.objects(
    "templates",
    Column("time_ns", BigInteger),
    Column("event_id", Text, index=True),
    Column("rejected", Boolean),
)
_matches = tables.objects(
    "matches",
    Column("time_ns", BigInteger, index=True),
    Column("template_id", Text, index=True),
    Column("event_id", Text, index=True),
    Column("rejected", Boolean),
)
TEMPLATES = ReadModel("template", _templates, TemplateRecord, _template_columns, "time_ns")
MATCHES = ReadModel("match", _matches, MatchRecord, _match_columns, "time_ns")
MODELS = (TEMPLATES, MATCHES)
