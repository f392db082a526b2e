"""How each station's data come in, by acquisition's own account."""

from collections import defaultdict

from seisledger.domain.groups import is_same_station
from seisledger.domain.reception import LinkState
from seisledger.domain.soh import NetworkHealth
from seisledger.domain.stations import station_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.links import links

_BEST_FIRST = ("connected", "silent", "refused", "disconnected")


def connections(store: Store, health: NetworkHealth) -> dict[str, LinkState]:
    """The best of each station's links, since one is enough. Files come by none."""
    by_code = defaultdict[str, list[LinkState]](list)
    for link in links(store):
        if link.station and link.protocol in ("cd11", "seedlink"):
            by_code[link.station.rpartition(".")[2]].append(link)
    best = {}
    for own in health.stations:
        names = sorted({own.station, *(station_of(channel.channel) for channel in own.channels)})
        if found := [
            link
            for name in names
            for link in by_code.get(name.rpartition(".")[2], ())
            if is_same_station(link.station or "", name)
        ]:
            best[own.station] = min(found, key=lambda link: _BEST_FIRST.index(link.state))
    return best
