"""Add station groups."""

from seisledger.projections.migrations.shapes import create_objects

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    create_objects("station_groups")
