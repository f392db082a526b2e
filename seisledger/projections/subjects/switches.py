"""The read model of the stations' switches."""

from seisledger.domain.switches import SwitchedOff, SwitchRecord, Use
from seisledger.projections import tables
from seisledger.projections.models import STATIONS, ReadModel
from seisledger.projections.view import View

SWITCHES = ReadModel("switch", tables.objects("switches"), SwitchRecord)
MODELS = (SWITCHES,)


def switched_off(view: View, use: Use) -> SwitchedOff:
    """An array's sites go with it, where the metadata name it as their reference."""
    named = SwitchedOff(frozenset(record.id for record in view.each(SWITCHES) if use in record.off))
    if not named:
        return named
    sites = {
        station.id
        for station in view.each(STATIONS)
        if any(site.reference and site.reference in named for site in station.sites)
    }
    return SwitchedOff(named.stations | sites)
