"""The read model of controllers' orders, and the plain tables of who is doing what."""

from sqlalchemy import BigInteger, Boolean, Column, Table, Text

from seisledger.domain.controls import ControlRecord
from seisledger.projections import tables
from seisledger.projections.models import ReadModel
from seisledger.projections.view import View

CONTROLS = ReadModel("processor", tables.objects("controls"), ControlRecord)
MODELS = (CONTROLS,)

members = Table(
    "members",
    tables.metadata,
    Column("name", Text, primary_key=True),
    Column("command", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("started_ns", BigInteger, nullable=False),
    Column("takes_shares", Boolean, nullable=False),
    Column("lock", Text, nullable=False),
)
leases = Table(
    "leases",
    tables.metadata,
    Column("name", Text, primary_key=True),
    Column("token", Text, nullable=False),
    Column("holder", Text, nullable=False),
    Column("since_ns", BigInteger, nullable=False),
)
shares = Table(
    "shares",
    tables.metadata,
    Column("name", Text, primary_key=True),
    Column("work", Text, nullable=False),
    Column("token", Text),
    Column("holder", Text),
    Column("outcome", Text),
)


def paused_in(view: View) -> set[str]:
    return {record.id for record in view.each(CONTROLS) if record.paused}
