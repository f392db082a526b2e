"""Commands on station groups."""

import re
from collections.abc import Iterable

from msgspec.structs import replace

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.groups import GroupRecord, Membership, StationGroup

MOST_MEMBERS = 5000


def describe_groups(work: UnitOfWork, groups: Iterable[GroupRecord]) -> list[str]:
    """Returns the groups that change."""
    changed = []
    for record in groups:
        group = work.find(StationGroup, record.id) or work.begin(StationGroup, StationGroup.Formed, record.id)
        group.describe(record)
        if group.pending_events:
            changed.append(record.id)
    return changed


def set_group(work: UnitOfWork, name: str, stations: Iterable[str], description: str | None) -> str:
    """From now on the group is those stations. A new group has always been. Returns its id."""
    work.require(Permission.CONFIGURE)
    name, wanted = name.strip().upper(), {station.strip().upper() for station in stations}
    if not re.fullmatch(r"[\w-]{1,32}", name):
        raise Refusal(f"{name[:40]!r} cannot name a group; use up to 32 letters, digits and hyphens")
    if len(wanted) > MOST_MEMBERS:
        raise Refusal(f"a group may have {MOST_MEMBERS} stations")
    if odd := sorted(s for s in wanted if not re.fullmatch(r"([\w-]{1,32}\.)?[\w-]{1,32}", s)):
        raise Refusal(f"{odd[0][:40]!r} is not a station; write STA or NET.STA")
    if group := work.find(StationGroup, name):
        now_ns = work.store.clock()
        lasting = [member for member in group.state.members if member.end_ns > now_ns]
        members = [replace(m, end_ns=max(now_ns, m.start_ns)) for m in lasting if m.station not in wanted]
        members += (Membership(s, now_ns) for s in sorted(wanted - set(group.state.stations_at(now_ns))))
    else:
        members = [Membership(station) for station in sorted(wanted)]
    described = None if description is None else require_text("description", description)
    describe_groups(work, [GroupRecord(name, described, tuple(members))])
    return name
