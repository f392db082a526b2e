"""Add overviews. Hours from before have none, and are drawn from the archive."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary, Text

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.create_table(
        "overviews",
        Column("channel", Text, primary_key=True),
        Column("start_ns", BigInteger, primary_key=True),
        Column("position", BigInteger, nullable=False),
        Column("first_sample_ns", BigInteger, nullable=False),
        Column("extremes", LargeBinary, nullable=False),
    )
