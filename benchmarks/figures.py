"""How a benchmark reports. It names its section of the performance page, and calls `figure` for each row.

SECTION = Section(title="Arrays", method="A beam of 20 channels ...", seconds=10)
figure("a beam", f"{spent_s:.2f} s", target="under 1 s", met=spent_s < 1)
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

FIGURES_FILE = "BENCHMARK_FIGURES"
"""The environment variable by which `python -m benchmarks` collects figures."""


class Section(NamedTuple):
    """Give literals, by keyword: they are read without importing the benchmark."""

    title: str
    method: str
    seconds: float
    """About how long the benchmark takes on two quiet cores."""
    remark: str = ""
    """What follows the table."""


class Figure(NamedTuple):
    measure: str
    measured: str
    target: str
    met: bool | None
    peer: str


def figure(measure: str, measured: object, target: str = "", met: object = None, peer: str = "") -> None:
    """`met` says whether the target was reached; `peer` names another program and gives its figure."""
    row = Figure(measure, str(measured), target, None if met is None else bool(met), peer)
    beside = [text for text in (target and f"target: {target}", row.met is False and "MISSED", peer) if text]
    print(f"{measure}: {measured}" + (f" ({'; '.join(beside)})" if beside else ""), flush=True)
    if path := os.environ.get(FIGURES_FILE):
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(json.dumps(row) + "\n")


def latency(measure: str, times_ms: Sequence[float], target_ms: float | None = None, more: str = "") -> None:
    """The median and 95th percentile. The target is for the latter."""
    if not len(times_ms):
        figure(measure, "no case arose")
        return
    median, slow = np.percentile(times_ms, (50, 95))
    measured = f"median {median:,.0f} ms, 95% {slow:,.0f} ms, of {len(times_ms):,}{more and f'; {more}'}"
    if target_ms is None:
        figure(measure, measured)
    else:
        figure(measure, measured, f"95% under {target_ms:,g} ms", slow < target_ms)
