"""How far in data time a table reached at each log position.

Without that bound, a list as of the past would end by walking through every row that has come since.
"""

from typing import Any

from sqlalchemy import Select, select

from seisledger.projections.models import DETECTIONS, EVENTS, MASKS, SEGMENTS, ReadModel
from seisledger.projections.tables import OPEN, horizons
from seisledger.projections.view import View

BOUNDED = (EVENTS, DETECTIONS, MASKS, SEGMENTS)


def horizon_at(model: ReadModel[Any], position: int) -> Select[int, int]:
    c = horizons.c
    own = select(c.end_ns, c.valid_to).where(c.id == model.table.name, c.valid_from <= position)
    return own.order_by(c.valid_from.desc()).limit(1)


def end_of(model: ReadModel[Any], view: View, wanted_end: int | None) -> int | None:
    """The end to ask for: none of the view's rows lies between it and the wanted one."""
    for end_ns, valid_to in view.rows(horizon_at(model, view.position)):
        if valid_to != OPEN:
            return int(end_ns if wanted_end is None else min(end_ns, wanted_end))
    return wanted_end
