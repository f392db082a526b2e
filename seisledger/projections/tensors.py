"""The moment tensors among the studies."""

from collections.abc import Iterable, Iterator
from itertools import islice

from msgspec.structs import replace

from seisledger.domain.errors import NotFound
from seisledger.domain.reports import AUTOMATIC, MANUAL, BulletinEvent
from seisledger.domain.studies import StudyRecord
from seisledger.domain.tensors import STEP, FocalMechanism, MomentTensor
from seisledger.projections.reports import full_events
from seisledger.projections.search import EventSummary
from seisledger.projections.subjects.studies import STUDIES, studies_of
from seisledger.projections.view import View, batches


def tensor_studies(view: View, event_ids: Iterable[str]) -> dict[str, list[StudyRecord]]:
    """By event, the preferred first: a result before none, a person's before a sequence's, the latest."""
    found: dict[str, list[StudyRecord]] = {}
    for batch in batches(event_ids):
        for record in view.each(STUDIES, *studies_of(STEP), STUDIES.c.subject.in_(batch)):
            found.setdefault(str(record.subject), []).insert(0, record)
    return {key: sorted(own, key=lambda r: (r.result is None, is_automatic(r))) for key, own in found.items()}


def is_automatic(record: StudyRecord) -> bool:
    return bool(record.request.get("automatic"))


def preferred_study(view: View, key: str) -> StudyRecord | None:
    """By its own id, or by that of its event."""
    record = view.get(STUDIES, key) or next(iter(tensor_studies(view, [key]).get(key, ())), None)
    return record if record and record.method == STEP else None


def tensor_study(view: View, key: str) -> StudyRecord:
    if (record := preferred_study(view, key)) is None:
        raise NotFound(f"there is no moment tensor for {key[:60]}; `seisledger tensor list` lists them")
    return record


def with_mechanisms(
    view: View, found: Iterable[EventSummary], arrivals: bool = True
) -> Iterator[BulletinEvent]:
    """An issued event stays as it was issued, and a third party's as they gave it."""
    remaining = iter(found)
    while batch := list(islice(remaining, 200)):
        studies = tensor_studies(view, (each.id for each in batch if each.bulletin is None))
        for each, event in zip(batch, full_events(view, batch, arrivals), strict=True):
            solved = (record for record in studies.get(each.id, ()) if record.result is not None)
            yield replace(event, mechanisms=tuple(map(_mechanism, solved)))


def _mechanism(record: StudyRecord) -> FocalMechanism:
    return FocalMechanism(
        record.id, record.result_as(MomentTensor), AUTOMATIC if is_automatic(record) else MANUAL
    )
