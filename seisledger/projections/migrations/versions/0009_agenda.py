"""Add the processors' agenda."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "agenda",
        Column("processor", Text, primary_key=True),
        Column("time_ns", BigInteger, primary_key=True),
        Column("subject", Text, primary_key=True),
        Column("due_ns", BigInteger, nullable=False),
        Column("since", BigInteger, nullable=False),
        Column("failures", Integer, nullable=False),
    )
