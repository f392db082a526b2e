"""The read model of station groups."""

from collections import defaultdict
from functools import lru_cache

from seisledger.domain.groups import GroupRecord, Membership, is_same_station
from seisledger.domain.stations import StationRecord
from seisledger.domain.time import Span
from seisledger.projections import tables
from seisledger.projections.models import ReadModel
from seisledger.projections.view import View

GROUPS = ReadModel("group", tables.objects("station_groups"), GroupRecord)
MODELS = (GROUPS,)


class Affiliations:
    """Which groups a station is in: by its own name, or as a site of an array that is."""

    def __init__(self, view: View) -> None:
        self._by_code: dict[str, list[tuple[str, Membership]]] = defaultdict(list)
        for group in view.each(GROUPS):
            for member in group.members:
                self._by_code[member.station.rpartition(".")[2]].append((group.id, member))

    def groups_of(self, station: StationRecord, during: Span) -> list[str]:
        names = {station.id, *(site.reference for site in station.sites if site.reference)}
        return sorted(
            {
                group
                for name in names
                for group, member in self._by_code.get(name.rpartition(".")[2], ())
                if is_same_station(member.station, name)
                and member.start_ns < during.end_ns
                and member.end_ns > during.start_ns
            }
        )


@lru_cache(maxsize=4)
def affiliations(view: View) -> Affiliations:
    return Affiliations(view)
