"""Commands on QC masks."""

import re
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.qc import Mask, QcMask
from seisledger.domain.stations import station_of
from seisledger.domain.time import ALWAYS
from seisledger.domain.values import Making, derive_id
from seisledger.projections.models import SEGMENTS


def create_mask(work: UnitOfWork, mask: Mask, rationale: str) -> str:
    """Asking twice for the same mask makes one."""
    work.require(Permission.EDIT_MASKS)
    mask = _checked(replace(mask, channel=mask.channel.upper()))
    _require_known(work, mask.channel)
    rationale = require_text("rationale", rationale)
    mask_id = derive_id("mask", mask, rationale)
    while earlier := work.find(QcMask, mask_id):
        if earlier.state.mask == mask and not earlier.state.rejection:
            return mask_id
        mask_id = derive_id("mask", mask_id)
    work.begin(QcMask, QcMask.Drawn, mask_id, mask=mask, rationale=rationale)
    return mask_id


def modify_mask(
    work: UnitOfWork, mask_id: str, changes: Mapping[str, object], rationale: str, version: int | None
) -> None:
    work.require(Permission.EDIT_MASKS)
    mask = work.load(QcMask, mask_id, expected_version=version)
    mask.modify(_checked(replace(mask.state.mask, **changes)), require_text("rationale", rationale))


def reject_mask(work: UnitOfWork, mask_id: str, rationale: str, version: int | None) -> None:
    work.require(Permission.EDIT_MASKS)
    work.load(QcMask, mask_id, expected_version=version).reject(require_text("rationale", rationale))


def record_masks(work: UnitOfWork, found: Mapping[Mask, Making], earlier_ids: Iterable[str]) -> None:
    """Make the automatic masks of a window those just found. What a person has touched stays."""
    wanted = {derive_id("mask", mask): mask for mask in found}
    earlier = set(earlier_ids)
    for mask_id in sorted(earlier - wanted.keys()):
        work.load(QcMask, mask_id).supersede("not found when its data were checked again")
    for mask_id, mask in wanted.items():
        if mask_id in earlier:
            continue
        if known := work.find(QcMask, mask_id):
            known.raise_again(found[mask])
        else:
            work.begin(QcMask, QcMask.Raised, mask_id, mask=mask, making=found[mask])


def _checked(mask: Mask) -> Mask:
    if not ALWAYS.start_ns <= mask.start_ns < mask.end_ns <= ALWAYS.end_ns:
        raise Refusal("a mask must end after it starts")
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,39}", mask.kind):
        raise Refusal(f"{mask.kind!r} cannot be a mask's kind; use a lower-case word such as calibration")
    return mask


def _require_known(work: UnitOfWork, channel: str) -> None:
    if channel.count(".") != 3:
        raise Refusal(f"{channel!r} is not a channel; write NET.STA.LOC.CHA, such as GR.BFO..HHZ")
    c = SEGMENTS.c
    has_data = work.view.page(SEGMENTS, c.station == station_of(channel), c.channel == channel, limit=1)
    if not has_data and not work.view.inventory.epochs(channel):
        raise Refusal(f"channel {channel} has neither waveforms nor metadata; import them first")
