"""Commands on signal detections."""

from collections import Counter
from collections.abc import Iterable, Mapping

from seisledger.commands.work import UnitOfWork
from seisledger.domain.detections import DetectionRecord, Pick, SignalDetection
from seisledger.domain.values import Making, derive_id
from seisledger.projections.models import DETECTIONS
from seisledger.projections.review import under_review


def pick_ids(picks: Iterable[Pick]) -> dict[str, Pick]:
    """An id follows from the onset, not from what was measured on it. A file may measure one onset twice."""
    seen: Counter[tuple[object, ...]] = Counter()
    by_id = {}
    for pick in dict.fromkeys(picks):
        onset = pick.station, pick.time_ns, pick.channel, pick.phase, pick.group
        seen[onset] += 1
        by_id[derive_id("det", onset, seen[onset])] = pick
    return by_id


def import_picks(work: UnitOfWork, picks: Mapping[str, Pick], correcting: bool = False) -> int:
    """Returns how many were new or, if `correcting`, came with other measurements."""
    known = work.view.find(DETECTIONS, picks)
    for detection_id, pick in picks.items():
        if detection_id not in known:
            work.begin(SignalDetection, SignalDetection.Imported, detection_id, pick=pick)
        elif correcting and known[detection_id].pick != pick:
            work.load(SignalDetection, detection_id).remeasure(pick, None)
    return sum(work.holds(SignalDetection, detection_id) for detection_id in picks)


def record_detections(
    work: UnitOfWork, found: Mapping[Pick, Making], earlier: Iterable[DetectionRecord]
) -> None:
    """Make the automatic detections of a window those just found. `earlier` includes superseded ones."""
    wanted = {derive_id("det", pick.channel, pick.time_ns): pick for pick in found}
    changes: dict[str, Pick | None] = {}
    for record in earlier:
        pick = wanted.pop(record.id, None)
        if pick != (None if record.rejection else record.pick):
            changes[record.id] = pick
    kept = under_review(work.view, changes)
    for detection_id, pick in changes.items():
        if detection_id in kept:
            continue
        detection = work.load(SignalDetection, detection_id)
        if pick is None:
            detection.supersede("not found when its data were processed again")
        else:
            detection.remeasure(pick, found[pick])
    # An analyst may have moved one out of this window.
    for detection_id in work.view.existing(DETECTIONS, wanted):
        del wanted[detection_id]
    for detection_id, pick in wanted.items():
        work.begin(SignalDetection, SignalDetection.Detected, detection_id, pick=pick, making=found[pick])
