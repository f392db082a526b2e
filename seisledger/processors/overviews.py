"""Saves an hour's extremes while its samples are at hand, and reads them back. They only ever save time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, delete, insert, select

from seisledger.domain.time import SECOND, Span
from seisledger.infrastructure.database import Database
from seisledger.projections.subjects.overviews import overviews
from seisledger.projections.view import View
from seisledger.science.extremes import Columns, Extremes, extremes
from seisledger.science.traces import Trace

STEP_NS = 4 * SECOND
"""A pixel where two hours fill a screen. It takes 173 kB for a channel and day."""

_c = overviews.c
_FORGET = delete(overviews).where(_c.channel == bindparam("name"), _c.start_ns == bindparam("hour"))
_READ = select(_c.start_ns, _c.position, _c.first_sample_ns, _c.extremes).where(
    _c.channel == bindparam("name"),
    _c.start_ns.between(bindparam("first"), bindparam("last")),
    _c.position <= bindparam("seen"),
)


class Overview(NamedTuple):
    position: int
    """It is out of date if a segment of its hour came after this."""
    first_sample_ns: int
    extremes: Extremes


def save_overviews(
    database: Database, position: int, hour: Span, traces: Mapping[str, Sequence[Trace]]
) -> None:
    """`traces` are each channel's samples as recorded, which may reach beyond the hour."""
    columns = Columns.over(hour, STEP_NS)
    rows = [
        {
            "channel": channel,
            "start_ns": hour.start_ns,
            "position": position,
            "first_sample_ns": inside[0].start_ns,
            "extremes": extremes(inside, columns).astype("<f4").tobytes(),
        }
        for channel, own in traces.items()
        if (inside := [part for part in (trace.within(hour) for trace in own) if len(part.samples)])
    ]
    if rows:
        with database.writing() as connection:
            connection.execute(_FORGET, [{"name": row["channel"], "hour": hour.start_ns} for row in rows])
            connection.execute(insert(overviews), rows)


def overviews_of(view: View, channel: str, hours: Span) -> dict[int, Overview]:
    """By their hour's start, without those made after the view's moment. Grants are the caller's to check."""
    values = {"name": channel, "first": hours.start_ns, "last": hours.end_ns - 1, "seen": view.position}
    return {
        start_ns: Overview(position, first_ns, np.frombuffer(content, "<f4").reshape(-1, 2))
        for start_ns, position, first_ns, content in view.rows(_READ, values)
    }
