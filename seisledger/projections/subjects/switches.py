"""The read model of the stations' switches."""

from seisledger.domain.switches import SwitchedOff, SwitchRecord, Use
from seisledger.projections import tables
from seisledger.projections.models import ReadModel
from seisledger.projections.view import View

SWITCHES = ReadModel("switch", tables.objects("switches"), SwitchRecord)
MODELS = (SWITCHES,)


def switched_off(view: View, use: Use) -> SwitchedOff:
    return SwitchedOff(frozenset(record.id for record in view.each(SWITCHES) if use in record.off))
