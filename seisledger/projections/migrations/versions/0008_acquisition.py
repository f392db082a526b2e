"""Add received frames, station keys, acquisition's notes and the quarantine."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    create_objects(
        "frames",
        ("start_ns",),
        station=Text,
        frame_set=Text,
        sequence=BigInteger,
        start_ns=BigInteger,
        received_ns=BigInteger,
        authentication=Text,
    )
    op.create_index("ix_frames_station_start", "frames", ["station", "start_ns"])
    op.create_index("ix_frames_station_sequence", "frames", ["station", "sequence"])
    create_objects("station_keys")
    op.create_table(
        "acquisition_notes",
        Column("kind", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("state", Text, nullable=False),
    )
    op.create_table(
        "quarantine",
        Column("id", Text, primary_key=True),
        Column("time_ns", BigInteger, nullable=False, index=True),
        Column("link", Text, nullable=False),
        Column("fault", Text, nullable=False),
        Column("cause", Text, nullable=False),
        Column("size_bytes", Integer, nullable=False),
        Column("charge_bytes", Integer, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_index("ix_quarantine_link", "quarantine", ["link", "time_ns", "charge_bytes"])
