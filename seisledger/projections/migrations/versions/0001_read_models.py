"""Create the read models."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Text

from seisledger.projections.migrations.shapes import create_temporal

revision = "0001"
down_revision = None


def upgrade() -> None:
    record: dict[str, Any] = {"version": Integer, "state": Text}
    source = record | {"station": Text, "channel": Text}
    span = source | {"start_ns": BigInteger, "end_ns": BigInteger, "length_s": BigInteger}
    for name in ("stations", "configurations", "parameter_sets", "sources", "suppliers"):
        create_temporal(name, **record)
    create_temporal("segments", ("start_ns", "length_s"), **span)
    create_temporal("masks", ("start_ns", "length_s"), **span, kind=Text, rejected=Boolean)
    for name in ("segments", "masks"):
        op.create_index(f"ix_{name}_station_start", name, ["station", "start_ns"])
    create_temporal(
        "detections",
        ("time_ns", "pick_group"),
        **source,
        phase=Text,
        step=Text,
        time_ns=BigInteger,
        pick_group=Text,
        rejected=Boolean,
    )
    op.create_index("ix_detections_station_time", "detections", ["station", "time_ns"])
    create_temporal(
        "events",
        ("time_ns", "first_arrival_ns", "pick_group"),
        **record,
        time_ns=BigInteger,
        first_arrival_ns=BigInteger,
        latitude=Double,
        longitude=Double,
        depth_km=Double,
        magnitude=Double,
        pick_group=Text,
        rejected=Boolean,
    )
    create_temporal("associations", ("event_id",), event_id=Text, phase=Text)
    op.create_table(
        "progress", Column("name", Text, primary_key=True), Column("position", BigInteger, nullable=False)
    )
