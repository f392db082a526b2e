"""Waveform correlation's results, made again."""

from functools import cached_property, lru_cache
from typing import Any

from seisledger.domain.errors import Refusal
from seisledger.domain.events import Finding
from seisledger.domain.time import Span
from seisledger.domain.values import Making
from seisledger.processors.correlation import merging, own_events, scanning
from seisledger.processors.recomputation import claims
from seisledger.processors.recomputation.claims import Claim
from seisledger.processors.rounds import Round
from seisledger.projections.models import EVENTS


class Matches:
    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._scan = lru_cache(4)(scanning.finder(round_))
        self._merge = lru_cache(4)(merging.finder(round_))

    @cached_property
    def _template_of(self) -> Any:
        return own_events.finder(self._round)

    def again(self, claim: Claim, making: Making) -> tuple[Any, Making] | None:
        if claim.kind == claims.TEMPLATE:
            event = self._round.view.get(EVENTS, claim.value.master.event_id or "")
            return self._template_of(event) if event else None
        if making.window is None:
            raise Refusal("its making names no window of data")
        if claim.kind == claims.MATCH:
            found = self._scan(claim.value.template_id, making.window).values()
            return min(found, key=lambda pair: abs(pair[0].time_ns - claim.value.time_ns), default=None)
        return self._made(claim, making, making.window)

    def _made(self, claim: Claim, making: Making, window: Span) -> tuple[Any, Making] | None:
        for key, made in self._merge(window).made.items():
            own, solved = {record.id: record for record in made.detections}, made.solved
            if claim.kind == claims.DETECTION and (record := own.get(claim.object_id)) and record.making:
                return record.pick, record.making
            if solved and isinstance(claim.value, Finding) and not own.keys().isdisjoint(making.inputs):
                return solved.hypothesis.finding, solved.hypothesis.making
            if (
                solved
                and solved.magnitude_making
                and claim.kind == claims.MAGNITUDES
                and key in making.inputs
            ):
                return solved.magnitudes, solved.magnitude_making
        return None
