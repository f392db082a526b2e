"""Add intervals, runs and the operations log."""

from alembic import op
from sqlalchemy import BigInteger, Text, inspect

from seisledger.projections.migrations.shapes import create_objects

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    # Earlier entries belong in the operations log too, so the next reader projects the log afresh.
    inspector = inspect(op.get_bind())
    for name in inspector.get_table_names():
        if any(column["name"] == "valid_to" for column in inspector.get_columns(name)):
            op.execute(f'DELETE FROM "{name}"')
    op.execute("DELETE FROM progress WHERE name = 'read-models'")

    create_objects("intervals", stage=Text, start_ns=BigInteger, end_ns=BigInteger)
    op.create_index("ix_intervals_stage_end", "intervals", ["stage", "end_ns"])
    create_objects(
        "runs",
        ("status", "position", "end_ns"),
        sequence=Text,
        stage=Text,
        trigger=Text,
        status=Text,
        position=BigInteger,
        start_ns=BigInteger,
        end_ns=BigInteger,
    )
    create_objects("notes")
    create_objects(
        "activities", ("time_ns",), time_ns=BigInteger, type=Text, actor=Text, subject=Text, text=Text
    )
