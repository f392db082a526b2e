"""Station groups, from the CSS tables `network` and `affiliation`."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from seisledger.domain.groups import GroupRecord, Membership
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.codes import clean_code, station_id
from seisledger.formats.css.schemas import AFFILIATION, CHAN_GROUPS, NETWORK, TIMED_AFFILIATION, WFCONV
from seisledger.formats.css.tables import Schema, read_rows, schema_of
from seisledger.formats.damage import DamageList
from seisledger.formats.items import Item
from seisledger.formats.text import head_of

_UNUSED = (WFCONV, CHAN_GROUPS)
_AFFILIATIONS = (TIMED_AFFILIATION, AFFILIATION)


def _schema(head: bytes) -> Schema | None:
    # Almost any row that ends in a number would pass for a network's, so that comes last.
    return schema_of(head, (*_UNUSED, *_AFFILIATIONS, NETWORK))


def recognise(head: bytes) -> bool:
    return _schema(head) is not None


def read(path: Path) -> Iterator[Item]:
    schema = _schema(head_of(path))
    if schema in _UNUSED:
        return
    damage = DamageList(path)
    descriptions: dict[str, str | None] = {}
    members: dict[str, dict[tuple[str, int], Membership]] = defaultdict(dict)
    for place, row in read_rows(path, (NETWORK,) if schema is NETWORK else _AFFILIATIONS, damage):
        try:
            group = clean_code(row["net"])
            if schema is NETWORK:
                descriptions[group] = row["netname"]
                continue
            start_ns, end_ns = row.get("time"), row.get("endtime")
            member = Membership(
                station_id("", row["sta"]),
                EARLIEST if start_ns is None else start_ns,
                LATEST if end_ns is None else end_ns,
            )
            if member.end_ns < member.start_ns:
                raise ValueError(f"{member.station} leaves {group} before it joins")
            members[group][member.station, member.start_ns] = member
        except ValueError as fault:
            damage.add(place, str(fault))
    for group in sorted({*descriptions, *members}):
        yield GroupRecord(group, descriptions.get(group), tuple(members[group].values()))
    yield from damage.items()
