"""Add drafts, comments, and the state of each event's review."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text, column, table

from seisledger.projections.migrations.shapes import create_objects

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    create_objects("drafts", analyst=Text, is_open=Boolean)
    op.create_index("ix_drafts_open", "drafts", ["is_open", "valid_to"])
    indexed = ("event_id", "recipient", "time_ns")
    create_objects("comments", indexed, event_id=Text, recipient=Text, time_ns=BigInteger)
    flags = ("reviewed", "completed", "flagged")
    for name in flags:
        op.add_column("events", Column(name, Boolean))
    events = table("events", *(column(name, Boolean) for name in flags))
    op.execute(events.update().values(dict.fromkeys(flags, False)))
    op.create_index("ix_events_reviewed", "events", ["reviewed", "first_arrival_ns"])
