"""Add regions, P/S ratios, and error ellipses to search by."""

import json

from alembic import op
from sqlalchemy import Column, Double, text

from seisledger.projections.migrations.shapes import create_objects

revision = "0015"
down_revision = "0014"

_AXES = ("semi_major_km", "semi_minor_km", "strike_deg")


def upgrade() -> None:
    create_objects("regions")
    create_objects("ratios")
    for name in _AXES:
        op.add_column("summaries", Column(name, Double))
    for table in ("events", "reports"):
        _copy_ellipses(table)


def _copy_ellipses(table: str) -> None:
    connection, after = op.get_bind(), 0
    page = text(
        f"SELECT id, valid_from, state FROM {table} WHERE valid_from > :after ORDER BY valid_from LIMIT 1000"
    )
    values = ", ".join(f"{name} = :{name}" for name in _AXES)
    copy = text(f"UPDATE summaries SET {values} WHERE event_id = :key AND position = :began")
    while found := connection.execute(page, {"after": after}).all():
        rows = [
            {"key": key, "began": began} | {name: ellipse[name] for name in _AXES}
            for key, began, state in found
            if (ellipse := _ellipse_in(state))
        ]
        if rows:
            connection.execute(copy, rows)
        after = found[-1].valid_from


def _ellipse_in(state: str) -> dict[str, float] | None:
    record = json.loads(state)
    if "event" in record:
        ellipses = [record["event"]["origins"][0].get("ellipse")]
    else:
        ellipses = record["hypothesis"]["finding"].get("location", {}).get("ellipses", [])
    return next(iter(ellipses), None)
