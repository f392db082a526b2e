"""Add how far in data time each table reached at each log position."""

from alembic import op
from sqlalchemy import BigInteger, text

from seisledger.projections.migrations.shapes import create_temporal

revision = "0012"
down_revision = "0011"

_HOUR, _OPEN = 3600 * 10**9, 2**62
_TIMES = {"events": "time_ns", "detections": "time_ns", "masks": "start_ns", "segments": "start_ns"}


def upgrade() -> None:
    create_temporal("horizons", end_ns=BigInteger)
    connection = op.get_bind()
    for table, column in _TIMES.items():
        rows: list[dict[str, int]] = []
        written = text(f"SELECT valid_from, {column} FROM {table} ORDER BY valid_from")
        for position, time_ns in connection.execute(written.execution_options(yield_per=2000)):
            if not rows or time_ns >= rows[-1]["end_ns"]:
                if rows:
                    rows[-1]["ended"] = position
                rows.append({"began": position, "ended": _OPEN, "end_ns": (time_ns // _HOUR + 1) * _HOUR})
        if rows:
            connection.execute(
                text(f"INSERT INTO horizons VALUES ('{table}', :began, :ended, :end_ns)"), rows
            )
