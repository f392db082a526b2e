"""Field-by-field differences between two values or two hypotheses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from seisledger.domain.events import Solved
from seisledger.domain.time import ALWAYS, iso

# What tells the members of a list apart, so that one added does not shift the rest.
_LABELS = {
    "Association": ("detection_id",),
    "Use": ("detection_id",),
    "Magnitude": ("type",),
    "StationMagnitude": ("station",),
    "Ellipse": ("kind", "probability"),
    "Feature": ("name",),
    "StageReview": ("stage",),
    "SiteEpoch": ("start_ns",),
    "ChannelEpoch": ("channel", "start_ns"),
}
_SETS = ("inputs", "masks", "removed")
_LONGEST_SHOWN = 100


class Difference(NamedTuple):
    """None stands for a field or member that one side lacks."""

    field: str
    """Such as `location.origin.depth_km` or `associations[det-1].phase`."""
    before: Any
    after: Any

    @property
    def is_time(self) -> bool:
        return self.field.endswith("_ns")

    @property
    def change(self) -> float | None:
        """After minus before, for numbers; in seconds for times."""
        if not all(type(side) in (int, float) for side in (self.before, self.after)):
            return None
        return float(f"{(self.after - self.before) / (1e9 if self.is_time else 1):.9g}")

    def shown(self, whole: bool = False) -> tuple[str, str]:
        before, after = _shown(self.before, self.is_time), _shown(self.after, self.is_time)
        return (before, after) if whole else (_cut(before), _cut(after))


def differences(before: Any, after: Any, field: str = "") -> Iterator[Difference]:
    if before == after:
        return
    members = _members(before, field), _members(after, field)
    if members[0] is None or members[1] is None:
        yield Difference(field.lstrip("."), msgspec.to_builtins(before), msgspec.to_builtins(after))
        return
    first, second = members[0], members[1]
    if first == second:
        yield Difference(f"{field} (order)".lstrip("."), list(first), list(second))
    for key in first | second:
        yield from differences(first.get(key), second.get(key), field + key)


def hypothesis_differences(before: Solved, after: Solved, making: bool = False) -> list[Difference]:
    """Location, associations, magnitudes and the analyst's choices; with `making`, how each came about."""
    return list(differences(_comparable(before, making), _comparable(after, making)))


def _comparable(solved: Solved, making: bool) -> dict[str, Any]:
    hypothesis, finding = solved.hypothesis, solved.hypothesis.finding
    claims = {"location": finding.location, "magnitudes": solved.magnitudes} | msgspec.structs.asdict(finding)
    claims |= {"analyst": hypothesis.analyst, "stage": hypothesis.stage, "choices": hypothesis.choices}
    return claims | (
        {"making": hypothesis.making, "magnitude_making": solved.magnitude_making} if making else {}
    )


def _members(value: Any, field: str) -> dict[str, Any] | None:
    if isinstance(value, msgspec.Struct):
        return {f".{name}": member for name, member in msgspec.structs.asdict(value).items()}
    if isinstance(value, dict):
        return {f".{name}": member for name, member in value.items()}
    if not isinstance(value, tuple | list):
        return None
    if field.rpartition(".")[2] in _SETS:
        return {f"[{member}]": member for member in value}
    if all(isinstance(member, msgspec.Struct | dict) for member in value):
        return _labelled(value)
    return None


def _labelled(values: Sequence[Any]) -> dict[str, Any]:
    members, seen = {}, Counter[str]()
    for index, value in enumerate(values):
        parts = (_shown(getattr(value, n), n.endswith("_ns")) for n in _LABELS.get(type(value).__name__, ()))
        label = " ".join(parts) or str(value.get("name", index) if isinstance(value, dict) else index)
        seen[label] += 1
        members[f"[{label}]" if seen[label] == 1 else f"[{label} #{seen[label]}]"] = value
    return members


def _shown(value: Any, is_time: bool) -> str:
    if value is None:
        return ""
    if is_time and isinstance(value, int) and ALWAYS.start_ns <= value <= ALWAYS.end_ns:
        return iso(value)
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."
