"""Commands on the keys with which stations sign."""

import re

from seisledger.commands.messages import post_message
from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.messages import Severity
from seisledger.domain.station_keys import StationKey, StationKeyRecord, lacks_successor
from seisledger.domain.time import HOUR, SECOND, iso
from seisledger.domain.values import derive_id
from seisledger.formats.cd11.signatures import read_public_key
from seisledger.projections.subjects.frames import STATION_KEYS

_DAY = 24 * HOUR


def register_key(
    work: UnitOfWork,
    station: str,
    key_id: int,
    content: bytes,
    start_ns: int | None = None,
    end_ns: int | None = None,
    replaces: str | None = None,
) -> str:
    """The key that it `replaces` stays valid until its own end, so that no frame fails in between."""
    work.require(Permission.CONTROL)
    name = station.strip().upper()
    if not re.fullmatch(r"[A-Z0-9_-]{1,8}", name):
        raise Refusal(f"{station[:80]!r} is not a station's name in CD-1.1: up to 8 letters and digits")
    if not -(2**31) <= key_id < 2**31:
        raise Refusal("a key id has 32 bits")
    key = read_public_key(content)
    start_ns = key.validity.start_ns if start_ns is None else start_ns
    end_ns = key.validity.end_ns if end_ns is None else end_ns
    if start_ns >= end_ns:
        raise Refusal(f"the key would end at {iso(end_ns)}, before it starts at {iso(start_ns)}")
    own_id = derive_id("key", name, key_id, key.pem, start_ns, end_ns)
    if (known := work.find(StationKey, own_id)) is None:
        record = StationKeyRecord(own_id, name, key_id, key.algorithm, key.pem, start_ns, end_ns)
        work.begin(StationKey, StationKey.Registered, own_id, key=record)
    elif known.state.retirement:
        raise Refusal(f"that key is {own_id}, which was retired; to trust it again, give it another start")
    if replaces:
        earlier = work.load(StationKey, replaces)
        if earlier.state.station != name or replaces == own_id:
            raise Refusal(f"{replaces} is not another key of {name}")
        if earlier.state.replaced_by != own_id:
            earlier.trigger_event(StationKey.Replaced, successor=own_id)
    return own_id


def retire_key(work: UnitOfWork, own_id: str, end_ns: int | None, reason: str) -> None:
    """It vouches for no data recorded from then on; by default, from now."""
    work.require(Permission.CONTROL)
    key = work.load(StationKey, own_id)
    end_ns = min(key.state.end_ns, work.store.clock() if end_ns is None else end_ns)
    key.trigger_event(StationKey.Retired, end_ns=end_ns, reason=require_text("reason", reason))


def warn_of_expiry(work: UnitOfWork, within_days: float) -> None:
    """Once a day for each key that has no successor, from that long before its end until as long after."""
    keys, now_ns = list(work.view.each(STATION_KEYS)), work.store.clock()
    for key in keys:
        if abs(key.end_ns - now_ns) <= within_days * _DAY and lacks_successor(key, keys):
            is_over = key.end_ns <= now_ns
            post_message(
                work,
                Severity.CRITICAL if is_over else Severity.WARNING,
                "acquisition",
                f"key {key.key_id} of {key.station} ({key.id}) {'expired' if is_over else 'expires'} at "
                f"{iso(key.end_ns)}, and later data signed with it are masked; register its successor",
                subject=key.station,
                key=f"expiry {key.id}",
                quiet_s=_DAY / SECOND,
            )
