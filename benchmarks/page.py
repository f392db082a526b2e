"""The performance page: one section for each benchmark, which can be rewritten without the others."""

import os
import platform
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

from benchmarks.figures import Figure, Section

INTRODUCTION = """\
# Performance

`make benchmarks` writes this page; `python -m benchmarks NAME...` runs some again and rewrites their
sections. Each figure is from one run, on SQLite unless its section says otherwise, with compiled code and
travel-time tables already cached. Filling those caches adds about 15 s to a first run. A peer is another
program, measured on the same input and machine; where none is given, none was measured.
"""
_MARK = re.compile(r"^<!-- (\w+) -->\n", re.MULTILINE)


def hardware() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{cores} cores of {named[1] if named else platform.machine()} with "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def section_text(section: Section, command: str, figures: Sequence[Figure], took_s: float, fault: str) -> str:
    ran = f"`{command}` took {took_s:.0f} s on {hardware()}."
    parts = [f"## {section.title}", _wrapped(section.method), *([_table(figures)] if figures else [])]
    parts += [
        _wrapped(section.remark),
        f"**This run is incomplete: {fault}.**" if fault else "",
        _wrapped(ran),
    ]
    return "\n\n".join(part for part in parts if part) + "\n"


def _wrapped(text: str) -> str:
    return "\n\n".join(
        textwrap.fill(paragraph, 120, break_on_hyphens=False) for paragraph in text.split("\n\n")
    )


def _table(figures: Sequence[Figure]) -> str:
    columns = {
        "Measure": [row.measure for row in figures],
        "Target": [row.target for row in figures],
        "Measured": [row.measured + (" **(missed)**" if row.met is False else "") for row in figures],
        "Peer": [row.peer for row in figures],
    }
    rows = list(zip(*([name, "---", *cells] for name, cells in columns.items() if any(cells)), strict=True))
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows)


def rewrite(page: Path, sections: Mapping[str, str], order: Sequence[str]) -> None:
    """Keeps the sections of the other benchmarks in `order`, and drops those of any that are gone."""
    _, *parts = _MARK.split(page.read_text(encoding="utf-8") if page.exists() else "")
    texts = dict(zip(parts[::2], parts[1::2], strict=True)) | dict(sections)
    body = [f"<!-- {name} -->\n{texts[name].strip()}\n" for name in order if name in texts]
    page.write_text("\n".join([INTRODUCTION, *body]), encoding="utf-8")
