"""The read model of studies."""

from collections.abc import Iterator

from sqlalchemy import BigInteger, Column, Text

from seisledger.domain.studies import StudyRecord
from seisledger.projections import tables
from seisledger.projections.models import Columns, ReadModel
from seisledger.projections.view import Condition, View


def _columns(record: StudyRecord) -> Columns:
    return {"method": record.method, "subject": record.subject, "position": record.making.position}


_studies = tables.objects(
    "studies",
    Column("method", Text, index=True),
    Column("subject", Text, index=True),
    Column("position", BigInteger, index=True),
)
STUDIES = ReadModel("study", _studies, StudyRecord, _columns, "position")
MODELS = (STUDIES,)


def studies_of(method: str | None, subject: str | None = None) -> Iterator[Condition]:
    if method is not None:
        yield STUDIES.c.method == method
    if subject is not None:
        yield STUDIES.c.subject == subject


def latest_study(view: View, method: str, subject: str | None = None) -> StudyRecord | None:
    c = STUDIES.c
    statement = STUDIES.table.select().where(view.holds(STUDIES.table), *studies_of(method, subject))
    rows = view.rows(statement.with_only_columns(c.state).order_by(c.position.desc(), c.id).limit(1))
    return STUDIES.decode(rows[0][0]) if rows else None
