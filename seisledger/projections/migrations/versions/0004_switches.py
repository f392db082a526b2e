"""Add the stations' switches."""

from seisledger.projections.migrations.shapes import create_objects

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    create_objects("switches")
