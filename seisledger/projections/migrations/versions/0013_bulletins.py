"""Add bulletins, and the table in which events are searched."""

import json

from alembic import op
from sqlalchemy import BigInteger, Boolean, Double, Text, column, insert, table, text

from seisledger.projections.migrations.shapes import create_objects, create_temporal

revision = "0013"
down_revision = "0012"

_SUMMARY = {
    **dict.fromkeys(("event_id", "shelf", "bulletin", "issue"), Text),
    **dict.fromkeys(("position", "updated_ns", "time_ns"), BigInteger),
    **dict.fromkeys(("latitude", "longitude", "x", "y", "z", "depth_km", "magnitude"), Double),
    "size": BigInteger,
    **dict.fromkeys(("magnitude_type", "event_type", "mode"), Text),
    **dict.fromkeys(("rejected", "reviewed", "completed", "flagged"), Boolean),
    **dict.fromkeys(("source_id", "author", "magnitude_author", "region", "magnitudes", "stations"), Text),
}


def upgrade() -> None:
    create_objects("reports")
    create_objects("issues", ("start_ns",), bulletin=Text, start_ns=BigInteger, end_ns=BigInteger)
    op.create_index(
        "ix_issues_period", "issues", ["bulletin", "start_ns", "end_ns", "valid_from", "valid_to"]
    )
    create_temporal("summaries", ("event_id", "issue", "source_id"), **_SUMMARY)
    place = ["latitude", "longitude"]
    by_time = ["shelf", "time_ns", "event_id", "valid_to", "size", *place, "depth_km", "bulletin"]
    op.create_index("ix_summaries_time", "summaries", by_time)
    op.create_index("ix_summaries_size", "summaries", ["shelf", "size", "event_id", "time_ns", *place])
    _summarise_events()


def _summarise_events() -> None:
    from seisledger.projections.models import EVENTS
    from seisledger.projections.summarising import summary_row

    connection, after = op.get_bind(), 0
    names = ("id", "valid_from", "valid_to", *_SUMMARY)
    target = table("summaries", *map(column, names))
    page = text(
        "SELECT id, version, valid_from, valid_to, state FROM events "
        "WHERE valid_from > :after ORDER BY valid_from LIMIT 1000"
    )
    entry = text(
        "SELECT state FROM stored_events WHERE originator_id = :stream AND originator_version = :version"
    )
    while found := connection.execute(page, {"after": after}).all():
        rows = []
        for key, version, began, ended, state in found:
            sealed = connection.execute(entry, {"stream": f"event:{key}", "version": version}).scalar_one()
            row = summary_row(EVENTS.decode(state), began, json.loads(sealed)["entry"]["recorded_ns"])
            row |= {"valid_from": began, "valid_to": ended}
            rows.append({name: row[name] for name in names})
        connection.execute(insert(target), rows)
        after = found[-1].valid_from
