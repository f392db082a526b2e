"""Switching acquisition, processing and network use for a station."""

from collections.abc import Mapping

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.switches import StationSwitch, SwitchRecord, Use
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


def switch_station(work: UnitOfWork, station: str, wanted: Mapping[Use, bool], reason: str) -> SwitchRecord:
    """The station need not be known yet."""
    work.require(Permission.CONTROL)
    name, reason = station_named(station), require_text("reason", reason)
    if not wanted:
        raise Refusal("say which of acquisition, processing and network use to switch")
    switch = work.find(StationSwitch, name) or work.begin(
        StationSwitch, StationSwitch.TakenUnderControl, name
    )
    for use, is_on in wanted.items():
        switch.set(use, is_on, reason)
    return switch.state
