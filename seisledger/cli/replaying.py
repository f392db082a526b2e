"""The body of `replay`: one replay, or a table over the values of a parameter."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from seisledger.cli.bulletins import print_comparison
from seisledger.cli.intake import warn_of
from seisledger.cli.rows import EVENT_COLUMNS, event_rows
from seisledger.cli.terminal import Column, Row, note, print_rows, progress_bars
from seisledger.domain.errors import Refusal
from seisledger.domain.time import SECOND
from seisledger.projections.bulletins import Bulletin, around, bulletin_of, compare_bulletins, workflow_in
from seisledger.projections.filters import EventFilter, during, standing
from seisledger.projections.models import DETECTIONS
from seisledger.projections.read_only import read_store
from seisledger.projections.store import Store
from seisledger.projections.transfer.targets import require_empty
from seisledger.projections.view import View
from seisledger.replay.player import replay, require_apart
from seisledger.replay.script import Script
from seisledger.replay.what_if import WhatIf
from seisledger.science.comparison import SHIFTS, Comparison, Tolerance, compare

_LONGEST_NAME = 200
_COUNTED = ("detections", "events", "matched", "missed", "extra")
_MEDIANS = ("Median s", "Median km", "Depth km", "Mag shift")


@dataclass
class Replays:
    script: Script
    speed: float | None
    reference: Bulletin | None
    """By default the source's own."""
    tolerance: Tolerance
    output_format: str

    def __post_init__(self) -> None:
        # A bad tolerance is refused now, and not after the work.
        compare((), (), self.tolerance)

    def once(self, folder: Path, url: str | None, what_if: WhatIf) -> bool:
        """Prints the bulletin, or how it differs from a reference. Returns whether processing succeeded."""
        succeeded = self._play(folder, url, what_if)
        with read_store(folder, url) as store:
            comparison = self._compared(store)
            if self.reference:
                print_comparison(comparison, self.output_format)
            else:
                print_rows(
                    EVENT_COLUMNS, event_rows(store.view(), EventFilter()), self.output_format, "No events."
                )
                own = "bulletin" if self.script.selection.analysts else "automatic bulletin"
                note(f"Against the source's {own}: {comparison}.")
        return succeeded

    def varying(self, folder: Path, what_if: WhatIf, key: str, values: Sequence[Any]) -> bool:
        """Each value gets a store of its own in the folder."""
        require_apart(folder, self.script)
        require_empty(folder, None)
        texts = [value if isinstance(value, str) else json.dumps(value) for value in values]
        names = [quote(f"{key}={text}", safe="=,") for text in texts]
        if max(map(len, names)) > _LONGEST_NAME:
            raise Refusal(f"a value of {key} is too long to name a folder; replay it alone, with --set")
        cases = [what_if.with_parameter(key, value) for value in values]
        for case in cases:
            case.check(self.script.configurations)
        succeeded, rows = True, []
        for value, text, name, case in zip(values, texts, names, cases, strict=True):
            succeeded &= self._play(folder / name, None, case)
            with read_store(folder / name) as store:
                shown = value if isinstance(value, int | float) else text
                rows.append({"value": shown, "store": str(folder / name), **self._figures(store)})
            note(f"{key}={text}: {rows[-1]['events']} events.")
        columns = (
            Column("value", key),
            *(Column(name, name.title(), 0) for name in _COUNTED),
            *(Column(f"median_{name}", heading, 2) for name, heading in zip(SHIFTS, _MEDIANS, strict=True)),
            Column("store"),
        )
        print_rows(columns, rows, self.output_format, "")
        return succeeded

    def _play(self, folder: Path, url: str | None, what_if: WhatIf) -> bool:
        first, last = self.script.first, self.script.last
        if self.speed and first and last:
            lasting = timedelta(seconds=round((last.recorded_ns - first.recorded_ns) / SECOND / self.speed))
            note(f"At this speed the inputs take {lasting} to arrive.")
        with progress_bars() as bars:
            outcome = replay(self.script, folder, url, what_if, self.speed, bars)
        warn_of(iter(outcome.left_out))
        return outcome.succeeded

    def _compared(self, store: Store) -> Comparison:
        source, selection = self.script.source, self.script.selection
        wide, reference = around(selection.span, self.tolerance), self.reference
        if reference is None:
            view = source.view().at(self.script.until)
            stage = None if selection.analysts else _last_before_analysts(view)
            reference = bulletin_of(source, view, stage, wide)
        return compare_bulletins(
            reference, bulletin_of(store, store.view(), span=wide), self.tolerance, selection.span
        )

    def _figures(self, store: Store) -> Row:
        comparison, view = self._compared(store), store.view()
        counts, spreads = comparison.counts, {name: comparison.spread(name) for name in SHIFTS}
        detections = view.count(
            DETECTIONS, standing(DETECTIONS), during(DETECTIONS.c.time_ns, self.script.selection.span)
        )
        medians = {f"median_{name}": round(spread.median, 6) for name, spread in spreads.items() if spread}
        return {"detections": detections, "events": counts["matched"] + counts["extra"], **counts, **medians}


def _last_before_analysts(view: View) -> str | None:
    automatic = list(takewhile(lambda stage: not stage.interactive, workflow_in(view).stages))
    return automatic[-1].name if automatic else None
