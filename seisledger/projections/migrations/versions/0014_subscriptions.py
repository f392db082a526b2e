"""Add standing subscriptions with their destinations and deliveries, and outsiders' daily usage."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    create_objects("subscriptions", ("account",), account=Text, cancelled=Boolean)
    op.create_table(
        "destinations",
        Column("id", Text, primary_key=True),
        Column("address", Text, nullable=False),
        Column("secret", Text, nullable=False),
    )
    op.create_table(
        "deliveries",
        Column("id", Text, primary_key=True),
        Column("position", BigInteger, nullable=False),
        Column("due_ns", BigInteger, nullable=False),
        Column("until", BigInteger),
        Column("failures", Integer, nullable=False),
        Column("fault", Text),
        Column("delivered_ns", BigInteger),
        Column("messages", BigInteger, nullable=False),
    )
    op.create_table("sending", Column("place", Text, primary_key=True))
    op.create_table(
        "usage",
        Column("day", Integer, primary_key=True, autoincrement=False),
        Column("payer", Text, primary_key=True),
        Column("requests", BigInteger, nullable=False),
        Column("bytes", BigInteger, nullable=False),
    )
