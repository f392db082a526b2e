"""Add correlation templates and their matches."""

from sqlalchemy import BigInteger, Boolean, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    create_objects("templates", ("event_id",), time_ns=BigInteger, event_id=Text, rejected=Boolean)
    create_objects(
        "matches",
        ("time_ns", "template_id", "event_id"),
        time_ns=BigInteger,
        template_id=Text,
        event_id=Text,
        rejected=Boolean,
    )
