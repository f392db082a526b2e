"""Switching acquisition, processing and network use for a station."""

from collections.abc import Mapping

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.switches import StationSwitch, Use
from seisledger.formats.codes import station_id


def station_named(text: str) -> str:
    network, _, code = text.rpartition(".")
    try:
        name = station_id(network, code)
    except ValueError:
        name = None
    if name != text.strip().upper():
        raise Refusal(f"{text[:80]!r} is no station's name; write STA or NET.STA")
    return name


def switch_station(work: UnitOfWork, station: str, wanted: Mapping[Use, bool | None], reason: str) -> str:
    """The station need not be known yet. Returns its name as it is spelled in the log."""
    work.require(Permission.CONTROL)
    name, reason = station_named(station), require_text("reason", reason)
    if all(is_on is None for is_on in wanted.values()):
        raise Refusal("say which of acquisition, processing and network use to switch")
    switch = work.find(StationSwitch, name) or work.begin(
        StationSwitch, StationSwitch.TakenUnderControl, name
    )
    for use, is_on in wanted.items():
        if is_on is not None:
            switch.set(use, is_on, reason)
    return name
