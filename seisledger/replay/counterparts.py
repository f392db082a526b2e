"""What an analyst's ids stand for in a replay whose results may differ from the recorded ones."""

from collections import Counter
from typing import Any

from msgspec.structs import replace

from seisledger.domain.edits import Edit, Include
from seisledger.domain.time import SECOND, Span
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, EVENTS
from seisledger.projections.view import View

_SAME_ONSET = SECOND // 2


class Counterparts:
    """An id that has no counterpart stays as it is: it may be new, or the command will refuse it."""

    def __init__(self, recorded: View, replayed: View) -> None:
        self._recorded, self._replayed = recorded, replayed

    def detection(self, key: str) -> str:
        """Failing the same one, the nearest onset at its station."""
        then, now = self._recorded.get(DETECTIONS, key), self._replayed.get(DETECTIONS, key)
        if then is None or (now and (then.rejection or not now.rejection)):
            return key
        c, time_ns = DETECTIONS.c, then.pick.time_ns
        around = during(c.time_ns, Span(time_ns - _SAME_ONSET, time_ns + _SAME_ONSET))
        near = self._replayed.each(DETECTIONS, c.station == then.pick.station, around, standing(DETECTIONS))
        return min(near, key=lambda record: abs(record.pick.time_ns - time_ns), default=then).id

    def event(self, key: str) -> str:
        """Failing the same one, the event that has most of its detections."""
        then, now = self._recorded.get(EVENTS, key), self._replayed.get(EVENTS, key)
        if then is None or (now and (then.rejection or not now.rejection)):
            return key
        links = self._replayed.links(map(self.detection, then.detection_ids))
        owners = Counter(link.event_id for link in links.values())
        return min(owners, key=lambda owner: (-owners[owner], owner), default=key)

    def hypothesis(self, event_id: str, number: int) -> int:
        """Counted back from the last, since processing may have taken more or fewer steps."""
        then, now = self._recorded.get(EVENTS, event_id), self._replayed.get(EVENTS, self.event(event_id))
        return max(number + now.next_number - then.next_number, 1) if then and now else number

    def request(self, fields: dict[str, Any]) -> dict[str, Any]:
        """A study's."""
        one = {name: self.event(key) for name, key in fields.items() if key and name.endswith("event_id")}
        lists = {
            name: [*map(self.event, keys)] for name, keys in fields.items() if name.endswith("event_ids")
        }
        return fields | one | lists

    def edit(self, edit: Edit) -> Edit:
        changes: dict[str, Any] = {}
        for name in edit.__struct_fields__:
            if (value := getattr(edit, name)) is None:
                continue
            if name in ("event_id", "other_id"):
                changes[name] = self.event(value)
            elif name == "detection_id":
                changes[name] = self.detection(value)
            elif name == "detection_ids":
                changes[name] = tuple(dict.fromkeys(map(self.detection, value)))
        if isinstance(edit, Include) and edit.hypothesis is not None:
            changes["hypothesis"] = self.hypothesis(edit.event_id, edit.hypothesis)
        return replace(edit, **changes)
