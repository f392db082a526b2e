"""Edits of detections. Each returns what it did, in words."""

import math
import re

from msgspec.structs import asdict, replace

from seisledger.commands.work import require_text
from seisledger.domain import edits
from seisledger.domain.detections import DetectionRecord, Pick
from seisledger.domain.drafts import DraftDetection
from seisledger.domain.errors import Refusal
from seisledger.domain.locations import Defining
from seisledger.domain.review import Use
from seisledger.domain.stations import station_of
from seisledger.domain.time import SECOND, iso
from seisledger.processors.review.desk import Desk, settled
from seisledger.processors.review.event_edits import associate, name_of, release, use_of

_MOST_SIGMA = {"time_sigma_s": 3600, "azimuth_sigma_deg": 180, "slowness_sigma_s_deg": 1000}


def add(desk: Desk, edit: edits.AddDetection) -> str:
    name = edit.channel.strip().upper()
    if not re.fullmatch(r"[\w-]*(\.[\w-]*)?|([\w-]*\.){3}[\w-]+", name):
        raise Refusal(f"{edit.channel!r} is neither a channel (NET.STA.LOC.CHA) nor a station (NET.STA)")
    channel = name if name.count(".") == 3 else None
    station = _placed(desk, station_of(name) if channel else name, edit.time_ns)
    phase = None if edit.phase is None else _checked_phase(edit.phase)
    _check_sigma("time_sigma_s", edit.time_sigma_s)
    pick = Pick(station_of(name) if channel else station, edit.time_ns, channel, phase, edit.time_sigma_s)
    measured = desk.bench.measure(pick) if channel else None
    if channel and not measured and not desk.view.inventory.epochs(channel):
        raise Refusal(f"channel {channel} has neither metadata nor waveforms at {iso(edit.time_ns)}")
    record = DetectionRecord(edit.detection_id, *(measured or (pick, None)))
    desk.detections[record.id] = DraftDetection(record, 0, measured=bool(measured))
    if edit.event_id:
        associate(desk, edits.Associate(edit.event_id, (record.id,)))
    return f"added {name_of(record)} at {iso(edit.time_ns)}"


def retime(desk: Desk, edit: edits.Retime) -> str:
    (detection,) = desk.standing([edit.detection_id]).values()
    pick = detection.record.pick
    _placed(desk, pick.station, edit.time_ns)
    _amend(desk, detection, replace(pick, time_ns=edit.time_ns), measure=True)
    return f"retimed {name_of(detection.record)} by {(edit.time_ns - pick.time_ns) / SECOND:+.3f} s"


def rename(desk: Desk, edit: edits.Rename) -> str:
    (detection,) = desk.standing([edit.detection_id]).values()
    phase = _checked_phase(edit.phase)
    _amend(desk, detection, replace(detection.record.pick, phase=phase), measure=True, renamed=True)
    return f"renamed {name_of(detection.record)} to {phase}"


def set_uncertainties(desk: Desk, edit: edits.SetUncertainties) -> str:
    (detection,) = desk.standing([edit.detection_id]).values()
    sigmas = {
        name: value for name, value in asdict(edit).items() if name in _MOST_SIGMA and value is not None
    }
    if not sigmas:
        raise Refusal("give at least one uncertainty")
    for name, value in sigmas.items():
        _check_sigma(name, value)
    _amend(desk, detection, replace(detection.record.pick, **sigmas), measure=False)
    return f"set {', '.join(f'{k} to {v:g}' for k, v in sigmas.items())} on {name_of(detection.record)}"


def reject(desk: Desk, edit: edits.RejectDetection) -> str:
    (detection,) = desk.standing([edit.detection_id]).values()
    rationale = require_text("rationale", edit.rationale)
    release(desk, [edit.detection_id])
    desk.detections[edit.detection_id] = replace(
        detection, record=replace(detection.record, rejection=rationale)
    )
    return f"rejected {name_of(detection.record)}: {rationale}"


def _amend(desk: Desk, detection: DraftDetection, pick: Pick, measure: bool, renamed: bool = False) -> None:
    record = detection.record
    owner = desk.owners([record.id]).get(record.id)
    event = desk.event(owner) if owner else None
    # However often a draft changes it, saving adds one hypothesis.
    number = record.hypothesis + (record.id not in desk.detections)
    amended = replace(detection, record=replace(record, pick=pick, hypothesis=number))
    if measure and record.is_measured_here and (measured := desk.bench.measure(pick)):
        amended = replace(
            amended, record=replace(amended.record, pick=measured[0], making=measured[1]), measured=True
        )
    desk.detections[record.id] = amended
    if event:
        uses = list(settled(event).uses)
        if renamed:
            new = use_of(desk, event, amended.record)
            uses = [_renamed(use, new) if use.detection_id == record.id else use for use in uses]
        desk.change(event, uses)


def _renamed(use: Use, new: Use) -> Use:
    """The flags stay, unless the new name cannot define."""
    return new if new.defining != Defining() else replace(use, phase=new.phase)


def _placed(desk: Desk, station: str, time_ns: int) -> str:
    located = desk.view.inventory.locate(station, time_ns)
    if not located:
        raise Refusal(desk.view.inventory.why_unlocated(station, time_ns))
    return located[0]


def _checked_phase(phase: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_']{0,11}", phase.strip()):
        raise Refusal(f"{phase!r} is not a phase's name, such as P, Sg or PKPdf")
    return phase.strip()


def _check_sigma(name: str, value: float | None) -> None:
    if value is not None and not (math.isfinite(value) and 1e-4 <= value <= _MOST_SIGMA[name]):
        raise Refusal(f"{name} must lie between 0.0001 and {_MOST_SIGMA[name]}, not {value}")
