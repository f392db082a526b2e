"""A captured log, processed again by the installed software, as a test's result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seisledger.config.files import read_configurations
from seisledger.domain.errors import Refusal
from seisledger.domain.time import iso
from seisledger.formats.bulletin_files import read_bulletin
from seisledger.projections.bulletins import Bulletin, bulletin_of, compare_bulletins
from seisledger.projections.read_only import read_store
from seisledger.projections.transfer.backup_file import is_backup
from seisledger.projections.transfer.log_lines import import_log
from seisledger.projections.transfer.restore import restore
from seisledger.replay.player import replay
from seisledger.replay.script import script_of
from seisledger.replay.selection import Selection
from seisledger.replay.what_if import WhatIf
from seisledger.science.comparison import SHIFTS, Pair, Tolerance

_MOST_LISTED = 20


class Replayed:
    """`store` is the new store's folder, and `left_out` names the analysts' actions that failed in it."""

    def __init__(
        self, here: Path, captured: Path, scratch: Path, config: Path | None, parameters: Mapping[str, Any]
    ) -> None:
        self._here = here
        self.store = scratch / "replayed"
        what_if = WhatIf(read_configurations(config) if config else {}, parameters)
        with read_store(_as_store(captured, scratch / "captured")) as source:
            script = script_of(source, Selection(analysts=("*",)), source.log.head())
            succeeded, self.left_out = replay(script, self.store, None, what_if)
            self._recorded = bulletin_of(source, source.view().at(script.until))
        if not succeeded:
            raise AssertionError(
                f"processing failed in the replay of {captured}; pytest's captured output says why"
            )

    def assert_same_bulletin(
        self,
        reference: str | Path | None = None,
        *,
        seconds: float = 0.01,
        km: float = 0.1,
        depth_km: float = 0.1,
        magnitude: float = 0.01,
    ) -> None:
        """As was captured, or as a file has it. The defaults allow for another machine's rounding."""
        __tracebackhide__ = True
        expected = (
            self._recorded if reference is None else Bulletin(read_bulletin(self._here / reference), False)
        )
        with read_store(self.store) as store:
            found = bulletin_of(store, store.view())
        default = Tolerance()
        comparison = compare_bulletins(
            expected, found, Tolerance(max(seconds, default.seconds), max(km, default.km))
        )
        allowed = dict(zip(SHIFTS, (seconds, km, depth_km, magnitude), strict=True))
        faults = [fault for pair in comparison.pairs if (fault := _fault(pair, allowed))]
        if faults:
            lines = [
                f"the bulletin has changed: {comparison}",
                *faults[:_MOST_LISTED],
                *self.left_out[:_MOST_LISTED],
            ]
            raise AssertionError("\n".join(lines))


def _as_store(captured: Path, folder: Path) -> Path:
    if captured.is_dir():
        return captured
    if is_backup(captured):
        restore(captured, folder, None, lambda *_: None)
    elif import_log(captured, folder, None).lacks_objects:
        raise Refusal(f"{captured} holds no waveforms or source files; export it with --with-archive")
    return folder


def _fault(pair: Pair, allowed: Mapping[str, float]) -> str | None:
    name = f"{pair.event.id} at {iso(pair.event.time_ns)}"
    if not (pair.a and pair.b):
        return f"{name} is {pair.status}"
    moved = [
        f"{key} {shift:.3f}" for key, most in allowed.items() if abs(shift := getattr(pair, key) or 0) > most
    ]
    if pair.a.magnitude is not None and pair.b.magnitude is None:
        moved.append("no magnitude any more")
    return f"{name} has {', '.join(moved)}" if moved else None
