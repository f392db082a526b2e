"""Add system messages."""

from sqlalchemy import BigInteger, Text

from seisledger.projections.migrations.shapes import create_objects

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    create_objects(
        "messages",
        ("time_ns", "key"),
        time_ns=BigInteger,
        severity=Text,
        category=Text,
        subject=Text,
        key=Text,
    )
