"""Add controllers' orders, members, leases and shares, and why a task failed."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    create_objects("controls")
    op.add_column("agenda", Column("cause", Text))
    op.create_table(
        "members",
        Column("name", Text, primary_key=True),
        Column("command", Text, nullable=False),
        Column("version", Text, nullable=False),
        Column("started_ns", BigInteger, nullable=False),
        Column("takes_shares", Boolean, nullable=False),
        Column("lock", Text, nullable=False),
    )
    op.create_table(
        "leases",
        Column("name", Text, primary_key=True),
        Column("token", Text, nullable=False),
        Column("holder", Text, nullable=False),
        Column("since_ns", BigInteger, nullable=False),
    )
    op.create_table(
        "shares",
        Column("name", Text, primary_key=True),
        Column("work", Text, nullable=False),
        Column("token", Text),
        Column("holder", Text),
        Column("outcome", Text),
    )
