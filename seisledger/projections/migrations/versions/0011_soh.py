"""Add the state of health."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    create_objects("soh_changes", ("time_ns",), kind=Text, subject=Text, time_ns=BigInteger)
    op.create_index("ix_soh_changes_subject", "soh_changes", ["subject", "kind", "valid_from"])
    create_objects("soh_attention")
    op.create_table(
        "soh_rounds",
        Column("station", Text, primary_key=True),
        Column("time_ns", BigInteger, primary_key=True, index=True),
        Column("expires_ns", BigInteger, nullable=False, index=True),
        Column("state", LargeBinary, nullable=False),
    )
