"""Holds each recorded result against its recomputation."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec
from cachetools import LRUCache
from msgspec.structs import replace

from seisledger.config.software import running_software
from seisledger.config.steps import plugin_class
from seisledger.domain.configuration import ParameterRecord
from seisledger.domain.errors import Refusal
from seisledger.domain.time import HOUR
from seisledger.domain.values import Making, derive_id
from seisledger.processors.recomputation.claims import KINDS, Claim
from seisledger.processors.recomputation.jobs import Again, Jobs, under_recorded_ids
from seisledger.processors.recomputation.tolerance import (
    ROUNDING,
    TOLERANCE,
    beyond_tolerance,
    share_of_tolerance,
)
from seisledger.projections.differences import Difference, differences
from seisledger.projections.models import PARAMETER_SETS
from seisledger.projections.store import Store
from seisledger.projections.verification import Check
from seisledger.projections.view import View

SUBJECT = "results"
MOST_NAMED = 100
_FIELDS_NAMED = 3
_LONGEST_WINDOW = 31 * 24 * HOUR


class Recomputation:
    """`store` lends its archive, and `view` must come from a log that has been checked."""

    def __init__(self, store: Store, view: View) -> None:
        self._store, self._view = store, view
        # Each holds decoded samples.
        self._jobs = LRUCache[object, Jobs](2)
        self._parameters: Callable[[str], ParameterRecord] = lru_cache(1024)(self._read_parameters)
        self._counts, self._skipped = Counter[str](), Counter[str]()
        self._other_software = Counter[str]()
        self._recorded_parameters: set[str] = set()
        self._inexact = self._strained = self._remade = 0

    @property
    def met_other_software(self) -> bool:
        return bool(self._other_software)

    def checks(self, claims: Iterable[Claim]) -> Iterator[Check]:
        failures = 0
        for claim in claims:
            if claim.kind not in KINDS:
                self._skipped[claim.kind] += 1
                continue
            self._counts[claim.kind] += 1
            if fault := self._fault(claim):
                failures += 1
                if failures <= MOST_NAMED:
                    yield Check(SUBJECT, False, f"{claim} {fault}")
        total = self._counts.total()
        counts = ", ".join(f"{kind} {self._counts[kind]}" for kind in KINDS if self._counts[kind])
        if failures:
            yield Check(SUBJECT, False, f"{failures} of {total} do not follow from their recorded inputs")
        else:
            exact = f"{total - self._inexact} exactly" if self._inexact else "all exactly"
            yield Check(SUBJECT, True, f"{total} recomputed, {exact} ({counts})" if total else "none yet")
        for change, count in self._other_software.items():
            notice = f"{count} were made with other software ({change}), so the tolerance was {TOLERANCE}"
            yield Check(SUBJECT, True, notice)
        yield from (Check(SUBJECT, True, caveat, caveat=True) for caveat in self._caveats())

    def _caveats(self) -> Iterator[str]:
        if self._strained:
            yield f"{self._strained} differ by more than rounding explains"
        if self._remade:
            yield f"{self._remade} name other inputs, masks or plugins than their recomputation does"
        if self._recorded_parameters:
            yield (
                f"{', '.join(sorted(self._recorded_parameters))} had other values than the installed version "
                "resolves from the configuration; the recorded ones were used"
            )
        for topic, count in sorted(self._skipped.items()):
            yield f"{count} entries of {topic} name a making, and were not recomputed"

    def _fault(self, claim: Claim) -> str | None:
        try:
            making = _plausible(claim)
            change = self._software_change(making)
            again = self._again(claim, making, {})
            if change:
                self._other_software[change] += 1
                if recorded := self._unresolved(making, again):
                    again = self._again(claim, making, recorded)
        # A forged entry can hold anything, and the entries after it must still be looked at.
        except Exception as error:
            return f"cannot be recomputed: {error if isinstance(error, Refusal) else repr(error)}"
        if again is None:
            return "is not found in its recorded inputs"
        if change:
            found = self._tolerate(claim.value, making, again)
        else:
            found = [*differences(claim.value, again.value), *differences(making, again.making, "making")]
        return f"differs: {_named(found)}" if found else None

    def _tolerate(self, value: Any, making: Making, again: Again) -> list[Difference]:
        """Returns what lies beyond the tolerance."""
        recomputed, remade = under_recorded_ids(again)
        found = list(differences(value, recomputed))
        self._inexact += bool(found)
        self._strained += max(map(share_of_tolerance, found), default=0) > ROUNDING
        self._remade += replace(remade, software=making.software) != making
        return beyond_tolerance(found)

    def _again(self, claim: Claim, making: Making, parameters: Mapping[str, Any]) -> Again | None:
        key = making.position, msgspec.json.encode(parameters)
        if key not in self._jobs:
            self._jobs[key] = Jobs(self._store, self._view, making.position, parameters)
        return self._jobs[key].again(claim, making)

    def _software_change(self, making: Making) -> str | None:
        now = running_software()
        changes = [
            f"{label}, now {installed}"
            for label in (self._parameters(key).plugin for key in making.parameters)
            if (installed := _installed(label)) != label
        ]
        if making.software is None:
            changes.append("not recorded")
        elif making.software != now.id:
            then = self._parameters(making.software)
            was, is_now = ({"seisledger": each.plugin.split(":")[-1]} | each.values for each in (then, now))
            changes += [
                f"{d.field} {d.before or 'none'}, now {d.after or 'none'}" for d in differences(was, is_now)
            ]
        return "; ".join(changes) or None

    def _unresolved(self, making: Making, again: Again | None) -> dict[str, dict[str, Any]]:
        """By step, the recorded parameters, where another version's defaults may have differed."""
        if again and again.making.parameters == making.parameters:
            return {}
        recorded = {}
        for record in map(self._parameters, making.parameters):
            step, name, _ = record.plugin.split(":", 2)
            if not again or record.id not in again.making.parameters:
                fields = plugin_class(step, name).__struct_fields__
                recorded[step] = {"plugin": name} | {k: v for k, v in record.values.items() if k in fields}
                if _installed(record.plugin) == record.plugin:
                    self._recorded_parameters.add(step)
        return recorded

    def _read_parameters(self, key: str) -> ParameterRecord:
        record = self._view.get(PARAMETER_SETS, key)
        if record is None or derive_id("par", record.plugin, record.values) != key:
            raise Refusal(f"its parameter set {key} is {'not what its id says' if record else 'missing'}")
        return record


def _plausible(claim: Claim) -> Making:
    making = claim.making
    if making is None:
        raise Refusal("it names no making")
    if max(making.position, making.events_position or 0) >= claim.entry.position:
        raise Refusal("it claims to have read entries that came after it")
    if making.window and not 0 < making.window.end_ns - making.window.start_ns <= _LONGEST_WINDOW:
        raise Refusal("its window is empty, or longer than a month")
    return making


def _installed(label: str) -> str:
    step, name, _ = label.split(":", 2)
    return f"{step}:{name}:{plugin_class(step, name).version}"


def _named(found: list[Difference]) -> str:
    parts = []
    for difference in found[:_FIELDS_NAMED]:
        logged, recomputed = (text or "nothing" for text in difference.shown())
        parts.append(f"{difference.field} is {logged} in the log, but {recomputed} when recomputed")
    more = len(found) - len(parts)
    return "; ".join(parts) + (f"; and {more} more fields" if more else "")
